"""The training curves that deserve a second look, from what was said of each while it was held out."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.model.model import Model
from curvewise.engine.model.novelty.score import GROSS

Flag: TypeAlias = Literal["wrong_label", "wrong_value", "unusual", "duplicate"]

UNUSUAL = GROSS + 1
"""Higher than for a single new curve, since every training curve is put to the test."""
WRONG_ODDS = 8.0
"""A label is called wrong when another class is this many times as probable, and more probable than not."""
WRONG_REACHES = 2.0
"""A value is called wrong when it lies this many times as far from its estimate as the 95% interval reaches."""


@dataclass(frozen=True)
class ReviewedCurve:
    """`probability` is that of `label`. A model of format 1 has no `outlier_p`, and only the flag `wrong_label`."""

    index: int
    id: str | int
    label: Label
    predicted: Label
    probability: float
    outlier_p: float | None
    flags: tuple[Flag, ...]
    duplicate_of: int | None
    probabilities: dict[str, float]
    measured: float | None = None
    estimate: Vector | None = None


def review(model: Model) -> list[ReviewedCurve]:
    """The grossly unusual first, then likely wrong labels, then mistakes and duplicates, then the rest by doubt."""
    n_curves, diagnostics = model.n_curves, model.footprints
    own, predicted = model.held_out[np.arange(n_curves), model.labels], model.held_out.argmax(axis=1)
    rival = np.where(np.arange(len(model.classes)) == model.labels[:, None], 0, model.held_out).max(axis=1)
    novelty = diagnostics.novelty if diagnostics else np.zeros(n_curves)
    twins = diagnostics.twins if diagnostics else np.full(n_curves, -1)
    outlier_p: list[float | None] = _ranks(novelty).tolist() if diagnostics else [None] * n_curves

    unusual = novelty > UNUSUAL
    # A wrecked curve is in no class, so the class that it is put in says nothing of its label.
    wrong = (rival > WRONG_ODDS * own) & (rival > 0.5) & ~unusual
    fault: Flag = "wrong_label"
    doubt = (rival + 1e-300) / (own + 1e-300)
    if model.estimates is not None and model.measured is not None:
        # A value just across a limit is no mistake, and a gross error within a class is one.
        estimate, lower, upper = model.estimates.T
        reach = np.where(model.measured < estimate, estimate - lower, upper - estimate)
        doubt = np.abs(model.measured - estimate) / np.maximum(reach, 1e-200)
        fault, wrong = "wrong_value", (doubt > WRONG_REACHES) & ~unusual
    marks: dict[Flag, np.ndarray] = {fault: wrong, "unusual": unusual, "duplicate": twins >= 0}
    order = np.lexsort((-novelty, -doubt, (twins < 0) & (doubt <= 1), ~wrong, -novelty * unusual))
    return [
        ReviewedCurve(
            index=index,
            id=model.id_of(index),
            label=model.classes[model.labels[index]],
            predicted=model.classes[predicted[index]],
            probability=float(own[index]),
            outlier_p=outlier_p[index],
            flags=tuple(flag for flag, marked in marks.items() if marked[index]),
            duplicate_of=int(twins[index]) if twins[index] >= 0 else None,
            probabilities=dict(zip(model.class_keys, model.held_out[index].tolist(), strict=True)),
            measured=None if model.measured is None else float(model.measured[index]),
            estimate=None if model.estimates is None else model.estimates[index],
        )
        for index in order.tolist()
    ]


def principal_scores(model: Model, curves: CurveSet | None = None) -> Matrix:
    """The first two principal component scores, (curves, 2), of `curves` or else of the training curves."""
    if curves is not None:
        places = model.novelty.places(model.preparation.apply(curves, training=True).values)
    else:
        places = model.footprints.places.astype(np.float64) if model.footprints else np.empty((0, 2))
    return np.pad(places, ((0, 0), (0, 2)))[:, :2]


def _ranks(scores: Vector) -> Vector:
    """The share of the curves that score at least as high."""
    return (len(scores) - np.sort(scores).searchsorted(scores)) / len(scores)
