"""Regression of class indicators on one set of features, calibrated into probabilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from curvewise.engine.arrays import Array, Matrix, Singles, Vector
from curvewise.engine.families.machinery.family import Training
from curvewise.engine.families.machinery.finished import Finished
from curvewise.engine.families.machinery.gaussian_process.calibration import calibrate
from curvewise.engine.families.machinery.gaussian_process.ridge import Ridge
from curvewise.engine.families.machinery.packing import Packed
from curvewise.engine.families.machinery.scores import N_DRAWS
from curvewise.engine.run import Run

View = TypeVar("View")


@dataclass(frozen=True)
class Readout:
    """`slopes` (outputs, features) · (features − `centre`) + `offsets` gives the class scores, then the probes.

    A probe is complete once `amplitude` times its prior function has been added to it.
    """

    slopes: Matrix
    centre: Vector
    offsets: Vector
    amplitude: float
    noise: Packed
    held_out: Matrix


def fit_views(
    fit_view: Callable[[Training, View, Singles, np.random.SeedSequence], Finished],
    views: Sequence[View],
    training: Training,
    run: Run,
    stage: str,
) -> list[Finished]:
    noise = score_noise(training.n_classes, np.random.default_rng(run.seed()))
    calls = [(training, view, noise, run.seed(index)) for index, view in enumerate(views)]
    return run.map(fit_view, calls, stage, share=1.0)


def fit_readout(
    features: Array, prior_draws: Matrix, training: Training, noise: Singles, rng: np.random.Generator
) -> Readout:
    """`prior_draws` (curves, probes) holds functions from the prior. `features` is centred in place.

    A prior function less its own regression on noisy values of itself is a draw of the posterior's error
    (Matheron's rule), which is what a probe is.
    """
    centre = features.mean(axis=0, dtype=np.float64)
    features -= centre.astype(features.dtype)
    ridge = Ridge.decompose(features)
    indicators = np.eye(training.n_classes)[training.labels]
    calibration = calibrate(partial(ridge.held_out, groups=training.groups), training)
    class_slopes = ridge.slopes(indicators @ calibration.maps, ridge.noises)

    # The prior's variance is the one under which leave-one-out errors have the size that they were seen to have.
    level = calibration.gains.argmax()
    nugget = ridge.noises[level]
    squares = ridge.residuals(indicators, nugget) ** 2 / (nugget * ridge.unexplained[level][:, None])
    amplitude = np.sqrt(squares.sum(axis=1).mean() / (len(np.unique(training.labels)) - 1))
    observed = amplitude * (prior_draws + np.sqrt(nugget) * rng.standard_normal(prior_draws.shape))
    probe_slopes = -ridge.slopes(observed[None], ridge.noises[[level]])

    # Each indicator has an error of its own, which the calibration carries into the scores.
    score_errors = Packed.of(calibration.maps.sum(axis=0).T @ noise)
    offsets = np.append(calibration.offsets, -observed.mean(axis=0))
    slopes = np.hstack([class_slopes, probe_slopes]).T
    return Readout(slopes, centre, offsets, amplitude, score_errors, calibration.held_out)


def score_noise(n_classes: int, rng: np.random.Generator) -> Singles:
    """Stratified normal draws. A family's views learn from the same labels, so they share these, and err together."""
    quantiles = ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
    return rng.permuted(np.tile(quantiles, (n_classes, 1)), axis=1).astype(np.float32)
