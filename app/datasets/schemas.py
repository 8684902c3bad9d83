"""What the dataset routes answer."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from curvewise.app.http.schemas import Caution
from curvewise.engine import CurveSet, InputError, Label, Notice, Settings, find_classes, label_key
from curvewise.readers import Interpretation, ResponseSchema


class DatasetSummary(ResponseSchema):
    filename: str | None
    """The name of the uploaded file."""
    n_curves: int
    """The number of curves."""
    n_points: int
    """The number of points in the longest curve of any one channel."""
    classes: list[Label]
    """The labels found, in numeric or text order."""
    class_counts: dict[str, int]
    """The number of curves in each class."""
    interpretation: Interpretation
    """How the file was read."""
    warnings: list[Caution]
    """Whatever was guessed or skipped and deserves a look."""

    @classmethod
    def of(
        cls, curves: CurveSet, interpretation: Interpretation, warnings: Sequence[Notice], filename: str | None
    ) -> "DatasetSummary":
        counts, notices = _count_classes(curves.labels)
        return cls(
            filename=filename or None,
            n_curves=len(curves),
            n_points=max(channel.max_points for channel in interpretation.channels),
            classes=list(counts),
            class_counts={label_key(name): number for name, number in counts.items()},
            interpretation=interpretation,
            warnings=[Caution.model_validate(notice) for notice in (*warnings, *notices)],
        )


class Dataset(DatasetSummary):
    """Stored curves. A job trains on them by giving their `id` as its `dataset`."""

    id: str
    """Names the dataset in other requests."""
    created_at: datetime
    """When it was uploaded."""


def _count_classes(labels: Sequence[Label] | None) -> tuple[dict[Label, int], tuple[Notice, ...]]:
    if labels is None:
        return {}, ()
    try:
        classes = find_classes(labels, Settings())
    except InputError as error:
        if error.code != "too_few_classes":
            raise
        only = labels[0].strip() if isinstance(labels[0], str) else labels[0]
        return {only: len(labels)}, (Notice(error.code, error.detail),)
    counts = Counter(classes.codes.tolist())
    return {name: counts[code] for code, name in enumerate(classes.names)}, classes.warnings
