"""exp, log, the normal distribution function and softmax for compiled code, in single or double precision.

Calls into the C library take one number at a time; these take whole lanes, and are as accurate as the type allows
to within two digits.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from curvewise.engine.arrays import Singles, Vector
from curvewise.engine.numerics.compiler import inlined, inner
from curvewise.engine.numerics.lanes import (
    WIDTH,
    Lanes,
    as_scalar,
    binary_exponent,
    by_precision,
    filled,
    load,
    magnitude,
    maximum,
    minimum,
    nearest_integer,
    one_lane,
    polynomial,
    power_of_two,
    store,
    where,
)

LN_2 = math.log(2)
NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)
_TAIL_KNEE = 4.0


def _interpolate(function: object, degree: int, reach: float) -> tuple[float, ...]:
    """Power-series coefficients of the Chebyshev interpolant on [−reach, reach], which is nearly minimax."""
    series = Chebyshev.interpolate(function, degree, domain=[-reach, reach])  # type: ignore[call-overload]
    return tuple(map(float, series.convert(kind=Polynomial).coef))


def _flattened_tail(u: np.ndarray) -> np.ndarray:
    t = (u + 1) / 2
    return erfcx(_TAIL_KNEE * (1 / t - 1) / math.sqrt(2)) / (2 * t)


_EXP_SINGLE = _interpolate(np.exp, 5, LN_2 / 2)
_EXP_DOUBLE = tuple(1 / math.factorial(power) for power in range(12))
_EXP2_ROUGH, _EXP2_DOUBLE = (_interpolate(np.exp2, degree, 0.5) for degree in (3, 10))
_ATANH_SINGLE, _ATANH_DOUBLE = (tuple(2 / (2 * term + 1) for term in range(terms)) for terms in (4, 9))
_TAIL_SINGLE, _TAIL_DOUBLE = (_interpolate(_flattened_tail, degree, 1.0) for degree in (8, 19))


@inlined
def exp(x: Lanes) -> Lanes:
    """eˣ, and exactly 0 once it is so small that products with it would be subnormal, which is slow."""
    floor = by_precision(x, -60.0, -600.0)
    clipped = minimum(maximum(x, floor), by_precision(x, 88.0, 709.0))
    n = nearest_integer(clipped * (1 / LN_2))
    remainder = clipped - n * LN_2
    return where(x < floor, 0.0, polynomial(remainder, by_precision(x, _EXP_SINGLE, _EXP_DOUBLE)) * power_of_two(n))


@inlined
def falling_exp(x: Lanes) -> Lanes:
    """eˣ for x ≤ 0, as a term of a sum that is at least 1. In single precision it has the four digits of a gradient."""
    octaves = maximum(x, by_precision(x, -40.0, -100.0)) * (1 / LN_2)
    n = nearest_integer(octaves)
    return polynomial(octaves - n, by_precision(x, _EXP2_ROUGH, _EXP2_DOUBLE)) * power_of_two(n)


@inlined
def log(x: Lanes) -> Lanes:
    """log x for positive normal numbers, by log m = 2 atanh((m − 1) / (m + 1)) with m within √2 of 1."""
    n = binary_exponent(x * math.sqrt(2))
    scale = power_of_two(n)
    ratio = (x - scale) / (x + scale)
    return n * LN_2 + ratio * polynomial(ratio * ratio, by_precision(x, _ATANH_SINGLE, _ATANH_DOUBLE))


@inlined
def scaled_tail(x: Lanes) -> Lanes:
    """Φ(−|x|) exp(x²/2), which falls only as 1/|x| and so never underflows."""
    t = _TAIL_KNEE / (_TAIL_KNEE + magnitude(x))
    return t * polynomial(2.0 * t - 1.0, by_precision(x, _TAIL_SINGLE, _TAIL_DOUBLE))


@inlined
def normal_cdf(x: Lanes) -> Lanes:
    tail = scaled_tail(x) * exp(-0.5 * x * x)
    return where(x < 0.0, tail, 1.0 - tail)


@inlined
def normal_cdf_parts(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """(m, e, d) with Φ(x) = m exp(e) and φ(x) = d exp(e), where m stays far from underflow."""
    exponent = -0.5 * x * x
    bell, tail, left = exp(exponent), scaled_tail(x), x < 0.0
    return where(left, tail, 1.0 - tail * bell), where(left, exponent, 0.0), where(left, 1.0, bell) * NORMAL_PEAK


@inlined
def exp64(x: float) -> float:
    """For a plain loop, which the compiler can then turn into vector instructions itself."""
    return as_scalar(exp(one_lane(np.float64(x))))


@inner
def softmax(scores: Vector) -> None:
    best, normaliser = -np.inf, 0.0
    for k in range(len(scores)):
        best = max(best, scores[k])
    for k in range(len(scores)):
        scores[k] = np.exp(scores[k] - best)
        normaliser += scores[k]
    for k in range(len(scores)):
        scores[k] /= normaliser


@inner
def softmax_draws(scores: Singles) -> None:
    """`scores` has shape (classes, draws), with a whole number of lanes of draws."""
    n_classes, n_draws = scores.shape
    for draw in range(0, n_draws, WIDTH):
        largest, normalisers = filled(scores, -np.inf), filled(scores, 0.0)
        for k in range(n_classes):
            largest = maximum(load(scores, (k, draw)), largest)
        for k in range(n_classes):
            odds = exp(load(scores, (k, draw)) - largest)
            normalisers += odds
            store(scores, (k, draw), odds)
        for k in range(n_classes):
            store(scores, (k, draw), load(scores, (k, draw)) / normalisers)
