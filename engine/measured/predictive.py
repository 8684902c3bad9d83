"""The predictive distribution of a measured value, which gives both its estimate and the probability of each class."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import chdtri, gammaln, ndtr, ndtri, stdtr, stdtrit

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.ensemble.calibration import N_DRAWS
from curvewise.engine.ensemble.family import Belief, ClosedForm, LinearPosterior, Member
from curvewise.engine.gaussian_process.ridge import Ridge

HELD_OUT_LEVEL = 0.95
"""Of the intervals that are kept for the training curves."""
NOISE_RATIOS = 10.0 ** np.arange(-8, 2.1, 0.5)
"""Noise variances over the prior variance of the function. A good calibration needs far less noise than a label."""
LEAST_SCALE = 1e-9
"""Of an error, as a share of the values' range. It keeps an exact fit from dividing by zero."""


@dataclass(frozen=True)
class Warp:
    """Takes a value v to z = log(1 + bend · u) / bend, where u = (v − low) / span. With no bend, z = u.

    A positive bend suits a value with a long upper tail, whose errors grow with it. A negative one suits the reverse.
    """

    low: float
    span: float
    bend: float = 0.0

    def __post_init__(self) -> None:
        if self.span <= 0:
            raise ValueError("the span of the values must be positive")

    @classmethod
    def over(cls, measured: Vector, bend: float = 0.0) -> "Warp":
        return cls(float(measured.min()), float(np.ptp(measured)) or abs(float(measured[0])) or 1.0, bend)

    def apply(self, measured: Array) -> Array:
        shares = (measured - self.low) / self.span
        return np.log(np.maximum(1 + self.bend * shares, 1e-300)) / self.bend if self.bend else shares

    def undo(self, warped: Array) -> Array:
        shares = np.expm1(np.minimum(self.bend * warped, 30)) / self.bend if self.bend else warped
        return self.low + self.span * shares


@dataclass(frozen=True)
class Predictive:
    """Each curve's warped value is Student-t about its `location`.

    `reducible` is the share of its variance that is doubt about the regression function, and not noise.
    """

    warp: Warp
    degrees: float
    location: Vector
    scale: Vector
    reducible: Vector

    def estimates(self, level: float) -> Matrix:
        """The median and the ends of the central interval, (curves, 3), in the value's units."""
        reach = stdtrit(self.degrees, (1 + level) / 2) * np.array([0, -1, 1])
        return self.warp.undo(self.location[:, None] + self.scale[:, None] * reach)

    def belief(self, cuts: Vector, with_draws: bool) -> Belief:
        """A class has the mass between its cuts. A draw fixes the function and the noise level, and leaves a normal."""
        distances = (self.warp.apply(cuts) - self.location[:, None]) / self.scale[:, None]
        mean = _between(stdtr(self.degrees, distances))
        if not with_draws:
            return Belief(mean)
        normals, precisions = _stratified_draws(self.degrees)
        share = self.reducible[:, None, None]
        below = ndtr((distances[:, :, None] * precisions - np.sqrt(share) * normals) / np.sqrt(1 - share + 1e-12))
        return Belief(mean, _between(below).astype(np.float32))


class ValuePosterior(ABC):
    """A posterior that has learnt from the measured value, and so can estimate it."""

    cuts: Vector

    @abstractmethod
    def predictive(self, values: Matrix) -> Predictive:
        """A curve's distribution does not depend on the other rows of `values`."""

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        return self.predictive(values).belief(self.cuts, with_draws)


def estimator_among(members: Sequence[Member]) -> ValuePosterior | None:
    """The member that gives the estimate. A flexible regression does better than one with a β(t), so it comes first."""
    ranked = sorted((member.posterior for member in members), key=lambda each: isinstance(each, LinearPosterior))
    return next((posterior for posterior in ranked if isinstance(posterior, ValuePosterior)), None)


@dataclass(frozen=True)
class ValueCandidate(ClosedForm):
    """`estimates` (curves, 3) are held out, as the probabilities are."""

    estimates: Matrix


def log_evidence(ridge: Ridge, targets: Vector) -> Vector:
    """log p(y) at each noise level λ, for y ~ N(a, σ²(I + K / λ)) and the reference prior p(a, σ²) = 1 / σ².

    With m = (n − 1) / 2 and Q = yᵀ(I + K / λ)⁻¹y for centred y, it is Γ(m) (πQ)^−m n^−½ |I + K / λ|^−½.
    """
    half = (len(targets) - 1) / 2
    determinants = np.log1p(ridge.eigenvalues[:, None] / ridge.noises).sum(axis=0)
    constant = gammaln(half) - np.log(len(targets)) / 2
    return constant - half * np.log(np.pi * residual_squares(ridge, targets)) - determinants / 2


def residual_squares(ridge: Ridge, targets: Vector) -> Vector:
    """Q of `log_evidence`, at each noise level."""
    centred = targets - targets.mean()
    rotated = ridge.vectors.T @ centred
    outside = np.sum((centred - ridge.vectors @ rotated) ** 2)
    return rotated**2 @ (ridge.noises / (ridge.eigenvalues[:, None] + ridge.noises)) + outside + LEAST_SCALE**2


def tune_noise(ridge: Ridge, targets: Vector, groups: Array | None) -> tuple[Ridge, Vector]:
    """The regression at its best noise level alone, and its predictions without each curve or group.

    The evidence chooses. But replicates share their sample's error, which the evidence would take for signal, so with
    groups each greater power of ten is tried too, and the held-out error chooses.
    """
    best = int(log_evidence(ridge, targets).argmax())
    tried = replace(ridge, noises=ridge.noises[[best]] if groups is None else ridge.noises[best::2])
    held_out = tried.held_out(targets[:, None], groups)[:, :, 0].astype(np.float64)
    best = int(((held_out - targets) ** 2).sum(axis=1).argmin())
    return replace(ridge, noises=tried.noises[[best]]), held_out[best]


def _between(below: Array) -> Array:
    return np.maximum(np.diff(below, axis=1, prepend=0, append=1), 0)


@cache
def _stratified_draws(degrees: float) -> tuple[Vector, Vector]:
    """Standard normals, and roots of χ² / degrees. They lie on a lattice, so their average is close to the t."""
    order = np.random.default_rng(0).permutation(N_DRAWS)
    first, second = (order + 0.5) / N_DRAWS, (order * 99 % N_DRAWS + 0.5) / N_DRAWS
    return ndtri(first), np.sqrt(chdtri(degrees, second) / degrees)
