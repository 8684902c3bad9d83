"""The posterior mode, and the normal approximation around it with its evidence."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.numerics.compiler import compiled, subroutine
from curvewise.engine.samplers.target import Target, Workspace

# The mode is found when no more than about this much log density is left to gain.
_TOLERANCE = 1e-4
_MEMORY = 12
_STEPS_PER_HESSIAN = 40
_MOST_HESSIANS = 12

# c. MacKay's π / 8 gives the best centre; less keeps the walls stiff enough for long steps.
_MODERATION = 0.05


@dataclass(frozen=True)
class Laplace:
    """`factor` is lower triangular, and `factor @ factor.T` is minus the Hessian at `mode`."""

    mode: Vector
    factor: Matrix
    log_evidence: float

    @cached_property
    def root(self) -> Matrix:
        """Upper triangular, and `root @ root.T` is the covariance."""
        return lapack.dtrtri(self.factor.T)[0]

    def point_at(self, positions: Array) -> Array:
        """From coordinates, on the last axis, in which the approximation is standard normal."""
        return self.mode + positions @ self.root.T


def laplace(target: Target, start: Vector | None = None, factor: Matrix | None = None) -> Laplace:
    """`start` and `factor` may come from a similar target, such as the same one with another prior scale.

    The log evidence is log p(mode) + (d / 2) log 2π − ½ log |H|, with H minus the Hessian.
    """
    mode, peak = _find_mode(target, np.zeros(target.dimension) if start is None else start, factor)
    factor = _curvature_factor(target, mode)
    log_volume = target.dimension * math.log(2 * math.pi) / 2 - np.log(factor.diagonal()).sum()
    return Laplace(mode, factor, float(peak + log_volume))


def _find_mode(target: Target, start: Vector, factor: Matrix | None) -> tuple[Vector, float]:
    """The mode and its log density.

    A Hessian costs as much as hundreds of gradients, so each one preconditions many quasi-Newton steps.
    """
    point, space = start.copy(), target.workspace(np.float64)
    for _ in range(_MOST_HESSIANS):
        if factor is None:
            factor = _curvature_factor(target, point)
        peak, found = _climb(target.kernel(np.float64), space, factor, point)
        if found:
            break
        factor = None
    return point, peak + target.log_prior_constant


def _curvature_factor(target: Target, point: Vector) -> Array:
    curvature = target.curvature(point)
    diagonal = np.maximum(abs(curvature.diagonal()), 1e-300)
    # Away from the mode the ordered probit is not concave in its log gaps.
    for damping in 10.0 ** np.arange(-6, 12):
        try:
            return np.linalg.cholesky(curvature.T)
        except np.linalg.LinAlgError:
            np.fill_diagonal(curvature, diagonal * (1 + damping))
    raise FloatingPointError("the posterior's curvature is not finite")


@compiled
def _climb(log_density: Any, space: Workspace, factor: Matrix, point: Vector) -> tuple[float, bool]:
    """L-BFGS (Nocedal 1980) with backtracking, which moves `point`. Gives its log density and if it is the mode.

    The two loops over the past are Nocedal and Wright's algorithm 7.4, with (factor factorᵀ)⁻¹ between them as the
    first guess at the inverse Hessian. For each past step, `moves` is s, `changes` y, `weights` ρ = 1 / sᵀy, and
    `shares` α. `gain` is twice what a Newton step would add to the log density.
    """
    size = len(point)
    moves, changes = np.zeros((_MEMORY, size)), np.zeros((_MEMORY, size))
    weights, shares = np.zeros(_MEMORY), np.zeros(_MEMORY)
    gradient, next_gradient, trial, direction = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    value = log_density(space, point, gradient, True)
    for iteration in range(_STEPS_PER_HESSIAN):
        _combine(direction, gradient, 0.0, gradient)
        for past in range(iteration - 1, max(iteration - _MEMORY, 0) - 1, -1):
            slot = past % _MEMORY
            shares[slot] = weights[slot] * _dot(moves[slot], direction)
            _combine(direction, direction, -shares[slot], changes[slot])
        _solve(factor, direction)
        for past in range(max(iteration - _MEMORY, 0), iteration):
            slot = past % _MEMORY
            _combine(direction, direction, shares[slot] - weights[slot] * _dot(changes[slot], direction), moves[slot])
        gain, length, next_value = _dot(gradient, direction), 1.0, value
        if gain < _TOLERANCE:
            return value, True
        while True:
            _combine(trial, point, length, direction)
            next_value = log_density(space, trial, next_gradient, True)
            if next_value >= value + 1e-4 * length * gain:
                break
            length *= 0.3
            if length < 1e-12:
                return value, False
        slot, value = iteration % _MEMORY, next_value
        for i in range(size):
            moves[slot, i], changes[slot, i] = trial[i] - point[i], gradient[i] - next_gradient[i]
            point[i], gradient[i] = trial[i], next_gradient[i]
        bend = _dot(moves[slot], changes[slot])
        weights[slot] = 1 / bend if bend > 0 else 0.0
    return value, False


@subroutine
def _dot(left: Vector, right: Vector) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@subroutine
def _combine(out: Vector, base: Vector, multiple: float, other: Vector) -> None:
    for i in range(len(out)):
        out[i] = base[i] + multiple * other[i]


@subroutine
def _solve(factor: Matrix, vector: Vector) -> None:
    """Replace `vector` with (factor factorᵀ)⁻¹ vector."""
    for i in range(len(vector)):
        vector[i] = (vector[i] - _dot(factor[i, :i], vector)) / factor[i, i]
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= factor[i, i]
        row, solved = factor[i], vector[i]
        for j in range(i):
            vector[j] -= solved * row[j]


def moderated_laplace(target: Target, start: Vector | None = None) -> Laplace:
    """A normal approximation that suits separable classes. Only the sampler's speed depends on it.

    When classes are separable, each curve's likelihood is a wall, and the posterior is the prior within the walls. Its
    mode lies in a corner, so the curvature there overrates the nearest walls and misses the rest. What a wall does to
    the bulk is better told by its average over the posterior: if a predictor η has variance σ², that is close to the
    same link at η / √(1 + cσ²), the moderated output of MacKay (1992). So the features of each curve with cσ² over 1
    are divided by √(cσ²), and Laplace's method is used again.
    """
    plain = laplace(target, start)
    smoothed = moderated(target, plain)
    return plain if smoothed is target else laplace(smoothed, plain.mode, plain.factor)


def moderated(target: Target, plain: Laplace) -> Target:
    """The target itself if no wall is sharp, or if there are cut-points, which would have to shrink too."""
    if target.n_gaps:
        return target
    shrinkage = np.sqrt(np.maximum(_MODERATION * _predictor_variances(target, plain), 1))
    return target if shrinkage.max() < 2 else replace(target, design=target.design / shrinkage[:, None])


def _predictor_variances(target: Target, fit: Laplace) -> Vector:
    """For each curve, the variance of η_k − η_l, averaged over pairs of classes.

    With Σ_kl the covariance of the coefficients of predictors k and l, and η_K = 0, the sum over pairs is
    zᵀ(K Σ_k Σ_kk − Σ_kl Σ_kl)z.
    """
    roots, classes = fit.root.reshape(target.n_predictors, -1, target.dimension), target.n_predictors + 1
    summed = roots.sum(axis=0)
    over_pairs = classes * (roots @ roots.transpose(0, 2, 1)).sum(axis=0) - summed @ summed.T
    return np.abs(((target.design @ over_pairs) * target.design).sum(axis=1)) / (classes * (classes - 1) / 2)
