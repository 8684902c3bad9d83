"""Datasets, the revisions that make them, and their history. The history is copied along, so it outlives a dataset."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field, StrictBool, StrictInt, StrictStr

from curvewise.engine import CurveSet, InputError, Label, Notice, Settings, find_classes, label_key
from curvewise.readers import Filtered, Interpretation, RequestSchema, ResponseSchema
from curvewise.reporting.scores import Caution

StrictLabel: TypeAlias = StrictStr | StrictBool | StrictInt
MeasuredValue: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class Excluded(ResponseSchema):
    """A curve that was left out."""

    id: str | int
    """Its id, or its number from 1."""
    label: Label | None
    """The label that it had."""


class Relabelled(Excluded):
    """A curve that was given another label."""

    to: Label
    """The label that it was given."""


class Corrected(ResponseSchema):
    """A curve that was given another measured value."""

    id: str | int
    """Its id, or its number from 1."""
    measured: float
    """The value that it had."""
    to: float
    """The value that it was given."""


class Renamed(ResponseSchema):
    """A class that was renamed, or merged into another."""

    label: Label
    """What it was called."""
    to: Label
    """What it is called now."""
    n_curves: int
    """The number of curves that this changed."""


class Appended(ResponseSchema):
    """Curves that were added."""

    dataset: str | None
    """The dataset that they came from, if they were stored as one."""
    filename: str | None
    """The name of their file."""
    sha256: str | None
    """That file's checksum."""
    n_curves: int
    """Their number."""


class Paired(ResponseSchema):
    """An added curve that is an earlier sample measured again."""

    id: str | int
    """The added curve's id."""
    sample: str | int
    """The id of the sample's earlier curve."""


class Step(ResponseSchema):
    """What one revision did."""

    created_at: datetime
    """When it was made."""
    excluded: list[Excluded]
    """The curves that it left out."""
    relabelled: list[Relabelled]
    """The curves that it gave another label."""
    corrected: list[Corrected] = Field(default_factory=list)
    """The curves that it gave another measured value."""
    appended: Appended | None
    """The curves that it added."""
    batch: Label | None = None
    """The batch that it gave those curves."""
    paired: list[Paired] = Field(default_factory=list)
    """Those of them that are earlier samples measured again."""
    renamed: list[Renamed]
    """The classes that it renamed."""
    referenced: dict[str, list[int]] = Field(default_factory=dict)
    """The kept curves that it added with their references: by run, their places from 0."""
    warnings: list[Caution] = Field(default_factory=list)
    """What it had to assume, such as how added curves line up."""


class Origin(ResponseSchema):
    """What a job, and then its version, remembers of its curves. Inline curves have only a checksum."""

    dataset: str | None = None
    filename: str | None = None
    sha256: str | None = None
    interpretation: Interpretation | None = None
    history: list[Step] = Field(default_factory=list)


class Revision(RequestSchema):
    """Changes to curves, made in the order of these fields. Curves with no ids go by their number from 1."""

    exclude: list[StrictStr | StrictInt] | None = None
    """The ids of curves to leave out."""
    relabel: dict[str, StrictLabel] | None = None
    """By id, the right label of each curve that has a wrong one."""
    measured: dict[str, MeasuredValue] | None = None
    """By id, the right measured value of each curve that has a wrong one."""
    append: StrictStr | None = None
    """The id of a dataset whose curves are to be added."""
    batch: StrictLabel | None = None
    """With `append`: the batch of the added curves, such as a new instrument. Earlier curves with no batch become the
    batch `original`. An added curve whose id or group names a sample of another batch is that sample, and needs no
    label."""
    rename: dict[str, StrictLabel] | None = None
    """By label, what a whole class is to be called. The name of another class merges the two."""
    by: Literal["id", "index"] = "id"
    """With `index`, curves are named by their place from 0. An id means every curve that has it."""


class DatasetSummary(ResponseSchema):
    filename: str | None
    """The name of the uploaded file. A revision names the file that it descends from."""
    sha256: str | None = None
    """The checksum of that file, or of the JSON that was sent. Null if release 0.1.0 stored it."""
    parent: str | None = None
    """For a revision, the dataset that was revised. It may have been deleted since."""
    changes: dict[str, Any] | None = None
    """For a revision, the request that made it."""
    history: list[Step] = Field(default_factory=list)
    """What each revision since the upload did, oldest first."""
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
    filtered: Filtered | None = None
    """The filter that chose these curves from the file, if there was one."""
    warnings: list[Caution]
    """Whatever was guessed or skipped and deserves a look."""

    @classmethod
    def of(
        cls,
        curves: CurveSet,
        interpretation: Interpretation,
        warnings: Sequence[Notice],
        filename: str | None,
        **lineage: Any,
    ) -> "DatasetSummary":
        counts, notices = _count_classes(curves.labels)
        return cls(
            filename=filename or None,
            n_curves=len(curves),
            n_points=max(channel.max_points for channel in interpretation.channels),
            classes=list(counts),
            class_counts={label_key(name): number for name, number in counts.items()},
            interpretation=interpretation,
            filtered=interpretation.filtered,
            warnings=[Caution.model_validate(notice) for notice in dict.fromkeys([*warnings, *notices])],
            **lineage,
        )


class Dataset(DatasetSummary):
    """Stored curves. A job trains on them by giving their `id` as its `dataset`."""

    id: str
    """Names the dataset in other requests."""
    created_at: datetime
    """When it was uploaded or revised."""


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
