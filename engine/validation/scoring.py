"""How good a model's answers are, given the true classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.prediction.samples import pool
from curvewise.engine.validation.intervals import share_interval

LEAST_PROBABILITY = 1e-15
"""Log loss counts a smaller probability as this one, so that it stays finite."""

Interval = tuple[float, float]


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
