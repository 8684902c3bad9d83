"""The posterior of one regression model at one basis size, as every sampler and evidence method sees it."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

import numba
import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.numerics.compiler import compiled, inner
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.numerics.tiles import TILE, aligned_zeros, from_tiles, multiply, multiply_transposed, to_tiles

LOG_GAP_SD = 2.0
_CURVES_AT_ONCE = 512
ABSENT = -1
"""The label of a curve that takes no part in the likelihood."""
PADDING = -2
"""The same for the rows that fill up the last tile. A likelihood may stop at them."""


class Likelihood(Protocol):
    @property
    def ordered(self) -> bool:
        """One predictor and K − 2 log gaps between cut-points, rather than K − 1 predictors."""

    @staticmethod
    def score(eta: Array, labels: Array, log_gaps: Array, gap_gradient: Array, work: Array, gradient: bool) -> float:
        """A kernel on tiles. With `gradient`, it replaces each predictor in `eta` with ∂ log L / ∂η.

        In double precision it returns the log likelihood. In single precision only the gradient is wanted, and may be
        rough. It sets `gap_gradient` too. `work` has 4K rows of lanes.
        """


class Workspace(NamedTuple):
    """A target laid out for compiled code in one precision. Each thread needs its own.

    `score` is the likelihood as a function pointer, so that one compiled sampler serves every family.
    """

    score: Any
    design: Array
    labels: Array
    precision: Array
    coupling: Any
    eta: Array
    work: Array
    shared: Array


@dataclass(frozen=True)
class Target:
    """A linear predictor on `design`, shape (curves, features), with a normal prior of sd `prior_sd` (features,).

    A point is the coefficients, shape (predictors, features) and flattened, then any log gaps. For unordered classes
    predictor k is θ_k − θ_K. Independent priors on all K vectors give these the covariance (I + 11ᵀ) ⊗ diag(sd²).
    """

    likelihood: Likelihood
    design: Matrix
    labels: Indices
    n_classes: int
    prior_sd: Vector

    @property
    def n_predictors(self) -> int:
        return 1 if self.likelihood.ordered else self.n_classes - 1

    @property
    def n_coefficients(self) -> int:
        return self.n_predictors * self.design.shape[1]

    @property
    def n_gaps(self) -> int:
        return self.n_classes - 1 - self.n_predictors

    @property
    def dimension(self) -> int:
        return self.n_coefficients + self.n_gaps

    @property
    def coupling(self) -> float:
        """c in the prior precision (I − c 11ᵀ) ⊗ diag(1 / sd²)."""
        return 0.0 if self.likelihood.ordered else 1 / self.n_classes

    @property
    def log_prior_constant(self) -> float:
        """What the compiled density leaves out."""
        log_volume = self.n_predictors * np.log(self.prior_sd).sum() + self.n_gaps * math.log(LOG_GAP_SD)
        log_volume -= self.design.shape[1] * math.log1p(-self.coupling * self.n_predictors) / 2
        return float(-log_volume - self.dimension * math.log(2 * math.pi) / 2)

    def split(self, points: Array) -> tuple[Array, Array]:
        """Points (..., dimension) as coefficients (..., predictors, features) and log gaps (..., gaps)."""
        shape = (*points.shape[:-1], self.n_predictors, self.design.shape[1])
        return points[..., : self.n_coefficients].reshape(shape), points[..., self.n_coefficients :]

    def workspace(self, dtype: Any) -> Workspace:
        design = to_tiles(self.design, dtype)
        labels = to_tiles(self.labels[:, None], dtype, PADDING)
        eta = aligned_zeros((len(design), self.n_predictors, TILE), dtype)
        work = aligned_zeros((4 * self.n_classes, WIDTH), dtype)
        precision = (self.prior_sd**-2.0).astype(dtype)
        return Workspace(
            _score_pointer(self.likelihood.score, dtype),
            design,
            labels,
            precision,
            dtype(self.coupling),
            eta,
            work,
            np.empty_like(precision),
        )

    def kernel(self, dtype: Any) -> Any:
        """`log_density` as a function pointer. A kernel that called it by name would compile all of it again."""
        if dtype not in _density_pointers:
            vector = numba.from_dtype(np.dtype(dtype))[::1]
            space = numba.typeof(self.workspace(dtype))
            _density_pointers[dtype] = _pointer(log_density, space, vector, vector, numba.boolean)
        return _density_pointers[dtype]

    def log_density(self, points: Matrix, gradients: Matrix | None = None) -> Vector:
        """log likelihood + log prior at each of `points`, shape (points, dimension). Fills `gradients` if given."""
        values, points = np.empty(len(points)), np.ascontiguousarray(points)
        out = np.empty((1, self.dimension)) if gradients is None else gradients
        _log_densities(self.kernel(np.float64), self.workspace(np.float64), points, values, out, gradients is not None)
        return values + self.log_prior_constant

    def curvature(self, point: Vector) -> Matrix:
        """Minus the Hessian of the log density, shape (dimension, dimension). Only its upper triangle is set.

        A curve's likelihood depends on few numbers, so their second derivatives are differences of the exact
        gradient, and a family need not supply them. With w_kl = −∂² log L / ∂η_k ∂η_l for each curve, block (k, l) is
        Zᵀ diag(w_kl) Z plus the prior's precision.
        """
        (curves, features), space = self.design.shape, self.workspace(np.float64)
        coefficients, log_gaps = self.split(point)
        eta, by_feature = coefficients @ space.design, np.ascontiguousarray(self.design.T)

        def slopes(moved: int | None, step: float = 0.0) -> tuple[Matrix, Vector]:
            shift = step * (np.arange(self.n_classes - 1) == moved)
            eta_slope, gap_slope = eta + shift[: self.n_predictors, None], np.zeros(self.n_gaps)
            gaps = log_gaps + shift[self.n_predictors :]
            self.likelihood.score(eta_slope, space.labels, gaps, gap_slope, space.work, True)
            return from_tiles(eta_slope, curves), gap_slope

        step, (eta_slope, gap_slope) = 1e-6, slopes(None)
        result, prior = np.zeros((self.dimension, self.dimension)), np.eye(self.n_predictors) - self.coupling
        places = np.arange(self.n_coefficients).reshape(self.n_predictors, features)
        result[places[:, None], places] = np.triu(prior)[:, :, None] * space.precision
        for k in range(self.n_predictors):
            weights, rows = (eta_slope - slopes(k, step)[0]) / step, slice(k * features, (k + 1) * features)
            result[rows, rows.start : self.n_coefficients] += _weighted_products(by_feature, weights[:, k:].T.copy())
        for gap in range(self.n_gaps):
            (moved_eta, moved_gaps), column = slopes(self.n_predictors + gap, step), self.n_coefficients + gap
            result[:features, column] = self.design.T @ (eta_slope - moved_eta)[:, 0] / step
            result[features:, column] = (gap_slope - moved_gaps) / step
            result[column, column] += LOG_GAP_SD**-2
        return result


def _weighted_products(by_feature: Matrix, weights: Matrix) -> Matrix:
    """Zᵀ diag(w) Z for each row w of `weights`, side by side, from Zᵀ. A few curves at a time stay in the cache."""
    features, curves = by_feature.shape
    result = np.zeros((features, len(weights) * features))
    for start in range(0, curves, _CURVES_AT_ONCE):
        some = slice(start, start + _CURVES_AT_ONCE)
        weighted = weights[:, None, some] * by_feature[:, some]
        result += by_feature[:, some] @ weighted.reshape(result.shape[1], -1).T
    return result


_density_pointers: dict[Any, Any] = {}


@cache
def _score_pointer(score: Any, dtype: Any) -> Any:
    real = numba.from_dtype(np.dtype(dtype))
    return _pointer(score, real[:, :, ::1], real[:, :, ::1], real[::1], real[::1], real[:, ::1], numba.boolean)


def _pointer(kernel: Any, *arguments: Any) -> Any:
    pointer: Any = numba.types.CompileResultWAP(kernel.get_compile_result(numba.float64(*arguments)))
    # Spares Numba from working the type out again on every call.
    pointer._numba_type_ = numba.typeof(pointer)
    return pointer


@inner
def log_density(space: Workspace, point: Array, gradient: Array, with_gradient: bool) -> float:
    """The log density without its constant. `point` and `gradient` are in the workspace's precision.

    For one feature, with coefficients θ across the predictors, the prior adds −½ θᵀ(I − c 11ᵀ)θ / sd².
    """
    # Unsigned indices spare each access a test for a negative one.
    features, predictors = np.uintp(len(space.precision)), np.uintp(space.eta.shape[1])
    count = features * predictors
    multiply(space.design, point, space.eta, False)
    value = space.score(space.eta, space.labels, point[count:], gradient[count:], space.work, with_gradient)
    shared = space.shared
    for j in range(features):
        shared[j] = 0.0
    for k in range(predictors):
        for j in range(features):
            shared[j] += point[k * features + j]
    for k in range(predictors):
        for j in range(features):
            at = k * features + j
            gradient[at] = (space.coupling * shared[j] - point[at]) * space.precision[j]
            value += 0.5 * gradient[at] * point[at]
    for gap in range(count, np.uintp(len(point))):
        gradient[gap] -= point[gap] / LOG_GAP_SD**2
        value -= 0.5 * (point[gap] / LOG_GAP_SD) ** 2
    if with_gradient:
        multiply_transposed(space.design, space.eta, gradient, False)
    return value


@compiled
def _log_densities(
    density: Any, space: Workspace, points: Matrix, values: Vector, out: Matrix, gradients: bool
) -> None:
    for i in range(len(points)):
        values[i] = density(space, points[i], out[i if gradients else 0], gradients)
