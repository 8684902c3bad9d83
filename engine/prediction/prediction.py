"""Class probabilities for new curves, with intervals, prediction sets and verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.layout import Prepared
from curvewise.engine.ensemble.family import Belief
from curvewise.engine.limits import MAX_EXPLAINED, require_within
from curvewise.engine.model.model import Model
from curvewise.engine.notices import Notice
from curvewise.engine.prediction.class_prior import reweighted
from curvewise.engine.prediction.drift import drift_warnings
from curvewise.engine.prediction.estimates import over_versions
from curvewise.engine.prediction.explanations import CurveExplanation, explain_curves
from curvewise.engine.prediction.verdicts import (
    Criteria,
    Sample,
    Sets,
    Verdict,
    criteria_for,
    pool_samples,
    unknown_rate,
)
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
    verdicts: list[Verdict]
    warnings: tuple[Notice, ...]
    samples: list[Sample] | None = None
    explanations: list[CurveExplanation] | None = None
    estimates: Matrix | None = None
    """Of the measured value, (curves, 3): the value, and the ends of its interval."""

    @property
    def unknown(self) -> Array:
        return np.array(self.verdicts) == "unknown"


def predict(
    model: Model,
    curves: CurveSet,
    level: float = 0.95,
    intervals: bool = True,
    rule: Rule = "mean",
    sets: Sets = "overall",
    class_prior: Mapping[str, float] | None = None,
    explain: bool = False,
) -> Prediction:
    """A curve's answer does not depend on the others in `curves`."""
    criteria = criteria_for(model, level, sets, class_prior)
    if explain:
        require_within(len(curves), MAX_EXPLAINED, "The number of curves to `explain`", "Send fewer at a time.")
    prepared = model.preparation.apply(curves)
    answer = predict_prepared(model, prepared, curves.groups, criteria, intervals, rule)
    if curves.groups is not None:
        samples = pool_samples(curves.groups, answer.probabilities, answer.verdicts, criteria, answer.estimates)
        answer = replace(answer, samples=samples)
    if explain:
        explanations = explain_curves(model, prepared.values, answer.probabilities, answer.labels, answer.unknown)
        answer = replace(answer, explanations=explanations)
    return answer


def predict_prepared(
    model: Model, prepared: Prepared, groups: list[Label] | None, criteria: Criteria, intervals: bool, rule: Rule
) -> Prediction:
    use_one_blas_thread()
    n_curves, level = len(prepared.values), criteria.level
    probabilities, lower, upper = np.empty((3, n_curves, len(model.classes)))
    labels, novelty = np.empty(n_curves, np.int64), np.empty(n_curves)
    plausible = np.zeros(probabilities.shape, bool)
    for rows in blocks(model, n_curves):
        belief = model.posterior.classify(prepared.values[rows], intervals or rule == "vote")
        novelty[rows] = model.novelty.scores(prepared.values[rows])
        for row in range(rows.start, rows.stop) if prepared.imputations else ():
            if (versions := prepared.imputations.get(row)) is not None:
                # The ranks behind sets and outliers may come from complete curves, so this one is given the doubt.
                plausible[row] = _allow_for_gaps(model, versions, criteria, belief, row - rows.start)
                novelty[row] = min(novelty[row], model.novelty.scores(versions).min())
        belief = _adjusted(model, belief, novelty[rows], criteria)
        probabilities[rows] = belief.mean
        labels[rows] = (_votes(belief) if rule == "vote" else belief.mean).argmax(axis=1)
        if intervals and belief.draws is not None:
            low, high = _central_interval(belief.draws, level)
            # A few extreme draws can pull a mean outside the central interval, which would read as a mistake.
            np.minimum(low, belief.mean, out=lower[rows])
            np.maximum(high, belief.mean, out=upper[rows])

    unknown = model.novelty.is_unknown(novelty, unknown_rate(level))
    rivals, estimates = plausible if prepared.imputations else None, _estimates(model, prepared, level)
    in_set, verdicts = criteria.judge(probabilities, labels, unknown, rivals, estimates)
    lowest, highest = (lower, upper) if intervals else (None, None)
    warnings = prepared.warnings + criteria.warnings + drift_warnings(model, novelty, groups)
    outlier_p = model.novelty.p_values(novelty)
    return Prediction(
        labels, probabilities, lowest, highest, in_set, outlier_p, verdicts, warnings, estimates=estimates
    )


