"""A model's scores on labelled curves, and what they show as an external test."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import Field

from curvewise.engine import CurveSet, GridCurves, Label, Model, Verdict, match_labels, predict
from curvewise.readers import ResponseSchema
from curvewise.reporting.options import EvaluationOptions
from curvewise.reporting.predictions import Answer
from curvewise.reporting.scores import Performance

SEEN_IN_TRAINING = "seen_in_training"
MOST_MISTAKES = 50


class Scores(Performance, Answer):
    """How well a model did on labelled curves."""

    n_curves: int
    """The number of curves."""
    brier: float
    """The mean squared distance of the probabilities from the truth."""
    set_coverage: float
    """The share of prediction sets that held the true class."""
    averaged_error: float | None
    """Li and Ghosal's (4.2): each basis size's own error, averaged by P(J | Y). Null where it does not apply."""


class Mistake(ResponseSchema):
    """A curve that the model got wrong."""

    id: str | int
    """Its id, or its number from 1 if it had none."""
    label: Label
    """Its true class."""
    predicted: Label | None
    """The class that it was given. Null for an authentic curve that `one_class` rejected."""
    verdict: Verdict
    """The verdict that it got."""


class Evaluation(Scores):
    """How well a version did on labelled curves, as kept with it and shown in its report."""

    id: str
    """Names the evaluation in other requests."""
    created_at: datetime
    """When it was made."""
    filename: str | None
    """The name of the file of curves, if they came in one."""
    sha256: str | None
    """The checksum of that file, or of the JSON that was sent."""
    options: dict[str, Any]
    """The options that it was made with, such as `level`, with the defaults filled in."""
    mistakes: list[Mistake] = Field(default_factory=list)
    """The curves that count towards `error`: up to 50, with those that were `accepted` first."""

    @property
    def is_external(self) -> bool:
        """Whether none of its curves is known to have been trained on."""
        return all(warning.code != SEEN_IN_TRAINING for warning in self.warnings)


def find_mistakes(model: Model, curves: CurveSet, options: EvaluationOptions) -> list[dict[str, Any]]:
    one_class = len(model.classes) == 1
    truth = match_labels(curves.labels, model.classes, foreign=one_class)
    prediction = predict(model, curves, intervals=False, **options.arguments)
    # Under `one_class`, 1 stands for a foreign label and for a rejection alike.
    given = prediction.unknown.astype(int) if one_class else prediction.labels
    wrong = sorted(np.flatnonzero(given != truth).tolist(), key=lambda row: prediction.verdicts[row] != "accepted")
    assert curves.labels is not None
    return [
        {
            "id": curves.ids[row] if curves.ids else row + 1,
            "label": curves.labels[row],
            "predicted": [*model.classes, None][given[row]],
            "verdict": prediction.verdicts[row],
        }
        for row in wrong[:MOST_MISTAKES]
    ]


def find_seen(model: Model, training: CurveSet | None, curves: CurveSet, sha256: str | None) -> str | None:
    """What of `curves` the model was trained on, as a phrase."""
    if training is not None:
        n_seen = _count_shared(curves, training)
        return f"{n_seen:,} of these {len(curves):,} curves" if n_seen else None
    # An imported version knows only its file's checksum and its curves' ids. One file may hold both sides of a split.
    other_part = model.ids and curves.ids and set(model.ids).isdisjoint(curves.ids)
    return "this file" if sha256 and sha256 == model.provenance.sha256 and not other_part else None


def _count_shared(curves: CurveSet, training: CurveSet) -> int:
    seen = set(_fingerprints(training))
    return sum(fingerprint in seen for fingerprint in _fingerprints(curves))


def _fingerprints(curves: CurveSet) -> Iterator[bytes]:
    """Of each curve's measured values. They are taken in order of position, as a file may list them either way."""
    channels = [curves.channels[name] for name in sorted(curves.channels)]
    for row in range(len(curves)):
        digest = hashlib.blake2b(digest_size=16)
        for channel in channels:
            if isinstance(channel, GridCurves):
                values, positions = channel.values[row], channel.grid
            else:
                points = slice(*channel.offsets[row : row + 2])
                values, positions = (
                    channel.values[points],
                    None if channel.positions is None else channel.positions[points],
                )
            ordered = values if positions is None else values[np.argsort(positions, kind="stable")]
            digest.update(ordered[~np.isnan(ordered)].tobytes())
        yield digest.digest()
