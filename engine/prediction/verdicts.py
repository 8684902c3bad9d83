"""From probabilities to prediction sets and verdicts.

- `unknown`: the curve's novelty score is beyond those of the held-out training curves (`model/novelty/score.py`).
- `accepted`: otherwise, if held-out curves that were at least as sure were seldom wrong, and the model has enough
  independent samples to tell. The label must lead the next class by a margin and be in the prediction set. The
  curve's plausible versions, a sample's replicates, and any estimate of a measured value must agree with it.
- `uncertain`: all the rest.

`criteria_for` finds the thresholds for a request's level and class shares, and `Criteria.judge` applies them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import number_names, show_labels
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.prediction.class_prior import prior_ratios, reweighted
from curvewise.engine.prediction.conformal import samples_needed, set_threshold
from curvewise.engine.prediction.estimates import contradictions

Verdict: TypeAlias = Literal["accepted", "uncertain", "unknown"]

VERDICTS: tuple[Verdict, ...] = ("uncertain", "accepted", "unknown")
MOST_UNKNOWN = 0.05
LEAST_MARGIN = 0.2
"""A label must lead the next class by this much."""
OWN_CLAIM = 10
"""The model's own estimate of its error counts as this many held-out samples, so that a lucky few prove nothing."""

Sets: TypeAlias = Literal["overall", "per_class"]

LEVELS = (0.95, 0.9, 0.8, 0.5)
MOST_REMEMBERED = 64


def unknown_rate(level: float) -> float:
    """The share of ordinary curves that are called `unknown`."""
    return min(1 - level, MOST_UNKNOWN)


def confidence(probabilities: Matrix, labels: Indices) -> Vector:
    """Each label's probability, or 0 where it is in a near tie."""
    own = probabilities[np.arange(len(labels)), labels]
    rivals = (probabilities > (own - LEAST_MARGIN)[:, None]).sum(axis=1) - 1
    return own * (rivals == 0)


def acceptance_threshold(probabilities: Matrix, truth: Indices, weights: Vector, level: float) -> float:
    """The least confidence such that held-out curves at or above it are wrong at a rate of at most 1 − level.

    That rate is (mistakes + OWN_CLAIM × mean(1 − confidence)) / (samples + OWN_CLAIM). `weights` turn counts of
    curves into counts of samples. The threshold is infinite if none will do.
    """
    labels = probabilities.argmax(axis=1)
    sureness = confidence(probabilities, labels)
    order = np.argsort(-sureness, kind="stable")
    order = order[(sureness[order] > 0) & (weights[order] > 0)]
    if not len(order):
        return np.inf
    sureness, wrong, weights = sureness[order], (labels != truth)[order], weights[order]
    samples = np.cumsum(weights)
    claimed = np.cumsum(weights * (1 - sureness)) / samples
    rates = (np.cumsum(weights * wrong) + OWN_CLAIM * claimed) / (samples + OWN_CLAIM)
    # A threshold cannot fall between curves that are equally sure.
    passing = np.flatnonzero((rates <= 1 - level) & np.append(np.diff(sureness) < 0, True))
    if not len(passing):
        return np.inf
    # Where even the least sure held-out curve passed, the model's own word is taken down to the level.
    return float(min(sureness[-1], level) if passing[-1] == len(order) - 1 else sureness[passing[-1]])


def name_verdicts(sure: Array, unknown: Array) -> list[Verdict]:
    return [VERDICTS[code] for code in np.where(unknown, 2, sure).tolist()]


@dataclass(frozen=True)
class Criteria:
    """A class is in the set from its entry of `set_thresholds`, and a label is accepted from `acceptance`."""

    level: float
    sets: Sets
    ratios: Vector | None
    set_thresholds: Vector
    acceptance: float
    warnings: tuple[Notice, ...]
    cuts: tuple[float, ...] = ()

    def judge(
        self,
        probabilities: Matrix,
        labels: Indices,
        unknown: Array,
        rivals: Array | None = None,
        estimates: Matrix | None = None,
    ) -> tuple[Array, list[Verdict]]:
        """Each row's prediction set and verdict.

        `rivals` (rows, classes) marks the classes that a row's plausible versions, or its replicates, have chosen.
        They join its set, and it is accepted only if they agree. So it is with the class in which its estimate lies.
        """
        if probabilities.shape[1] == 1:
            return ~unknown[:, None], name_verdicts(~unknown, unknown)
        in_set, rows = probabilities >= self.set_thresholds, np.arange(len(labels))
        # Always adding the label would hold the commonest class more often than was asked.
        lacking = rows if self.sets == "overall" else np.flatnonzero(~in_set.any(axis=1))
        in_set[lacking, labels[lacking]] = True
        sure = (confidence(probabilities, labels) >= self.acceptance) & in_set[rows, labels]
        if estimates is not None:
            rivals = contradictions(self.cuts, estimates, labels) | (False if rivals is None else rivals)
        if rivals is not None:
            in_set |= rivals
            sure &= rivals.sum(axis=1) <= 1
        # A set of one class would contradict the verdict.
        if len(uncertain := np.flatnonzero(~sure & ~unknown)):
            in_set[uncertain[:, None], np.argsort(-probabilities[uncertain], axis=1, kind="stable")[:, :2]] = True
        return in_set, name_verdicts(sure, unknown)


def criteria_for(model: Model, level: float, sets: Sets, class_prior: Mapping[str, float] | None) -> Criteria:
    key = (level, sets, None if class_prior is None else tuple(class_prior.items()))
    if (criteria := model.memo.get(key)) is None:
        if len(model.memo) >= MOST_REMEMBERED:
            model.memo.clear()
        criteria = model.memo[key] = _work_out(model, level, sets, class_prior)
    return criteria


