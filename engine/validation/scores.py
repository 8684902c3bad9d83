"""How good a model's answers are, given the true classes, with 95% intervals that allow for replicates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.model.model import Model
from curvewise.engine.prediction.verdicts import pool

LEAST_PROBABILITY = 1e-15
"""Log loss counts a smaller probability as this one, so that it stays finite."""

Interval = tuple[float, float]

Z_95 = 1.959964
DOUBTFUL_GROUPS = 10
"""A group's curves are taken to be fully alike until more than about this many groups have shown otherwise."""


@dataclass(frozen=True)
class Answers:
    """What was said of labelled curves. `truth` and `labels` are class indices; `groups` count from 0."""

    truth: Indices
    labels: Indices
    probabilities: Matrix
    accepted: Array
    unknown: Array
    groups: Indices | None


@dataclass(frozen=True)
class ClassScores:
    """One class against the rest. A figure that has no curves to rest on is None."""

    label: Label
    n_curves: int
    sensitivity: float | None
    specificity: float | None
    precision: float | None
    auc: float | None
    sensitivity_interval: Interval | None
    specificity_interval: Interval | None


@dataclass(frozen=True)
class VerdictShares:
    accepted: float
    uncertain: float
    unknown: float
    accepted_error: float | None
    accepted_error_interval: Interval | None


@dataclass(frozen=True)
class SampleScores:
    n_samples: int
    error: float
    log_loss: float


@dataclass(frozen=True)
class Scores:
    """`confusion` has a row for each true class and a column for each predicted one."""

    error: float
    log_loss: float
    brier: float
    confusion: list[list[int]]
    error_interval: Interval
    balanced_error: float
    per_class: tuple[ClassScores, ...]
    verdicts: VerdictShares | None
    samples: SampleScores | None


def score(answers: Answers, classes: Sequence[Label], inflation: float = 1.0) -> Scores:
    """`inflation` is how many times the variance of a share is that of independent trials."""
    truth, probabilities, wrong = answers.truth, answers.probabilities, answers.labels != answers.truth
    n_classes, own = probabilities.shape[1], probabilities[np.arange(len(truth)), truth]
    confusion = np.bincount(truth * n_classes + answers.labels, minlength=n_classes**2).reshape(n_classes, n_classes)
    present = confusion.sum(axis=1) > 0
    accepted, unknown = answers.accepted, answers.unknown
    return Scores(
        error=float(wrong.mean()),
        log_loss=log_loss(probabilities, truth),
        brier=max(float(np.mean((probabilities**2).sum(axis=1) - 2 * own + 1)), 0.0),
        confusion=confusion.tolist(),
        error_interval=share_interval(wrong, answers.groups, inflation),
        balanced_error=float(1 - np.mean(confusion.diagonal()[present] / confusion.sum(axis=1)[present])),
        per_class=tuple(_class_scores(answers, index, name, inflation) for index, name in enumerate(classes)),
        verdicts=VerdictShares(
            accepted=float(accepted.mean()),
            uncertain=float(np.mean(~accepted & ~unknown)),
            unknown=float(unknown.mean()),
            accepted_error=_mean(wrong[accepted]),
            accepted_error_interval=_interval(wrong, accepted, answers.groups, inflation),
        ),
        samples=None if answers.groups is None else _sample_scores(answers, answers.groups),
    )


def log_loss(probabilities: Matrix, truth: Indices) -> float:
    return float(np.abs(np.log(np.clip(probabilities[np.arange(len(truth)), truth], LEAST_PROBABILITY, 1))).mean())


def area_under_roc(scores: Vector, positive: Array) -> float | None:
    """The chance that a positive scores above a negative, ties counting half."""
    high, low = scores[positive], np.sort(scores[~positive])
    if not len(high) or not len(low):
        return None
    return float((low.searchsorted(high, "left") + low.searchsorted(high, "right")).mean() / (2 * len(low)))


def roc_curve(scores: Vector, positive: Array) -> tuple[Vector, Vector]:
    """The false and true positive rates as the threshold falls through the scores. Both kinds must be present."""
    thresholds = np.append(np.inf, np.unique(scores)[::-1])
    false, true = (
        1 - np.sort(each).searchsorted(thresholds) / len(each) for each in (scores[~positive], scores[positive])
    )
    return false, true


def _class_scores(answers: Answers, index: int, name: Label, inflation: float) -> ClassScores:
    belongs, chosen = answers.truth == index, answers.labels == index

    return ClassScores(
        label=name,
        n_curves=int(belongs.sum()),
        sensitivity=_mean(chosen[belongs]),
        specificity=_mean(~chosen[~belongs]),
        precision=_mean(belongs[chosen]),
        auc=area_under_roc(answers.probabilities[:, index], belongs),
        sensitivity_interval=_interval(chosen, belongs, answers.groups, inflation),
        specificity_interval=_interval(~chosen, ~belongs, answers.groups, inflation),
    )


