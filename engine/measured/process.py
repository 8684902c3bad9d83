"""Gaussian-process regression of a measured value, stacked over the usual pretreatments of a spectrum.

Each view of the curves has a linear kernel and a Matérn kernel. Their held-out predictions are exact, and are
stacked by non-negative least squares (Breiman 1996). That is done for three warps of the value (Snelson, Rasmussen and
Ghahramani 2004), and the warp whose held-out errors are likeliest is kept.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np
from scipy import ndimage

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.layout import FAR
from curvewise.engine.ensemble.family import Member, Training
from curvewise.engine.features.series import Filter, Resampling
from curvewise.engine.gaussian_process.ridge import Ridge
from curvewise.engine.measured.predictive import (
    HELD_OUT_LEVEL,
    LEAST_SCALE,
    NOISE_RATIOS,
    Predictive,
    ValueCandidate,
    ValuePosterior,
    Warp,
    tune_noise,
)
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.stored import Axes, stored

VALUE_REGRESSION = "value_regression"
RATES = (0.0, 0.6)
"""Inverse length scales, among points of total variance 1. 0 stands for the linear kernel."""
BENDS = (0.0, 1 / 0.3, -1 / 1.3)
"""No warp, and the logarithm of the distance from a point 0.3 of the range below the values, or above them."""
DEGREES = 4.0
"""Of the errors' Student-t. Reference methods make occasional gross errors, which a normal would not allow for."""
SPREADING = 12.0
"""The ridge penalty on the stack's weights, in curves. More of it spreads the weight over more processes."""
MOST_INDUCING = 512
"""Up to this many curves the process is exact. Beyond it, all curves inform a function that this many span."""
MOST_POINTS = 1024
FEWEST_POINTS = 16
"""A shorter curve has no derivatives or scatter worth correcting."""


@dataclass(frozen=True)
class View:
    """A Savitzky–Golay derivative of this `order`, then perhaps SNV, then perhaps each point scaled to variance 1."""

    order: int
    snv: bool
    autoscaled: bool

    def __post_init__(self) -> None:
        if self.order not in (0, 1, 2):
            raise ValueError("a derivative must be of order 0, 1 or 2")

    def pretreat(self, curves: Array) -> Array:
        """`curves` has shape (curves, channels, points)."""
        if self.order:
            length = curves.shape[2]
            taps = Filter(self.order, (0.02, max(0.033, 7 / length))[self.order - 1]).taps(length)
            half = len(taps) // 2
            curves = ndimage.correlate1d(curves, taps[half])[:, :, half : length - half]
        if self.snv:
            curves = curves - curves.mean(axis=2, keepdims=True)
            curves /= np.sqrt(np.mean(curves**2, axis=2, keepdims=True) + 1e-12)
        return curves


class Embedding:
    """One view of curves as points, which are centred and of total variance 1 over the inducing curves."""

    def __init__(self, view: View, curves: Singles, covariates: Matrix) -> None:
        self._view, treated = view, view.pretreat(curves.astype(np.float64))
        self._centre, spreads = treated.mean(axis=0), treated.std(axis=0)
        # The stored curves have single precision, so a smaller spread is rounding.
        factors = (spreads.max(axis=1, keepdims=True) > 1e-6) * np.ones_like(spreads)
        if view.autoscaled:
            factors /= spreads + 0.05 * spreads.mean(axis=1, keepdims=True) + 1e-12
        self._factors = factors / np.sqrt(len(spreads) * np.sum((factors * spreads) ** 2, 1, keepdims=True) + 1e-24)
        self.inducing = self.apply(curves.astype(np.float64), covariates)
        self._squares = np.vecdot(self.inducing, self.inducing)

    def apply(self, curves: Array, covariates: Matrix) -> Matrix:
        points = ((self._view.pretreat(curves) - self._centre) * self._factors).reshape(len(curves), -1)
        return np.hstack([points, covariates / np.sqrt(covariates.shape[1] + 2)])

    def kernel(self, rate: float, points: Matrix, products: Matrix) -> Matrix:
        """Between `points` and the inducing ones, given their inner `products`. The Matérn has smoothness 5/2."""
        if not rate:
            return products
        reach = rate * np.sqrt(np.maximum(np.vecdot(points, points)[:, None] + self._squares - 2 * products, 0))
        return (1 + reach + reach**2 / 3) * np.exp(-reach)


@dataclass(frozen=True)
class Process:
    """Predicts `offset` + Σ coefficient · kernel(curve, inducing curve)."""

    view: View
    rate: float
    coefficients: Annotated[Vector, Axes("inducing")]
    offset: float