def supported_level(model: Model) -> float:
    """The highest of the usual levels for which there were enough training samples."""
    return next((level for level in LEVELS if samples_needed(level) <= model.n_samples), LEVELS[-1])


def can_accept(model: Model, level: float) -> bool:
    """With fewer samples, even a faultless record leaves the chance of a mistake above 1 − level.

    A model of an earlier format keeps the verdicts that it gave, unless those counted replicates as samples.
    """
    return model.n_samples >= samples_needed(level) or not (model.needs_samples or model.n_samples < model.n_curves)


def held_out_unknown(model: Model, level: float) -> Array:
    """Which training curves were `unknown` when held out. A model of format 1 does not say, so none is."""
    if model.footprints is None:
        return np.zeros(model.n_curves, bool)
    return model.novelty.is_unknown(model.footprints.novelty, unknown_rate(level))


def _work_out(model: Model, level: float, sets: Sets, class_prior: Mapping[str, float] | None) -> Criteria:
    if not 0 < level < 1:
        raise InputError("invalid_request", f"`level` is {level}, and must lie strictly between 0 and 1.")
    truth, n_classes = model.labels, len(model.classes)
    ratios = None if class_prior is None else prior_ratios(model, class_prior)
    held_out = model.held_out if ratios is None else reweighted(model.held_out, ratios)
    weights = model.sample_weights()
    if ratios is not None:
        # Weighted for the other class shares (Tibshirani and others 2019). The new sample's class is not known, so
        # the unit is the weight that is to be expected of it.
        weights = weights * ratios[truth] * (weights @ ratios[truth]) / ((weights @ ratios[truth] ** 2) or 1)

    own = held_out[np.arange(len(truth)), truth]
    if sets == "overall":
        found = [set_threshold(own, weights, level)] * n_classes
    else:
        found = [set_threshold(own, model.sample_weights(truth == label), level) for label in range(n_classes)]
    thresholds = np.array([threshold or 0.0 for threshold in found])
    if ratios is not None:
        thresholds[ratios == 0] = np.inf
    acceptance = np.inf
    if can_accept(model, level):
        judged = ~held_out_unknown(model, level) & ~model.in_failed_transfer
        acceptance = acceptance_threshold(held_out, truth, weights * judged, level)
    warnings = _too_few(model, level, sets, [threshold is None for threshold in found])
    return Criteria(level, sets, ratios, thresholds, acceptance, tuple(warnings), model.cuts)


def _too_few(model: Model, level: float, sets: Sets, short: list[bool]) -> Iterator[Notice]:
    if not any(short):
        return
    needed = samples_needed(level)
    need, advice = f"Level {level:g} needs at least {needed} independent training samples", "Ask for a lower `level`."
    if model.n_samples < needed:
        effect = "every set holds every class" + ("" if can_accept(model, level) else ", and no curve is accepted")
        effect = "the rate of `unknown` is only approximate" if len(model.classes) == 1 else effect
        fault = f", and this model had {model.n_samples}, so {effect}"
        advice = f"Train with {needed - model.n_samples} more, or ask for a lower `level`."
    elif sets == "per_class":
        names = show_labels([name for name, lacking in zip(model.classes, short, strict=True) if lacking])
        fault = f" of each class. {names} had fewer, and will be in every set"
    else:
        fault = " of the classes that `class_prior` favours, so every set holds every class"
    yield Notice("too_few_for_level", f"{need}{fault}. {advice}")


@dataclass(frozen=True)
class Sample:
    """`label` is a class index, and the arrays have an entry for each class."""

    group: Label
    n_curves: int
    label: int
    probabilities: Vector
    in_set: Array
    verdict: Verdict
    estimate: Vector | None = None


def pool(probabilities: Matrix, unknown: Array, codes: Indices) -> tuple[Matrix, Array]:
    """Each sample's probabilities, and whether it is unknown, as it is when most of its replicates are.

    Replicates share their sample's quirks, so their probabilities are averaged: a product would be overconfident.
    A faulty replicate among sound ones is left out.
    """
    mostly_unknown = 2 * np.bincount(codes, unknown) > np.bincount(codes)
    used = ~unknown | mostly_unknown[codes]
    totals = np.zeros((len(mostly_unknown), probabilities.shape[1]))
    np.add.at(totals, codes[used], probabilities[used])
    return totals / np.bincount(codes, used)[:, None], mostly_unknown


def pool_samples(
    groups: Sequence[Label],
    probabilities: Matrix,
    verdicts: Sequence[Verdict],
    criteria: Criteria,
    estimates: Matrix | None = None,
) -> list[Sample]:
    """A sample is `uncertain` if its accepted replicates disagree more often than the level allows."""
    (names, codes), given = number_names(groups), np.array(verdicts)
    pooled, unknown = pool(probabilities, given == "unknown", codes)
    votes, accepted = np.zeros(pooled.shape), given == "accepted"
    np.add.at(votes, (codes[accepted], probabilities[accepted].argmax(axis=1)), 1)
    labels = pooled.argmax(axis=1)
    rivals = votes > (1 - criteria.level) * votes.sum(axis=1, keepdims=True)
    # Replicates share their sample's error, so their mean has an interval no narrower than theirs.
    means = None if estimates is None else pool(estimates, given == "unknown", codes)[0]
    in_set, pooled_verdicts = criteria.judge(pooled, labels, unknown, rivals, means)
    columns = names, np.bincount(codes).tolist(), labels.tolist(), pooled, in_set, pooled_verdicts
    return [Sample(*row) for row in zip(*columns, [None] * len(names) if means is None else means, strict=True)]
