"""From class scores, which are log probabilities up to a constant, to probabilities."""

from typing import TypeVar

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.families.machinery.family import Training

A = TypeVar("A", bound=Array)

N_DRAWS = 256
"""Of a posterior in closed form. Each end of a 95% interval then has about six draws beyond it."""


def normalised(scores: A, axis: int = 1) -> A:
    """Softmax along the class axis, in place."""
    np.subtract(scores, scores.max(axis=axis, keepdims=True), out=scores)
    np.exp(scores, out=scores)
    np.divide(scores, scores.sum(axis=axis, keepdims=True), out=scores)
    return scores


def smoothed_targets(training: Training) -> Matrix:
    """Indicators with 1 / (n + 2) spread over all classes. Without it, a fit with no errors grows ever more sure.

    That is Laplace's chance that the next case is unlike all n so far, so n counts groups where there are any.
    """
    doubt = 1 / (training.n_units + 2)
    return (1 - doubt) * np.eye(training.n_classes)[training.labels] + doubt / training.n_classes


def average_by_prediction(held_out: Array, labels: Indices, folds: Indices) -> tuple[Vector, Matrix]:
    """Weigh variants of a model by the probability that they gave to held-out labels.

    `held_out` has shape (variants, curves, classes). Returns the weights, and the averaged held-out probabilities.
    Each fold is averaged with weights from the other folds alone, so that the choice flatters nothing.
    """
    log_scores = np.log(np.maximum(held_out[:, np.arange(len(labels)), labels], 1e-12), dtype=np.float64)
    averaged = np.empty(held_out.shape[1:])
    for fold in np.unique(folds):
        inside = folds == fold
        averaged[inside] = np.tensordot(normalised(log_scores[:, ~inside].sum(axis=1), 0), held_out[:, inside], 1)
    return normalised(log_scores.sum(axis=1), 0), averaged
