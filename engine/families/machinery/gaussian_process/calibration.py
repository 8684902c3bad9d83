"""From predicted indicators f to probabilities: softmax(sharpness · f + tilt · log class frequency).

The noise level, the sharpness and the tilt lie on a grid, and are averaged by how well they predict held-out labels.
"""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.families.machinery.scores import normalised, smoothed_targets

SHARPNESS = np.append(0.0, 2 ** np.arange(-0.5, 6.1, 0.5))
TILTS = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Calibration:
    """Class scores are `offsets` plus the predictions at each noise level times its entry of `gains`."""

    gains: Vector
    offsets: Vector
    held_out: Matrix


def calibrate(predictions: Array, labels: Indices, folds: Indices) -> Calibration:
    """`predictions` has shape (noises, curves, classes). A fold's probabilities rest on the other folds' labels."""
    counts = np.bincount(labels, minlength=predictions.shape[2])
    log_frequencies = np.log(counts + 0.25) - np.log(counts.max() + 0.25)
    membership = (folds[:, None] == np.unique(folds)).astype(np.float64)
    targets = smoothed_targets(labels, len(counts))
    by_fold = np.array([_log_scores(level, targets, log_frequencies) @ membership for level in predictions])

    def averaged(log_scores: Array) -> tuple[Vector, Vector]:
        weights = normalised(log_scores.ravel(), 0).reshape(log_scores.shape)
        return weights.sum(axis=2) @ SHARPNESS, weights.sum(axis=(0, 1)) @ TILTS * log_frequencies

    held_out = np.empty(predictions.shape[1:])
    for index, inside in enumerate(membership.T.astype(bool)):
        gains, offsets = averaged(by_fold.sum(axis=3) - by_fold[..., index])
        held_out[inside] = normalised(np.tensordot(gains, predictions[:, inside], 1) + offsets)
    return Calibration(*averaged(by_fold.sum(axis=3)), held_out)


def _log_scores(predictions: Matrix, targets: Matrix, log_frequencies: Vector) -> Array:
    """Shape (sharpness, tilt, curves)."""
    gaps = predictions - predictions.max(axis=1, keepdims=True)
    priors = np.exp(TILTS[:, None] * log_frequencies)
    normalisers = np.array([priors @ np.exp(np.maximum(sharpness * gaps, -60)).T for sharpness in SHARPNESS])
    own = SHARPNESS[:, None, None] * (targets * gaps).sum(axis=1) + TILTS[:, None] * (targets @ log_frequencies)
    return own - np.log(normalisers)
