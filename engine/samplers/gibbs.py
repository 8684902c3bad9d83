"""Latent-variable Gibbs steps for the probit models (Albert and Chib 1993; McCulloch and Rossi 1994).

Given the latent W, a probit is a normal linear model: (3.4) and (3.13) of Li and Ghosal. Its errors have variance 1
for ordered classes, and covariance Σ = I + 11ᵀ for unordered ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.numerics.compiler import compiled, inlined
from curvewise.engine.samplers.target import Target


class Augmented(NamedTuple):
    """`design` has shape (features, curves). `root @ root.T` is the covariance of one predictor's θ given W."""

    design: Matrix
    labels: Indices
    root: Matrix
    ordered: bool


def augment(target: Target) -> Augmented:
    factor = np.linalg.cholesky(_row_precision(target))
    root = solve_triangular(factor, np.eye(len(factor)), lower=True).T
    design, labels = np.ascontiguousarray(target.design.T, np.float64), np.ascontiguousarray(target.labels, np.int64)
    return Augmented(design, labels, np.ascontiguousarray(root), target.likelihood.ordered)


def conditional_precision(target: Target) -> Array:
    """The precision of all the coefficients given W."""
    return np.kron(np.eye(target.n_predictors) - target.coupling, _row_precision(target))


def starting_latent(target: Target, point: Vector) -> Matrix:
    """A W, shape (predictors, curves), near the predictors and in agreement with unordered labels."""
    utilities = np.vstack([target.split(point)[0] @ target.design.T, np.zeros(len(target.labels))])
    if not target.likelihood.ordered:
        utilities[target.labels, np.arange(len(target.labels))] = utilities.max(axis=0) + 0.1
    return utilities[:-1] - utilities[-1]


def _row_precision(target: Target) -> Matrix:
    precision = target.design.T @ target.design + np.diag(target.prior_sd**-2.0)
    # Under a very wide prior, collinear features leave nothing but rounding error on the diagonal of the factor.
    return precision + np.diag(1e-13 * precision.diagonal())


@compiled
def gibbs_step(model: Augmented, point: Vector, latent: Matrix, mean: Vector, rng: np.random.Generator) -> None:
    """Draw `latent` given `point`, then the coefficients of `point` given `latent`, whose mean is left in `mean`."""
    design, (features, curves), predictors = model.design, model.design.shape, len(latent)
    eta = np.zeros((predictors, curves))
    for k in range(predictors):
        for j in range(features):
            coefficient = point[k * features + j]
            for i in range(curves):
                eta[k, i] += coefficient * design[j, i]
    if model.ordered:
        _draw_ordered(eta[0], model.labels, point[features:], latent[0], rng)
    else:
        _draw_unordered(eta, model.labels, latent, rng)

    root, shared, white, noise = model.root, np.zeros(features), np.empty(features), np.empty(features)
    for j in range(0 if model.ordered else features):
        shared[j] = rng.standard_normal()
    for k in range(predictors):
        white[:] = 0.0
        for j in range(features):
            moment = 0.0
            for i in range(curves):
                moment += design[j, i] * latent[k, i]
            for a in range(j, features):
                white[a] += root[j, a] * moment
            noise[j] = shared[j] + rng.standard_normal()
        for j in range(features):
            centre = deviation = 0.0
            for a in range(j, features):
                centre += root[j, a] * white[a]
                deviation += root[j, a] * noise[a]
            mean[k * features + j], point[k * features + j] = centre, centre + deviation


@compiled
def _draw_ordered(eta: Vector, labels: Indices, log_gaps: Vector, latent: Vector, rng: np.random.Generator) -> None:
    """(3.5): each W lies between its class's cut-points."""
    cutpoints = np.zeros(len(log_gaps) + 3)
    cutpoints[0], cutpoints[-1] = -math.inf, math.inf
    for gap in range(len(log_gaps)):
        cutpoints[gap + 2] = cutpoints[gap + 1] + math.exp(log_gaps[gap])
    for i in range(len(eta)):
        latent[i] = eta[i] + truncated_normal(cutpoints[labels[i]] - eta[i], cutpoints[labels[i] + 1] - eta[i], rng)


@compiled
def _draw_unordered(eta: Matrix, labels: Indices, latent: Matrix, rng: np.random.Generator) -> None:
    """(3.14): each component in turn given the others, so that the curve's own class stays the largest."""
    predictors, curves = eta.shape
    sd = math.sqrt(1 + 1 / predictors)
    for i in range(curves):
        own, errors = labels[i], 0.0
        for k in range(predictors):
            errors += latent[k, i] - eta[k, i]
        for k in range(predictors):
            errors -= latent[k, i] - eta[k, i]
            centre, lower, upper = eta[k, i] + errors / predictors, -math.inf, math.inf
            if k == own:
                lower = 0.0
                for rival in range(predictors):
                    if rival != k:
                        lower = max(lower, latent[rival, i])
            else:
                upper = latent[own, i] if own < predictors else 0.0
            latent[k, i] = centre + sd * truncated_normal((lower - centre) / sd, (upper - centre) / sd, rng)
            errors += latent[k, i] - eta[k, i]


@inlined
def truncated_normal(lower: float, upper: float, rng: np.random.Generator) -> float:
    """An exact draw by rejection (Robert 1995). Inverting Φ would fail beyond about 8 sd.

    A standard normal draw between `lower` and `upper`, either of which may be infinite.

    At least four proposals in ten are accepted. The tests are written so that a NaN ends the loop.
    """
    sign = 1.0
    if lower + upper < 0.0:
        sign, lower, upper = -1.0, -upper, -lower
    width = upper - lower
    if lower < 0.0 and width > 2.0:
        while True:
            x = rng.standard_normal()
            if lower <= x <= upper:
                return sign * x
    if lower < 0.0:
        while True:
            x = lower + width * rng.random()
            if not x * x > 2 * rng.standard_exponential():
                return sign * x
    shift = 2 / (lower + math.sqrt(lower * lower + 4))
    rate = lower + shift
    while True:
        # An exponential, wrapped round the interval, is the same exponential truncated to it.
        excess = rng.standard_exponential() / rate
        if excess > width:
            excess = excess % width if width > 0.0 else 0.0
        if not (excess - shift) ** 2 > 2 * rng.standard_exponential():
            return sign * (lower + excess)