def blocks(model: Model, n_curves: int) -> list[slice]:
    """Runs of curves short enough that memory does not grow with the batch."""
    n_classes, width = model.class_means.shape
    step = max(1, BLOCK_VALUES // max(1000 * n_classes, width))
    return [slice(start, min(start + step, n_curves)) for start in range(0, n_curves, step)]


def _estimates(model: Model, prepared: Prepared, level: float) -> Matrix | None:
    if (estimator := model.estimator) is None:
        return None
    parts = (prepared.values[rows] for rows in blocks(model, len(prepared.values)))
    estimates = np.vstack([estimator.predictive(part).estimates(level) for part in parts])
    for row in range(len(estimates)) if prepared.imputations else ():
        if (versions := prepared.imputations.get(row)) is not None:
            estimates[row] = over_versions(estimator.predictive(versions).estimates(level), level)
    return estimates


def _adjusted(model: Model, belief: Belief, novelty: Vector, criteria: Criteria) -> Belief:
    """Tempered where a curve is unusual, then moved to the request's class shares."""
    model.fading.apply(belief.mean, novelty)
    if belief.draws is not None:
        model.fading.apply(belief.draws, novelty)
    if criteria.ratios is None:
        return belief
    draws = None if belief.draws is None else reweighted(belief.draws, criteria.ratios)
    return Belief(reweighted(belief.mean, criteria.ratios), draws)


def _allow_for_gaps(model: Model, versions: Matrix, criteria: Criteria, belief: Belief, place: int) -> Array:
    """Classify a partly seen curve in each plausible version, and share the draws of `belief` out among them.

    Gives the classes that enough versions choose.
    """
    each = model.posterior.classify(versions, belief.draws is not None)
    belief.mean[place] = each.mean.mean(axis=0)
    if belief.draws is not None and each.draws is not None:
        draw = np.arange(each.draws.shape[2])
        belief.draws[place] = each.draws[draw % len(versions), :, draw].T
    odds = each.mean if criteria.ratios is None else each.mean * criteria.ratios
    choices = np.bincount(odds.argmax(axis=1), minlength=len(model.classes))
    return choices > (1 - criteria.level) * len(versions)


def _votes(belief: Belief) -> Matrix:
    """How many draws find each class the most probable. The mean probability, being under 1, only breaks ties."""
    assert belief.draws is not None
    return (belief.draws == belief.draws.max(axis=1, keepdims=True)).sum(axis=2) + belief.mean / 2


def _central_interval(draws: Singles, level: float) -> tuple[Singles, Singles]:
    """Sorts `draws` in place: NumPy's vectorised sort is quicker than a selection."""
    draws.sort(axis=2)
    beyond = max(round((draws.shape[2] + 1) * (1 - level) / 2) - 1, 0)
    return draws[:, :, beyond], draws[:, :, -1 - beyond]


def predict_each(
    model: Model, singles: Sequence[CurveSet], level: float, intervals: bool, rule: Rule, sets: Sets
) -> list[Prediction]:
    """`predict` for each curve set."""
    criteria, prepared = criteria_for(model, level, sets, None), [model.preparation.apply(each) for each in singles]
    if any(len(each) > 1 or each.groups for each in singles) or any(each.imputations for each in prepared):
        return [predict(model, each, level, intervals, rule, sets) for each in singles]
    rows = Prepared(np.concatenate([each.values for each in prepared]), {}, ())
    joint = predict_prepared(model, rows, None, criteria, intervals, rule)

    def at(row: slice, own: Prepared) -> Prediction:
        lower, upper = (None if ends is None else ends[row] for ends in (joint.lower, joint.upper))
        sets_and_verdicts = (joint.in_set[row], joint.outlier_p[row], joint.verdicts[row])
        warnings = own.warnings + criteria.warnings
        answer = Prediction(joint.labels[row], joint.probabilities[row], lower, upper, *sets_and_verdicts, warnings)
        return answer if joint.estimates is None else replace(answer, estimates=joint.estimates[row])

    return [at(slice(index, index + 1), own) for index, own in enumerate(prepared)]
