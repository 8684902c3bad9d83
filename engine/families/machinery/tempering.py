"""From held-out class scores to probabilities: softmax(sharpness · score + tilt · log class frequency).

This is temperature scaling (Guo, Pleiss, Sun and Weinberger 2017), averaged over a grid rather than optimised.
"""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.families.machinery.family import Training
from curvewise.engine.families.machinery.scores import normalised, smoothed_targets

SHARPNESS = np.append(0.0, 2 ** np.arange(-0.5, 6.1, 0.5))
TILTS = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Tempering:
    """The final scores are `offsets` plus each variant's scores times its entry of `gains`."""

    gains: Vector
    offsets: Vector
    held_out: Matrix


def temper(scores: Array, training: Training) -> Tempering:
    """`scores` has shape (variants, curves, classes). A fold's probabilities take their weights from the other folds.

    Each variant, sharpness and tilt has the posterior weight exp Σ log P(label), over the curves. The final scores are
    linear in the sharpness and the tilt, so their average needs only the posterior means of those.
    """
    folds = np.unique(training.folds, return_inverse=True)[1]
    counts = np.bincount(training.labels, minlength=training.n_classes)
    log_frequencies = np.log(counts + 0.25) - np.log(counts.max() + 0.25)
    targets, membership = smoothed_targets(training), training.worth * np.eye(folds.max() + 1)[folds]
    by_fold = np.array([_log_scores(variant, targets, log_frequencies) @ membership for variant in scores])
    in_all = by_fold.sum(axis=3)

    def posterior_means(log_scores: Array) -> tuple[Vector, Vector]:
        weights = normalised(log_scores.ravel().copy(), 0).reshape(log_scores.shape)
        return weights.sum(axis=2) @ SHARPNESS, weights.sum(axis=(0, 1)) @ TILTS * log_frequencies

    held_out = np.empty(scores.shape[1:])
    for fold in range(folds.max() + 1):
        gains, tilt = posterior_means(in_all - by_fold[..., fold])
        held_out[folds == fold] = normalised(np.tensordot(gains, scores[:, folds == fold], 1) + tilt)
    return Tempering(*posterior_means(in_all), held_out)


def _log_scores(scores: Matrix, targets: Matrix, log_frequencies: Vector) -> Array:
    """Σ target · log softmax(sharpness · score + tilt · log frequency), of shape (sharpness, tilt, curves)."""
    gaps = scores - scores.max(axis=1, keepdims=True)
    own = SHARPNESS[:, None, None] * (targets * gaps).sum(axis=1) + TILTS[:, None] * (targets @ log_frequencies)
    priors, singles = np.exp(TILTS[:, None] * log_frequencies).astype(np.float32), gaps.T.astype(np.float32)
    normalisers = [priors @ np.exp(np.maximum(sharpness * singles, -60)) for sharpness in SHARPNESS.tolist()]
    return own - np.log(normalisers, dtype=np.float64)