@dataclass(frozen=True)
class Stack:
    """The `weights` of the processes, and the size of their errors.

    An error has the scale `scale` · √(`variance` + the processes' variance at that curve), so it grows where they
    disagree, as they do away from the training curves.
    """

    warp: Warp
    weights: Annotated[Vector, Axes("processes")]
    variance: float
    scale: float

    def __post_init__(self) -> None:
        if min(self.variance, self.scale) <= 0 or self.weights.min() < 0:
            raise ValueError("errors must have a positive scale, and no weight may be negative")

    @classmethod
    def fit(cls, warp: Warp, held_out: Matrix, measured: Vector) -> "Stack":
        """`held_out` has shape (curves, processes), and is warped."""
        from scipy.optimize import nnls  # Slow to import, and a server that only predicts never needs it.

        errors = held_out - warp.apply(measured)[:, None]
        gram = errors.T @ errors
        gram = gram / (gram.diagonal().min() / len(errors) + LEAST_SCALE**2) + SPREADING * np.eye(len(gram))
        # The least wᵀGw with Σw = 1 and w ≥ 0 is proportional to the least wᵀGw − 2Σw with w ≥ 0.
        eigenvalues, vectors = np.linalg.eigh(gram)
        roots = np.sqrt(np.maximum(eigenvalues, SPREADING))
        weights = nnls((vectors * roots).T, vectors.sum(axis=0) / roots, maxiter=100 * len(gram))[0]
        weights /= weights.sum()
        stack = cls(warp, weights, float(np.mean((errors @ weights) ** 2)) + LEAST_SCALE**2, 1.0)
        squares, scale = (errors @ weights / stack.predictive(held_out, 0).scale) ** 2, 1.0
        for _ in range(20):  # The EM algorithm for the scale of a t.
            scale = np.sqrt(np.mean(squares * (DEGREES + 1) / (DEGREES + squares / scale**2))) + LEAST_SCALE
        return replace(stack, scale=float(scale))

    def predictive(self, predictions: Matrix, reducible: float) -> Predictive:
        location = np.vecdot(predictions, self.weights)
        spread = self.variance + np.vecdot((predictions - location[:, None]) ** 2, self.weights)
        shares = 1 - (1 - reducible) * self.variance / spread
        return Predictive(self.warp, DEGREES, location, self.scale * np.sqrt(spread), shares)

    def log_score(self, held_out: Matrix, measured: Vector) -> float:
        """The log density of the values in their own units, up to a constant that all warps share."""
        predictive, warped = self.predictive(held_out, 0), self.warp.apply(measured)
        surprise = (DEGREES + 1) / 2 * np.log1p(((warped - predictive.location) / predictive.scale) ** 2 / DEGREES)
        return -float(np.sum(surprise + np.log(predictive.scale) + self.warp.bend * warped))


@stored("value_regression")
@dataclass(frozen=True)
class StackedProcesses(ValuePosterior):
    """`curves` and `covariates` are those of the inducing curves. `leverage` is the training curves' mean."""

    cuts: Annotated[Vector, Axes("cuts")]
    resampling: Resampling
    curves: Annotated[Singles, Axes("inducing", "resampled channels", "resampled points")]
    covariates: Annotated[Matrix, Axes("inducing", "covariates")]
    processes: tuple[Process, ...]
    stack: Stack
    leverage: float

    def __post_init__(self) -> None:
        if len(self.processes) != len(self.stack.weights) or not 0 <= self.leverage <= 1:
            raise ValueError("each process must have a weight, and the leverage must be a share")

    @cached_property
    def _embeddings(self) -> dict[View, Embedding]:
        views = {process.view for process in self.processes}
        return {view: Embedding(view, self.curves, self.covariates) for view in views}

    def predictive(self, values: Matrix) -> Predictive:
        inputs = _inputs(self.resampling, values, self.covariates.shape[1])
        predictions = np.empty((len(values), len(self.processes)))
        for view, embedding in self._embeddings.items():
            points = embedding.apply(*inputs)
            # Row by row, so that a curve's batch cannot change a digit.
            products = np.matvec(embedding.inducing, points)
            for index, process in enumerate(self.processes):
                if process.view == view:
                    kernel = embedding.kernel(process.rate, points, products)
                    predictions[:, index] = np.vecdot(kernel, process.coefficients) + process.offset
        return self.stack.predictive(predictions, self.leverage)


class Fitted(NamedTuple):
    process: Process
    held_out: Vector
    leverage: float


