"""Regression of class indicators on one set of features, calibrated into probabilities."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from curvewise.engine.arrays import Array, Matrix, Singles, Vector
from curvewise.engine.families.machinery.family import Training
from curvewise.engine.families.machinery.gaussian_process.calibration import calibrate
from curvewise.engine.families.machinery.gaussian_process.ridge import Ridge
from curvewise.engine.families.machinery.scores import N_DRAWS


@dataclass(frozen=True)
class Readout:
    """`slopes` (outputs, features) and `offsets` give the class scores, then the probes.

    A probe is complete once `amplitude` times its prior function has been added to it.
    """

    slopes: Matrix
    offsets: Vector
    amplitude: float
    held_out: Matrix


def fit_readout(features: Array, prior_draws: Matrix, training: Training, rng: np.random.Generator) -> Readout:
    """`prior_draws` (curves, probes) holds functions from the prior. `features` is centred in place.

    A prior function less its own regression on noisy values of itself is a draw of the posterior's error
    (Matheron's rule), which is what a probe is.
    """
    centre = features.mean(axis=0, dtype=np.float64)
    features -= centre.astype(features.dtype)
    ridge = Ridge.decompose(features)
    indicators = np.eye(training.n_classes)[training.labels]
    predictions = ridge.held_out(indicators, None if training.groups is None else training.folds)
    calibration = calibrate(predictions, training.labels, training.folds)

    gains = calibration.gains
    slopes = sum(gain * ridge.slopes(indicators, noise) for gain, noise in zip(gains, ridge.noises, strict=True))
    offsets = gains.sum() * indicators.mean(axis=0) + calibration.offsets

    # The prior's variance is the one under which leave-one-out errors have the size that they were seen to have.
    level = gains.argmax()
    noise = ridge.noises[level]
    squares = ridge.residuals(indicators, noise) ** 2 / (noise * ridge.unexplained()[level][:, None])
    amplitude = gains.sum() * np.sqrt(squares.sum(axis=1).mean() / (len(np.unique(training.labels)) - 1))
    observed = amplitude * (prior_draws + np.sqrt(noise) * rng.standard_normal(prior_draws.shape))
    slopes = np.vstack([np.transpose(slopes), -ridge.slopes(observed, noise).T])
    offsets = np.append(offsets, -observed.mean(axis=0)) - slopes @ centre
    return Readout(slopes, offsets, amplitude, calibration.held_out)


def score_noise(n_classes: int, rng: np.random.Generator) -> Singles:
    """Stratified normal draws. A family's views learn from the same labels, so they share these, and err together."""
    quantiles = ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
    return rng.permuted(np.tile(quantiles, (n_classes, 1)), axis=1).astype(np.float32)
