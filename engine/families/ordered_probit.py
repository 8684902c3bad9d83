"""The ordered probit model: P(class k) = Φ(γ_k − η) − Φ(γ_{k−1} − η), with γ₁ = 0 and the gaps on a log scale."""

import math

from curvewise.engine.arrays import Array, Singles
from curvewise.engine.evidence.methods import GIBBS
from curvewise.engine.numerics.compiler import inlined, inner
from curvewise.engine.numerics.lanes import (
    WIDTH,
    Lanes,
    by_precision,
    filled,
    load,
    maximum,
    minimum,
    store,
    total,
    where,
)
from curvewise.engine.numerics.special import NORMAL_PEAK, exp, log, normal_cdf, scaled_tail
from curvewise.engine.numerics.tiles import TILE
from curvewise.engine.regression.family import Regression
from curvewise.engine.samplers.target import PADDING
from curvewise.engine.stored import stored

# Stands for an infinite cut-point; its square still fits in single precision.
_FAR = 1e18


@inlined
def _interval(lower: Lanes, upper: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """(m, e, a, b) with Φ(upper) − Φ(lower) = m exp(e), φ(lower) = a exp(e) and φ(upper) = b exp(e).

    The interval is reflected to the left of 0, where the difference loses no digits.
    """
    reflect = lower + upper > 0.0
    far, near = where(reflect, 0.0 - upper, lower), where(reflect, 0.0 - lower, upper)
    left = near < 0.0
    exponent = where(left, -0.5 * near * near, 0.0)
    near_bell, far_bell = where(left, 1.0, exp(-0.5 * near * near)), exp(-0.5 * far * far - exponent)
    near_tail = scaled_tail(near) * near_bell
    mass = maximum(where(left, near_tail, 1.0 - near_tail) - scaled_tail(far) * far_bell, 1e-30)
    lower_bell, upper_bell = where(reflect, near_bell, far_bell), where(reflect, far_bell, near_bell)
    return mass, exponent, lower_bell * NORMAL_PEAK, upper_bell * NORMAL_PEAK


@inner
def score(eta: Array, labels: Array, log_gaps: Array, gap_gradient: Array, work: Array, gradient: bool) -> float:
    cuts = len(log_gaps) + 1
    zero = log_likelihood = filled(eta, 0.0)
    # The first rows of `work` hold the cut-points, and the next the gradient with respect to each.
    cutpoint = 0.0
    for c in range(cuts):
        if c > 0:
            gap_gradient[c - 1] = math.exp(log_gaps[c - 1])
            cutpoint += gap_gradient[c - 1]
        store(work, (c, 0), filled(eta, cutpoint))
        store(work, (cuts + c, 0), zero)
    for block in range(len(eta)):
        masses = filled(eta, 1.0)
        for i in range(0, TILE, WIDTH):
            if labels[block, 0, i] == PADDING:
                break
            label, predictor = load(labels, (block, 0, i)), load(eta, (block, 0, i))
            # An absent curve matches no cut-point, so it has probability 1 and no gradient.
            lower, upper = filled(eta, -_FAR), filled(eta, _FAR)
            for c in range(cuts):
                distance = load(work, (c, 0)) - predictor
                lower, upper = where(label == c + 1, distance, lower), where(label == c, distance, upper)
            mass, exponent, lower_density, upper_density = _interval(lower, upper)
            masses *= mass
            log_likelihood += exponent
            if gradient:
                share = 1.0 / mass
                lower_slope, upper_slope = (0.0 - lower_density) * share, upper_density * share
                store(eta, (block, 0, i), 0.0 - lower_slope - upper_slope)
                for c in range(1, cuts):
                    slope = where(label == c, upper_slope, where(label == c + 1, lower_slope, 0.0))
                    store(work, (cuts + c, 0), load(work, (cuts + c, 0)) + slope)
        if by_precision(zero, False, True):
            log_likelihood += log(masses)
    # A gap moves every cut-point above it, and its derivative in its own logarithm is itself.
    above = 0.0
    for c in range(cuts - 1, 0, -1):
        above += total(load(work, (cuts + c, 0)))
        gap_gradient[c - 1] *= above
    return float(total(log_likelihood))


@inner
def probabilities(eta: Singles, cutpoints: Singles, out: Singles) -> None:
    curves, classes, draws = out.shape
    for curve in range(curves):
        for i in range(0, draws, WIDTH):
            predictor = load(eta, (curve, 0, i))
            below, above = filled(eta, 0.0), filled(eta, 1.0)
            for k in range(classes - 1):
                distance = load(cutpoints, (k, i)) - predictor
                next_below, next_above = normal_cdf(distance), normal_cdf(0.0 - distance)
                mass = where(below < 0.5, next_below - below, above - next_above)
                store(out, (curve, k, i), minimum(maximum(mass, 0.0), 1.0))
                below, above = next_below, next_above
            store(out, (curve, classes - 1, i), above)


@stored("ordered_probit")
class OrderedProbit(Regression):
    name = "ordered_probit"
    ordered = True
    classic = GIBBS
    score = staticmethod(score)
    probabilities = staticmethod(probabilities)


ORDERED_PROBIT = OrderedProbit()