class ValueRegression:
    """The member of `auto` that learns from the measured value."""

    def screen(self, training: Training, settings: Settings, run: Run) -> list[ValueCandidate]:
        assert training.measured is not None
        measured, layout = training.measured, training.layout
        resampling = Resampling.learn(training.values, layout, max(MOST_POINTS // len(layout.channels), 1))
        curves, covariates = _inputs(resampling, training.values, len(layout.covariates))
        curves = curves.astype(np.float32)
        inducing = np.sort(np.random.default_rng(run.seed()).permutation(len(curves))[:MOST_INDUCING])
        warps = [Warp.over(measured, bend) for bend in BENDS]
        pretreatments = product((0, 1, 2), (False, True)) if resampling.length >= FEWEST_POINTS else [(0, False)]
        views = [View(order, snv, autoscaled) for order, snv in pretreatments for autoscaled in (False, True)]
        shared = (curves, covariates, inducing, [warp.apply(measured) for warp in warps], training.groups)
        by_view = run.map(fit_view, [(view, *shared) for view in views], "regression on the value", share=1.0)
        by_warp = [[fit for fits in by_view for fit in fits[index]] for index in range(len(warps))]
        held_out = np.array([[fit.held_out for fit in fits] for fits in by_warp]).mT

        def best_stack(rows: Array) -> tuple[int, Stack]:
            stacks = [Stack.fit(warp, own[rows], measured[rows]) for warp, own in zip(warps, held_out, strict=True)]
            scores = [stack.log_score(own[rows], measured[rows]) for stack, own in zip(stacks, held_out, strict=True)]
            return int(np.argmax(scores)), stacks[np.argmax(scores)]

        cuts = np.array(training.cuts)
        probabilities, estimates = np.empty((len(measured), training.n_classes)), np.empty((len(measured), 3))
        for fold in np.unique(training.folds):
            inside = training.folds == fold
            index, stack = best_stack(~inside)
            predictive = stack.predictive(held_out[index, inside], 0)
            probabilities[inside] = predictive.belief(cuts, with_draws=False).mean
            estimates[inside] = predictive.estimates(HELD_OUT_LEVEL)

        index, stack = best_stack(np.ones(len(measured), bool))
        used = [fit for fit, weight in zip(by_warp[index], stack.weights, strict=True) if weight]
        stack = replace(stack, weights=stack.weights[stack.weights > 0])
        leverage = min(float(stack.weights @ [fit.leverage for fit in used]), 1.0)
        processes = tuple(fit.process for fit in used)
        kept = curves[inducing], covariates[inducing]
        posterior = StackedProcesses(cuts, resampling, *kept, processes, stack, leverage)
        return [ValueCandidate(probabilities, Member(VALUE_REGRESSION, posterior), estimates)]


def fit_view(
    view: View, curves: Singles, covariates: Matrix, inducing: Indices, targets: list[Vector], groups: Indices | None
) -> list[list[Fitted]]:
    """For each of the `targets`, a fit with each kernel."""
    embedding = Embedding(view, curves[inducing], covariates[inducing])
    points = embedding.apply(curves.astype(np.float64), covariates)
    products, fits = points @ embedding.inducing.T, [list[Fitted]() for _ in targets]
    for rate in RATES:
        kernel = embedding.kernel(rate, points, products)
        ridge, to_coefficients = _as_ridge(kernel, inducing)
        for own, target in zip(fits, targets, strict=True):
            tuned, held_out = tune_noise(ridge, target, groups)
            coefficients = to_coefficients @ tuned.slopes(target[None, :, None], tuned.noises)[:, 0]
            coefficients -= coefficients.mean()
            process = Process(view, rate, coefficients, float(target.mean() - np.mean(kernel @ coefficients)))
            leverage = (1 + np.sum(ridge.eigenvalues / (ridge.eigenvalues + tuned.noises))) / len(target)
            own.append(Fitted(process, held_out, float(leverage)))
    return fits


def _as_ridge(kernel: Matrix, inducing: Indices) -> tuple[Ridge, Matrix]:
    """The process as a ridge regression on Nyström's features, and the map from its slopes to kernel coefficients.

    The intercept is flat, so the kernel is centred on both sides. That also spares the digits that a long length scale
    would spend on its constant part.
    """
    centred = kernel - kernel.mean(axis=1, keepdims=True)
    among = centred[inducing] - centred[inducing].mean(axis=0)
    eigenvalues, vectors = np.linalg.eigh(among)
    kept = eigenvalues > 1e-12 * max(eigenvalues[-1], 1.0)
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    noises = max(eigenvalues.sum() / len(among), 1e-6) * NOISE_RATIOS
    to_coefficients = vectors / np.sqrt(eigenvalues)
    if len(inducing) == len(kernel) or not kept.any():
        own = np.resize(vectors, (len(kernel), len(eigenvalues)))
        return Ridge(own * np.sqrt(eigenvalues), own, eigenvalues, noises), to_coefficients
    return replace(Ridge.decompose((centred - centred.mean(axis=0)) @ to_coefficients), noises=noises), to_coefficients


def _inputs(resampling: Resampling, values: Matrix, n_covariates: int) -> tuple[Array, Matrix]:
    return resampling.apply(values), np.clip(values[:, values.shape[1] - n_covariates :], -FAR, FAR)
