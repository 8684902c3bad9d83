"""A model's scores on new labelled curves, and on its training curves while each was held out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.labels import match_labels, number_names
from curvewise.engine.ensemble.family import LinearPosterior
from curvewise.engine.model.model import HeldOutBatches, Model
from curvewise.engine.notices import Notice
from curvewise.engine.prediction.conformal import USUAL_LEVEL
from curvewise.engine.prediction.estimates import contradictions
from curvewise.engine.prediction.prediction import Rule, blocks, predict_prepared
from curvewise.engine.prediction.verdicts import (
    Sets,
    acceptance_threshold,
    can_accept,
    confidence,
    criteria_for,
    held_out_unknown,
)
from curvewise.engine.validation.scores import (
    Answers,
    EstimateScores,
    Scores,
    log_loss,
    score,
    score_estimates,
    score_one_class,
)

INFLATION = 1.7
"""Folds share their training curves, so their errors go together (Bates, Hastie and Tibshirani 2024)."""


@dataclass(frozen=True)
class Evaluation(Scores):
    """`averaged_error` is Li and Ghosal's (4.2): each basis size's own error rate, averaged by P(J | Y)."""

    n_curves: int
    set_coverage: float
    averaged_error: float | None
    warnings: tuple[Notice, ...]
    estimate: EstimateScores | None = None


def evaluate(
    model: Model,
    curves: CurveSet,
    level: float = 0.95,
    rule: Rule = "mean",
    sets: Sets = "overall",
    class_prior: Mapping[str, float] | None = None,
) -> Evaluation:
    criteria = criteria_for(model, level, sets, class_prior)
    prepared = model.preparation.apply(curves)
    truth = match_labels(model.labels_of(curves), model.classes, foreign=not model.members)
    groups = None if curves.groups is None else number_names(curves.groups)[1]
    prediction = predict_prepared(model, prepared, criteria, False, rule, curves.groups, curves.batches)
    if model.members:
        accepted = np.array(prediction.verdicts) == "accepted"
        answers = Answers(truth, prediction.labels, prediction.probabilities, accepted, prediction.unknown, groups)
        scores, covered = score(answers, model.classes), prediction.in_set[np.arange(len(truth)), truth]
    else:
        scores = score_one_class(model, truth == 1, prediction.unknown, prediction.outlier_p, groups)
        # The right set for a foreign curve is the empty one.
        covered = prediction.in_set[:, 0] == (truth == 0)
    return Evaluation(
        **vars(scores),
        n_curves=len(truth),
        set_coverage=float(covered.mean()),
        averaged_error=_averaged_error(model, prepared.values, truth),
        warnings=prediction.warnings,
        estimate=score_estimates(prediction.estimates, curves.measured),
    )


def _averaged_error(model: Model, values: Matrix, labels: Indices) -> float | None:
    if len(model.members) != 1 or not isinstance((member := model.members[0]).posterior, LinearPosterior):
        return None
    weights = {summary.size: summary.probability for summary in member.sizes}
    mistakes = total = 0.0
    for rows in blocks(model, len(values)):
        for size, votes in member.posterior.size_votes(values[rows]).items():
            mistakes += weights[size] * np.count_nonzero(votes != labels[rows])
            total += weights[size] * len(votes)
    return float(mistakes / total)


@dataclass(frozen=True)
class BatchError:
    batch: Label
    n_curves: int
    error: float


@dataclass(frozen=True)
class BatchScores:
    error: float
    log_loss: float
    by_batch: tuple[BatchError, ...]


@dataclass(frozen=True)
class Validation(Scores):
    """A model of format 1 kept no groups, so its intervals take its curves to be independent.

    `n_samples` counts the groups if there are any, and otherwise the curves. For format 1 it is not known.
    """

    n_samples: int | None
    batches: BatchScores | None
    estimate: EstimateScores | None = None


def validate(model: Model) -> Validation:
    unknown = held_out_unknown(model, USUAL_LEVEL)
    if model.members:
        labels = model.held_out.argmax(axis=1)
        answers = Answers(
            model.labels, labels, model.held_out, _accepted(model, labels, unknown), unknown, model.groups
        )
        scores = score(answers, model.classes, INFLATION)
    else:
        foreign = np.zeros(model.n_curves, bool)
        scores = score_one_class(model, foreign, unknown, np.ones(model.n_curves), model.groups, INFLATION)
    batches = _batch_scores(model.batches, model.labels) if model.batches else None
    estimate = score_estimates(model.estimates, model.measured)
    validation = Validation(**vars(scores), n_samples=model.n_samples, batches=batches, estimate=estimate)
    return validation if model.footprints else replace(validation, verdicts=None, n_samples=None)


def _accepted(model: Model, labels: Indices, unknown: Array) -> Array:
    """Each fold is judged by the threshold that the others give, which would otherwise meet the level by design."""
    sureness, accepted = confidence(model.held_out, labels), np.zeros(model.n_curves, bool)
    weights = model.sample_weights() * ~unknown * ~model.in_failed_transfer
    for fold in () if model.folds is None or not can_accept(model, USUAL_LEVEL) else np.unique(model.folds):
        inside = model.folds == fold
        threshold = acceptance_threshold(model.held_out, model.labels, weights * ~inside, USUAL_LEVEL)
        accepted[inside] = sureness[inside] >= threshold
    if model.estimates is not None:
        accepted &= ~contradictions(model.cuts, model.estimates, labels).any(axis=1)
    return accepted & ~unknown & ~model.in_failed_transfer


def _batch_scores(batches: HeldOutBatches, truth: Indices) -> BatchScores | None:
    if batches.probabilities is None:
        return None
    wrong = batches.probabilities.argmax(axis=1) != truth
    counts = np.bincount(batches.codes)
    errors = np.bincount(batches.codes, wrong) / counts
    by_batch = tuple(BatchError(*row) for row in zip(batches.names, counts.tolist(), errors.tolist(), strict=True))
    return BatchScores(float(wrong.mean()), log_loss(batches.probabilities, truth), by_batch)
