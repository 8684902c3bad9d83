"""Class probabilities for new curves, with intervals, prediction sets and verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.layout import Prepared
from curvewise.engine.ensemble.family import Belief, Posterior
from curvewise.engine.limits import MAX_EXPLAINED, require_within
from curvewise.engine.model.model import Model
from curvewise.engine.notices import Notice
from curvewise.engine.prediction.class_prior import reweighted
from curvewise.engine.prediction.drift import drift_warnings
from curvewise.engine.prediction.estimates import over_versions
from curvewise.engine.prediction.explanations import CurveExplanation, explain_curves
from curvewise.engine.prediction.instruments import batch_warnings, by_instrument, standardized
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
    answer = predict_prepared(model, prepared, criteria, intervals, rule, curves.groups, curves.batches)
    if curves.groups is not None:
        samples = pool_samples(curves.groups, answer.probabilities, answer.verdicts, criteria, answer.estimates)
        answer = replace(answer, samples=samples)
    if explain:
        values = standardized(model, prepared.values, curves.batches)
        explanations = explain_curves(model, values, answer.probabilities, answer.labels, answer.unknown)
        answer = replace(answer, explanations=explanations)
    return answer


def predict_prepared(
    model: Model,
    prepared: Prepared,
    criteria: Criteria,
    intervals: bool,
    rule: Rule,
    groups: list[Label] | None = None,
    batches: list[Label] | None = None,
) -> Prediction:
    use_one_blas_thread()
    n_curves, level = len(prepared.values), criteria.level
    probabilities, lower, upper = np.empty((3, n_curves, len(model.classes)))
    labels, novelty, failed = np.empty(n_curves, np.int64), np.empty(n_curves), np.zeros(n_curves, bool)
    plausible = np.zeros(probabilities.shape, bool)
    estimates = None if model.estimator is None else np.empty((n_curves, 3))
    parts = (by_instrument(model, prepared.values, batches, block) for block in blocks(model, n_curves))
    for instrument, rows in chain.from_iterable(parts):
        values = prepared.values[rows]
        belief = instrument.posterior.classify(values, intervals or rule == "vote")
        novelty[rows], failed[rows] = instrument.novelty(values), instrument.failed
        if estimates is not None:
            estimates[rows] = instrument.estimates(values, level)
        for place, row in enumerate(rows.tolist() if prepared.imputations else ()):
            if (versions := prepared.imputations.get(row)) is not None:
                # The ranks behind sets and outliers may come from complete curves, so this one is given the doubt.
                plausible[row] = _allow_for_gaps(instrument.posterior, versions, criteria, belief, place)
                novelty[row] = min(novelty[row], instrument.novelty(versions).min())
                if estimates is not None:
                    estimates[row] = over_versions(instrument.estimates(versions, level), level)
        belief = _adjusted(model, belief, novelty[rows], criteria)
        probabilities[rows] = belief.mean
        labels[rows] = (_votes(belief) if rule == "vote" else belief.mean).argmax(axis=1)
        if intervals and belief.draws is not None:
            low, high = _central_interval(belief.draws, level)
            # `probabilities` need not be the mean of the draws, and outside its interval it would read as a mistake.
            lower[rows], upper[rows] = np.minimum(low, belief.mean), np.maximum(high, belief.mean)

    unknown = model.novelty.is_unknown(novelty, unknown_rate(level))
    # After a failed transfer any class may be the true one, or none if there is only one.
    plausible[failed], unknown = True, unknown if model.members else unknown | failed
    rivals = plausible if prepared.imputations or failed.any() else None
    in_set, verdicts = criteria.judge(probabilities, labels, unknown, rivals, estimates)
    lowest, highest = (lower, upper) if intervals else (None, None)
    warnings = prepared.warnings + criteria.warnings + drift_warnings(model, novelty, groups)
    warnings += tuple(batch_warnings(model, batches, failed))
    outlier_p = model.novelty.p_values(novelty)
    return Prediction(
        labels, probabilities, lowest, highest, in_set, outlier_p, verdicts, warnings, estimates=estimates
    )


def blocks(model: Model, n_curves: int) -> list[slice]:
    """Runs of curves short enough that memory does not grow with the batch."""
    n_classes, width = model.class_means.shape
    step = max(1, BLOCK_VALUES // max(1000 * n_classes, width))
    return [slice(start, min(start + step, n_curves)) for start in range(0, n_curves, step)]


def _adjusted(model: Model, belief: Belief, novelty: Vector, criteria: Criteria) -> Belief:
    """Tempered where a curve is unusual, then moved to the request's class shares."""
    model.fading.apply(belief.mean, novelty)
    if belief.draws is not None:
        model.fading.apply(belief.draws, novelty)
    if criteria.ratios is None:
        return belief
    draws = None if belief.draws is None else reweighted(belief.draws, criteria.ratios)
    return Belief(reweighted(belief.mean, criteria.ratios), draws)


def _allow_for_gaps(posterior: Posterior, versions: Matrix, criteria: Criteria, belief: Belief, place: int) -> Array:
    """Classify a partly seen curve in each plausible version, and share the draws of `belief` out among them.

    Gives the classes that enough versions choose.
    """
    each = posterior.classify(versions, belief.draws is not None)
    belief.mean[place] = each.mean.mean(axis=0)
    if belief.draws is not None and each.draws is not None:
        draw = np.arange(each.draws.shape[2])
        belief.draws[place] = each.draws[draw % len(versions), :, draw].T
    odds = each.mean if criteria.ratios is None else each.mean * criteria.ratios
    choices = np.bincount(odds.argmax(axis=1), minlength=odds.shape[1])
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
    plain = all(len(each) == 1 and not (each.groups or each.batches) for each in singles)
    if not plain or model.transfers or any(each.imputations for each in prepared):
        return [predict(model, each, level, intervals, rule, sets) for each in singles]
    rows = Prepared(np.concatenate([each.values for each in prepared]), {}, ())
    joint = predict_prepared(model, rows, criteria, intervals, rule)

    def at(row: slice, own: Prepared) -> Prediction:
        lower, upper = (None if ends is None else ends[row] for ends in (joint.lower, joint.upper))
        sets_and_verdicts = (joint.in_set[row], joint.outlier_p[row], joint.verdicts[row])
        warnings = own.warnings + criteria.warnings
        answer = Prediction(joint.labels[row], joint.probabilities[row], lower, upper, *sets_and_verdicts, warnings)
        return answer if joint.estimates is None else replace(answer, estimates=joint.estimates[row])

    return [at(slice(index, index + 1), own) for index, own in enumerate(prepared)]