def _sample_scores(answers: Answers, groups: Indices) -> SampleScores:
    """A group that holds several classes, such as a person under several conditions, is a sample for each."""
    n_classes = answers.probabilities.shape[1]
    samples, codes = np.unique(groups * n_classes + answers.truth, return_inverse=True)
    pooled, _ = pool(answers.probabilities, answers.unknown, codes)
    truth = samples % n_classes
    return SampleScores(len(samples), float(np.mean(pooled.argmax(axis=1) != truth)), log_loss(pooled, truth))


def _interval(hits: Array, among: Array, groups: Indices | None, inflation: float) -> Interval | None:
    return share_interval(hits[among], None if groups is None else groups[among], inflation) if among.any() else None


def _mean(hits: Array) -> float | None:
    return float(hits.mean()) if len(hits) else None


def share_interval(hits: Array, groups: Indices | None, inflation: float = 1.0) -> tuple[float, float]:
    """Wilson's interval for the mean of `hits`, at the effective number of curves, divided by `inflation`."""
    size = len(hits) / (inflation * (1.0 if groups is None else _design_effect(hits, groups)))
    return wilson_interval(float(hits.mean()), size)


def wilson_interval(share: float, size: float) -> tuple[float, float]:
    """Wilson's (1927) 95% interval for a share of `size` independent trials. It keeps its width at 0 and 1."""
    centre = share * size + Z_95**2 / 2
    reach = Z_95 * (size * share * (1 - share) + Z_95**2 / 4) ** 0.5
    lower, upper = (centre - reach) / (size + Z_95**2), (centre + reach) / (size + Z_95**2)
    return min(max(lower, 0.0), share), max(min(upper, 1.0), share)


def _design_effect(hits: Array, groups: Indices) -> float:
    """Kish's 1 + (m − 1)ρ, where m is the size of a curve's group on average, and ρ the correlation within groups.

    ρ is the mean product of deviations over pairs in one group, divided by the variance, and is shrunk towards 1.
    """
    sizes, deviations = np.bincount(groups), hits - hits.mean()
    pairs, variance = int(sizes @ (sizes - 1)), float(np.mean(deviations**2))
    seen = 1.0
    if pairs and variance:
        products = np.sum(np.bincount(groups, deviations) ** 2) - np.sum(deviations**2)
        seen = min(max(float(products) / pairs / variance, 0.0), 1.0)
    n_groups = int(np.count_nonzero(sizes > 1))
    correlation = (n_groups * seen + DOUBTFUL_GROUPS) / (n_groups + DOUBTFUL_GROUPS)
    return 1 + pairs / len(hits) * correlation


def score_one_class(
    model: Model, foreign: Array, unknown: Array, outlier_p: Vector, groups: Indices | None, inflation: float = 1.0
) -> Scores:
    """Nothing is known of foreign curves, so there is no probability of being one, and the log loss is 0."""
    truth, labels = foreign.astype(np.int64), unknown.astype(np.int64)
    choices = np.eye(2)[labels]
    scores = score(Answers(truth, labels, choices, ~unknown, unknown, groups), model.classes, inflation)
    own = replace(scores.per_class[0], auc=area_under_roc(outlier_p, ~foreign))
    samples = scores.samples and replace(scores.samples, log_loss=0.0)
    return replace(scores, log_loss=0.0, per_class=(own,), samples=samples)


@dataclass(frozen=True)
class EstimateScores:
    """`bias` is the mean of estimate − measured, and `coverage` the share of values within their intervals.

    `r2` is 1 − the mean squared error over the values' variance. It is None if they are all equal.
    """

    rmse: float
    bias: float
    r2: float | None
    coverage: float


def score_estimates(estimates: Matrix | None, measured: Sequence[float] | Vector | None) -> EstimateScores | None:
    if estimates is None or measured is None:
        return None
    truth = np.asarray(measured)
    errors = estimates[:, 0] - truth
    rmse, spread = (
        float(np.hypot.reduce(each, initial=0)) / len(truth) ** 0.5 for each in (errors, truth - truth.mean())
    )
    covered = (estimates[:, 1] <= truth) & (truth <= estimates[:, 2])
    r2 = 1 - min(rmse / spread, 1e100) ** 2 if np.ptp(truth) else None
    return EstimateScores(rmse, float(errors.mean()), r2, float(covered.mean()))
