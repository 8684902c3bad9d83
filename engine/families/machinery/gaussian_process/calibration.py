"""From held-out predictions of the class indicators to probabilities.

A regression on indicators blurs similar classes together, and hides one that lies between two others. So its
predictions f are first read by a linear discriminant, as in flexible discriminant analysis (Hastie, Tibshirani and
Buja 1994). Its scores are then tempered, with each noise level of the regression as a variant.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.families.machinery.family import Training
from curvewise.engine.families.machinery.tempering import temper

PRIOR_CURVES = 10
"""For each class, how many curves it takes to outweigh the belief that the predictions need no discriminant."""
LEAST_SIGNAL = 0.02
DISCRIMINANT_FOLDS = 5


@dataclass(frozen=True)
class Calibration:
    """Class scores are `offsets` + Σ (f − the class frequencies) · `maps`, over the noise levels.

    `gains` is the sharpness that each level has on average, times its probability.
    """

    gains: Vector
    maps: Array
    offsets: Vector
    held_out: Matrix


def calibrate(held_out_fit: Callable[[Matrix], Array], training: Training) -> Calibration:
    """`held_out_fit` takes targets (curves, targets) to their held-out predictions (noises, curves, targets)."""
    labels, folds = training.labels, np.unique(training.folds, return_inverse=True)[1]
    counts = np.bincount(labels, minlength=training.n_classes)
    indicators = np.eye(training.n_classes)[labels] - counts / counts.sum()

    # A curve's label shapes the predictions of its neighbours, from which a discriminant would learn it back. So each
    # part's discriminant sees predictions that were made with the part's labels blanked.
    parts = [folds % DISCRIMINANT_FOLDS == part for part in np.unique(folds % DISCRIMINANT_FOLDS)]
    blanked = [_blanked(labels, training.n_classes, inside) for inside in parts]
    centred, *unaware = np.split(held_out_fit(np.hstack([indicators, *blanked])), 1 + len(parts), axis=2)
    scores = np.empty(centred.shape)
    for inside, predictions in zip(parts, unaware, strict=True):
        maps, offsets = discriminant(predictions[:, ~inside], labels[~inside], training.worth)
        scores[:, inside] = centred[:, inside] @ maps + offsets[:, None]

    tempering = temper(scores, training)
    maps, offsets = discriminant(centred, labels, training.worth)
    gains = tempering.gains
    return Calibration(gains, gains[:, None, None] * maps, gains @ offsets + tempering.offsets, tempering.held_out)


def _blanked(labels: Indices, n_classes: int, inside: Array) -> Matrix:
    """Centred indicators that are 0 `inside`, and larger elsewhere to make up for it."""
    indicators = np.eye(n_classes)[labels]
    return (indicators - indicators[~inside].mean(axis=0)) * ~inside[:, None] / (1 - inside.mean())


def discriminant(centred: Array, labels: Indices, worth: float) -> tuple[Array, Matrix]:
    """At each noise level, the map Σ⁻¹Mᵀ and the offsets −½ diag(MΣ⁻¹Mᵀ), scaled so that the map is near I.

    Row k of M is the mean of `centred` (noises, curves, classes) in class k, and Σ its covariance within classes.
    M is shrunk towards signal × the centred indicator of k, and Σ towards a multiple of I.
    """
    n_curves, n_classes = centred.shape[1:]
    identity, indicators = np.eye(n_classes), np.eye(n_classes)[labels]
    counts = indicators.sum(axis=0)
    ideal = identity - counts / n_curves

    # In expectation these sums form a positive matrix. Leaving a curve out lowers its own class's prediction, and a
    # negative part would let the discriminant read the label from that.
    sums = (indicators - counts / n_curves).T @ centred
    eigenvalues, vectors = np.linalg.eigh((sums + sums.mT) / 2)
    sums = (vectors * np.maximum(eigenvalues, 0)[:, None]) @ vectors.mT
    signal = np.maximum(eigenvalues.sum(axis=1) / max(counts @ ideal.diagonal(), 1), LEAST_SIGNAL)[:, None, None]
    means = (worth * sums + PRIOR_CURVES * signal * ideal) / (worth * counts + PRIOR_CURVES)[:, None]

    errors = centred - means[:, labels]
    scatter = errors.mT @ errors
    variance = np.trace(scatter, axis1=1, axis2=2)[:, None, None] / (n_curves * n_classes) + 1e-12
    prior = PRIOR_CURVES * n_classes
    relative_covariance = (worth * scatter / variance + prior * identity) / (worth * n_curves + prior)
    maps = np.linalg.solve(relative_covariance, means.mT) / signal
    return maps, -(means * maps.mT).sum(axis=2) / 2
