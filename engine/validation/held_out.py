"""How a model did on its training curves, each while it was held out."""

from dataclasses import dataclass, replace

import numpy as np

from curvewise.engine.arrays import Array, Indices
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.model.model import HeldOutBatches, Model
from curvewise.engine.prediction.criteria import can_accept, held_out_unknown
from curvewise.engine.prediction.verdicts import acceptance_threshold, confidence
from curvewise.engine.validation.one_class import score_one_class
from curvewise.engine.validation.scoring import Answers, Scores, log_loss, score

LEVEL = 0.95
INFLATION = 1.7
"""Folds share their training curves, so their errors go together (Bates, Hastie and Tibshirani 2024)."""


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


def validate(model: Model) -> Validation:
    unknown = held_out_unknown(model, LEVEL)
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
    validation = Validation(**vars(scores), n_samples=model.n_samples, batches=batches)
    return validation if model.footprints else replace(validation, verdicts=None, n_samples=None)


def _accepted(model: Model, labels: Indices, unknown: Array) -> Array:
    """Each fold is judged by the threshold that the others give, which would otherwise meet the level by design."""
    sureness, accepted = confidence(model.held_out, labels), np.zeros(model.n_curves, bool)
    weights = model.sample_weights() * ~unknown
    for fold in () if model.folds is None or not can_accept(model, LEVEL) else np.unique(model.folds):
        inside = model.folds == fold
        threshold = acceptance_threshold(model.held_out, model.labels, weights * ~inside, LEVEL)
        accepted[inside] = sureness[inside] >= threshold
    return accepted & ~unknown


def _batch_scores(batches: HeldOutBatches, truth: Indices) -> BatchScores:
    wrong = batches.probabilities.argmax(axis=1) != truth
    counts = np.bincount(batches.codes)
    errors = np.bincount(batches.codes, wrong) / counts
    by_batch = tuple(BatchError(*row) for row in zip(batches.names, counts.tolist(), errors.tolist(), strict=True))
    return BatchScores(float(wrong.mean()), log_loss(batches.probabilities, truth), by_batch)
