"""Classification by Gaussian-process regression on class indicators, calibrated into probabilities.

A regression on indicators blurs similar classes together, and hides one that lies between two others. So its
predictions f are first read by a linear discriminant, as in flexible discriminant analysis (Hastie, Tibshirani and
Buja 1994). Temperature scaling follows, with each noise level of the regression as a variant.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.ensemble.calibration import N_DRAWS, scale_temperature
from curvewise.engine.ensemble.family import ClosedForm, Member, Training
from curvewise.engine.features.feature_map import Features
from curvewise.engine.gaussian_process.posterior import N_PROBES, ProcessPosterior
from curvewise.engine.gaussian_process.ridge import Ridge
from curvewise.engine.numerics.quantization import Quantized
from curvewise.engine.run import Run

View = TypeVar("View")

PRIOR_CURVES = 10
"""For each class, how many curves it takes to outweigh the belief that the predictions need no discriminant."""
LEAST_SIGNAL = 0.02
DISCRIMINANT_FOLDS = 5


@dataclass(frozen=True)
class Readout:
    """`slopes` (outputs, features) · (features − `centre`) + `offsets` gives the class scores, then the probes.

    A probe is complete once `amplitude` times its prior function has been added to it.
    """

    slopes: Matrix
    centre: Vector
    offsets: Vector
    amplitude: float
    noise: Quantized
    held_out: Matrix


def fit_views(
    fit_view: Callable[[Training, View, Singles, np.random.SeedSequence], ClosedForm],
    views: Sequence[View],
    training: Training,
    run: Run,
    stage: str,
) -> list[ClosedForm]:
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
    score_errors = Quantized.of(calibration.maps.sum(axis=0).T @ noise)
    offsets = np.append(calibration.offsets, -observed.mean(axis=0))
    slopes = np.hstack([class_slopes, probe_slopes]).T
    return Readout(slopes, centre, offsets, amplitude, score_errors, calibration.held_out)


def score_noise(n_classes: int, rng: np.random.Generator) -> Singles:
    """Stratified normal draws. A family's views learn from the same labels, so they share these, and err together."""
    quantiles = ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
    return rng.permuted(np.tile(quantiles, (n_classes, 1)), axis=1).astype(np.float32)


def fit_linear(
    family: str,
    features: Features,
    design: Singles,
    training: Training,
    noise: Singles,
    rng: np.random.Generator,
    precision: type[np.int8 | np.int16] = np.int8,
) -> ClosedForm:
    """`design` holds the training curves' `features`, and is overwritten."""
    # The curve's own features get a total variance of 1.
    n_own = design.shape[1] - len(training.layout.covariates)
    variance = float(design[:, :n_own].var(axis=0).sum())
    factors = np.ones(design.shape[1], np.float32)
    factors[:n_own] = variance**-0.5 if variance > 1e-6 else 0.0
    design *= factors
    prior_slopes = rng.standard_normal((N_PROBES, len(factors)), np.float32)
    prior_draws = (design @ prior_slopes.T).astype(np.float64)
    readout = fit_readout(design, prior_draws - prior_draws.mean(axis=0), training, noise, rng)

    slopes = readout.slopes + np.pad(readout.amplitude * prior_slopes, ((training.n_classes, 0), (0, 0)))
    # A covariate's slope is far larger than the rest, and would leave few bits for them.
    quantized = Quantized.of(slopes * factors, np.int16 if training.layout.covariates else precision)
    centre = np.divide(readout.centre, factors, out=np.zeros(len(factors)), where=factors > 0)
    posterior = ProcessPosterior(features, quantized, readout.offsets - quantized.values @ centre, readout.noise)
    return ClosedForm(readout.held_out, Member(family, posterior))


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
        maps, offsets = discriminant(predictions[:, ~inside], labels[~inside], training.likelihood_weight)
        scores[:, inside] = centred[:, inside] @ maps + offsets[:, None]

    scaled = scale_temperature(scores, training)
    maps, offsets = discriminant(centred, labels, training.likelihood_weight)
    gains = scaled.gains
    return Calibration(gains, gains[:, None, None] * maps, gains @ offsets + scaled.offsets, scaled.held_out)


def _blanked(labels: Indices, n_classes: int, inside: Array) -> Matrix:
    """Centred indicators that are 0 `inside`, and larger elsewhere to make up for it."""
    indicators = np.eye(n_classes)[labels]
    return (indicators - indicators[~inside].mean(axis=0)) * ~inside[:, None] / (1 - inside.mean())


def discriminant(centred: Array, labels: Indices, weight: float) -> tuple[Array, Matrix]:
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
    means = (weight * sums + PRIOR_CURVES * signal * ideal) / (weight * counts + PRIOR_CURVES)[:, None]

    errors = centred - means[:, labels]
    scatter = errors.mT @ errors
    variance = np.trace(scatter, axis1=1, axis2=2)[:, None, None] / (n_curves * n_classes) + 1e-12
    prior = PRIOR_CURVES * n_classes
    relative_covariance = (weight * scatter / variance + prior * identity) / (weight * n_curves + prior)
    maps = np.linalg.solve(relative_covariance, means.mT) / signal
    return maps, -(means * maps.mT).sum(axis=2) / 2
