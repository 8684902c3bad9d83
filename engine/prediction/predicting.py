"""Class probabilities for new curves, with intervals, prediction sets and outlier p-values."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.curves.layout import Prepared
from curvewise.engine.families.machinery.family import Belief
from curvewise.engine.model.conformal import set_threshold
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.run import use_one_blas_thread

Rule: TypeAlias = Literal["mean", "vote"]

BLOCK_VALUES = 2**20
"""About how many numbers one block of curves may occupy, in its rows or in its draws."""


@dataclass(frozen=True)
class Prediction:
    """`labels` are class indices. The matrices have shape (curves, classes)."""

    labels: Indices
    probabilities: Matrix
    lower: Matrix | None
    upper: Matrix | None
    in_set: Array
    outlier_p: Vector
    warnings: tuple[Notice, ...]


def predict(
    model: Model, curves: CurveSet, level: float = 0.95, intervals: bool = True, rule: Rule = "mean"
) -> Prediction:
    """A curve's answer does not depend on the others in `curves`."""
    return predict_prepared(model, model.preparation.apply(curves), level, intervals, rule)


def predict_prepared(model: Model, prepared: Prepared, level: float, intervals: bool, rule: Rule) -> Prediction:
    if not 0 < level < 1:
        raise InputError("invalid_request", f"`level` is {level}, and must lie strictly between 0 and 1.")
    use_one_blas_thread()
    n_curves = len(prepared.values)
    probabilities, lower, upper = np.empty((3, n_curves, len(model.classes)))
    labels, outlier_p = np.empty(n_curves, np.int64), np.empty(n_curves)
    in_set = np.zeros(probabilities.shape, bool)
    for rows in blocks(model, n_curves):
        belief = model.posterior.classify(prepared.values[rows], intervals or rule == "vote")
        outlier_p[rows] = model.novelty.p_values(prepared.values[rows])
        for row in range(rows.start, rows.stop) if prepared.imputations else ():
            if (versions := prepared.imputations.get(row)) is not None:
                in_set[row], most_ordinary = _allow_for_unknown(model, versions, belief, row - rows.start, level)
                outlier_p[row] = max(outlier_p[row], most_ordinary)
        probabilities[rows] = belief.mean
        labels[rows] = (_votes(belief) if rule == "vote" else belief.mean).argmax(axis=1)
        if intervals and belief.draws is not None:
            low, high = _central_interval(belief.draws, level)
            # A few extreme draws can pull a mean outside the central interval, which would read as a mistake.
            np.minimum(low, belief.mean, out=lower[rows])
            np.maximum(high, belief.mean, out=upper[rows])
    threshold, warnings = set_threshold(model.true_probabilities, level)
    in_set |= probabilities >= threshold
    in_set[np.arange(n_curves), labels] = True
    lowest, highest = (lower, upper) if intervals else (None, None)
    return Prediction(labels, probabilities, lowest, highest, in_set, outlier_p, prepared.warnings + warnings)


def blocks(model: Model, n_curves: int) -> list[slice]:
    """Runs of curves short enough that memory does not grow with the batch."""
    n_classes, width = model.class_means.shape
    step = max(1, BLOCK_VALUES // max(1000 * n_classes, width))
    return [slice(start, min(start + step, n_curves)) for start in range(0, n_curves, step)]


def _allow_for_unknown(model: Model, versions: Matrix, belief: Belief, place: int, level: float) -> tuple[Array, float]:
    """Classify a partly unknown curve in each plausible version, and share the draws of `belief` out among them.

    The ranks behind sets and outliers may come from complete curves. So this also gives the classes that enough
    versions choose, and the p-value of the most ordinary one.
    """
    each = model.posterior.classify(versions, belief.draws is not None)
    belief.mean[place] = each.mean.mean(axis=0)
    if belief.draws is not None and each.draws is not None:
        draw = np.arange(each.draws.shape[2])
        belief.draws[place] = each.draws[draw % len(versions), :, draw].T
    chosen = np.bincount(each.mean.argmax(axis=1), minlength=len(model.classes)) > (1 - level) * len(versions)
    return chosen, float(model.novelty.p_values(versions).max())


def _votes(belief: Belief) -> Matrix:
    """How many draws find each class the most probable. The mean probability, being under 1, only breaks ties."""
    assert belief.draws is not None
    return (belief.draws == belief.draws.max(axis=1, keepdims=True)).sum(axis=2) + belief.mean / 2


def _central_interval(draws: Singles, level: float) -> tuple[Singles, Singles]:
    """Sorts `draws` in place: NumPy's vectorised sort is quicker than a selection."""
    draws.sort(axis=2)
    beyond = max(round((draws.shape[2] + 1) * (1 - level) / 2) - 1, 0)
    return draws[:, :, beyond], draws[:, :, -1 - beyond]
