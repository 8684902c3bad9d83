"""From held-out class scores, which are log probabilities up to a constant, to calibrated probabilities.

The probabilities are softmax(sharpness · score + tilt · log class frequency). This is temperature scaling (Guo, Pleiss,
Sun and Weinberger 2017), averaged over a grid rather than optimised.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.ensemble.family import Training

A = TypeVar("A", bound=Array)

N_DRAWS = 256
"""Of a posterior in closed form. Each end of a 95% interval then has about six draws beyond it."""

SHARPNESS = np.append(0.0, 2 ** np.arange(-0.5, 6.1, 0.5))
TILTS = np.array([0.0, 1.0])


def normalised(scores: A, axis: int = 1) -> A:
    """Softmax along the class axis, in place."""
    np.subtract(scores, scores.max(axis=axis, keepdims=True), out=scores)
    np.exp(scores, out=scores)
    np.divide(scores, scores.sum(axis=axis, keepdims=True), out=scores)
    return scores


def smoothed_targets(training: Training) -> Matrix:
    """Indicators with 1 / (n + 2) spread over all classes. Without it, a fit with no errors grows ever more sure.

    That is Laplace's chance that the next case is unlike all n so far, so n counts samples and not curves.
    """
    doubt = 1 / (training.n_samples + 2)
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


@dataclass(frozen=True)
class TemperatureScaling:
    """The final scores are `offsets` plus each variant's scores times its entry of `gains`."""

    gains: Vector
    offsets: Vector
    held_out: Matrix


def scale_temperature(scores: Array, training: Training) -> TemperatureScaling:
    """`scores` has shape (variants, curves, classes). A fold's probabilities take their weights from the other folds.

    Each variant, sharpness and tilt has the posterior weight exp Σ log P(label), over the curves. The final scores are
    linear in the sharpness and the tilt, so their average needs only the posterior means of those.
    """
    folds = np.unique(training.folds, return_inverse=True)[1]
    counts = np.bincount(training.labels, minlength=training.n_classes)
    log_frequencies = np.log(counts + 0.25) - np.log(counts.max() + 0.25)
    targets, membership = smoothed_targets(training), training.likelihood_weight * np.eye(folds.max() + 1)[folds]
    by_fold = np.array([_log_scores(variant, targets, log_frequencies) @ membership for variant in scores])
    in_all = by_fold.sum(axis=3)

    def posterior_means(log_scores: Array) -> tuple[Vector, Vector]:
        weights = normalised(log_scores.ravel().copy(), 0).reshape(log_scores.shape)
        return weights.sum(axis=2) @ SHARPNESS, weights.sum(axis=(0, 1)) @ TILTS * log_frequencies

    held_out = np.empty(scores.shape[1:])
    for fold in range(folds.max() + 1):
        gains, tilt = posterior_means(in_all - by_fold[..., fold])
        held_out[folds == fold] = normalised(np.tensordot(gains, scores[:, folds == fold], 1) + tilt)
    return TemperatureScaling(*posterior_means(in_all), held_out)


def _log_scores(scores: Matrix, targets: Matrix, log_frequencies: Vector) -> Array:
    """Σ target · log softmax(sharpness · score + tilt · log frequency), of shape (sharpness, tilt, curves)."""
    gaps = scores - scores.max(axis=1, keepdims=True)
    own = SHARPNESS[:, None, None] * (targets * gaps).sum(axis=1) + TILTS[:, None] * (targets @ log_frequencies)
    priors, singles = np.exp(TILTS[:, None] * log_frequencies).astype(np.float32), gaps.T.astype(np.float32)
    normalisers = [priors @ np.exp(np.maximum(sharpness * singles, -60)) for sharpness in SHARPNESS.tolist()]
    return own - np.log(normalisers, dtype=np.float64)
