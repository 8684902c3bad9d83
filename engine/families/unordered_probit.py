"""The unordered probit model: P(class k) = ∫ φ(u) Π_{l≠k} Φ(u + η_k − η_l) du, with η_K = 0.

The likelihood uses Gauss–Hermite nodes centred and scaled at the integrand's mode (Liu and Pierce 1994). Fixed nodes
would miss the integrand altogether when a curve is confidently misclassified.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from curvewise.engine.arrays import Array, Matrix, Singles
from curvewise.engine.evidence.methods import GIBBS
from curvewise.engine.numerics.compiler import compiled, inlined, inner
from curvewise.engine.numerics.lanes import (
    WIDTH,
    Lanes,
    by_precision,
    filled,
    load,
    maximum,
    minimum,
    square_root,
    store,
    total,
    where,
)
from curvewise.engine.numerics.special import NORMAL_PEAK, exp, log, normal_cdf_parts
from curvewise.engine.numerics.tiles import TILE
from curvewise.engine.regression.family import Regression
from curvewise.engine.samplers.target import PADDING
from curvewise.engine.stored import stored


def _rules(counts: tuple[int, ...]) -> Matrix:
    """Row q holds the rule with q nodes, centre first: its nodes, and the log weights that integrate against du."""
    rules = np.zeros((max(counts) + 1, 2, max(counts)))
    for count in counts:
        nodes, weights = hermegauss(count)
        order = np.argsort(abs(nodes))
        rules[count, :, :count] = nodes[order], (np.log(weights * NORMAL_PEAK) + nodes**2 / 2)[order]
    return rules


# The more rivals a class has, the more skewed the integrand: nodes for up to 2, up to 8, and more rivals.
_ROUGH_NODES, _EXACT_NODES = (3, 4, 5), (10, 16, 24)
_RULES = _rules(_ROUGH_NODES + _EXACT_NODES)


@inlined
def _mode(work: Array, rivals: int, steps: int) -> tuple[Lanes, Lanes]:
    """The integrand's mode and width, given the margins η_k − η_l in the first rows of `work`.

    The log integrand's slope is convex, so Newton's method climbs to the mode from this start without overshooting.
    """
    u = curvature = filled(work, 0.0)
    for rival in range(rivals):
        u = maximum(u, -0.5 * load(work, (rival, 0)))
    for _ in range(steps):
        slope, curvature = 0.0 - u, filled(work, 1.0)
        for rival in range(rivals):
            x = u + load(work, (rival, 0))
            mantissa, _exponent, density = normal_cdf_parts(x)
            hazard = density / mantissa
            slope += hazard
            curvature += minimum(maximum(hazard * (hazard + x), 0.0), 1.0)
        u += slope / curvature
    return u, 1.0 / square_root(curvature)


@inlined
def _integrate(work: Array, rivals: int, gradient: bool) -> Lanes:
    """The log probability. Its derivative in each margin is left in the second `rivals` rows of `work`."""
    zero, skew = filled(work, 0.0), (rivals > 2) + (rivals > 8)
    count = by_precision(zero, _ROUGH_NODES, _EXACT_NODES)[skew]
    mode, width = _mode(work, rivals, by_precision(zero, 1, 2) + skew + (rivals > 40))
    mass = reference = zero
    for rival in range(rivals):
        store(work, (rivals + rival, 0), zero)
    for node in range(count):
        u = mode + width * _RULES[count, 0, node]
        product, log_factor = filled(work, 1.0), _RULES[count, 1, node] - 0.5 * u * u
        for rival in range(rivals):
            mantissa, exponent, density = normal_cdf_parts(u + load(work, (rival, 0)))
            product *= mantissa
            log_factor += exponent
            if gradient:
                store(work, (2 * rivals + rival, 0), density / mantissa)
            if rival % by_precision(zero, 5, 20) == by_precision(zero, 4, 19):
                product, log_factor = filled(work, 1.0), log_factor + log(product)
        if node == 0:
            reference = log_factor
        weight = product * exp(minimum(log_factor - reference, 60.0))
        mass += weight
        for rival in range(rivals if gradient else 0):
            term = weight * load(work, (2 * rivals + rival, 0))
            store(work, (rivals + rival, 0), load(work, (rivals + rival, 0)) + term)
    for rival in range(rivals if gradient else 0):
        store(work, (rivals + rival, 0), load(work, (rivals + rival, 0)) / mass)
    return reference + log(mass * width) if by_precision(zero, False, True) else zero


@inner
def score(eta: Array, labels: Array, log_gaps: Array, gap_gradient: Array, work: Array, gradient: bool) -> float:
    blocks, rivals, _ = eta.shape
    zero = log_likelihood = filled(eta, 0.0)
    for block in range(blocks):
        for i in range(0, TILE, WIDTH):
            if labels[block, 0, i] == PADDING:
                break
            label, own = load(labels, (block, 0, i)), zero
            for k in range(rivals):
                own = where(label == k, load(eta, (block, k, i)), own)
            # Rival k is class k below a curve's own class, and class k + 1 from there on.
            for k in range(rivals):
                following = load(eta, (block, k + 1, i)) if k + 1 < rivals else zero
                store(work, (k, 0), own - where(label > k, load(eta, (block, k, i)), following))
            log_likelihood += where(label < 0.0, 0.0, _integrate(work, rivals, gradient))
            if gradient:
                own_slope = previous = zero
                for k in range(rivals):
                    own_slope += load(work, (rivals + k, 0))
                for k in range(rivals):
                    slope = load(work, (rivals + k, 0))
                    residual = where(label == k, own_slope, 0.0 - where(label > k, slope, previous))
                    store(eta, (block, k, i), where(label < 0.0, 0.0, residual))
                    previous = slope
    return float(total(log_likelihood))


@compiled
def probabilities(eta: Singles, cutpoints: Singles, out: Singles) -> None:
    """All classes at once: P(k) = ∫ F(u) φ(u − η_k) / Φ(u − η_k) du, where F is the law of the largest utility.

    The trapezoid rule converges geometrically for so smooth an integrand, and the classes share its nodes.
    """
    curves, classes, draws = out.shape
    zero, hazards = filled(eta, 0.0), np.empty((classes, WIDTH), np.float32)
    spacing = 0.6 if classes < 10 else 0.4
    for curve in range(curves):
        for i in range(0, draws, WIDTH):
            largest = mass = zero
            for k in range(classes - 1):
                largest = maximum(largest, load(eta, (curve, k, i)))
            for k in range(classes):
                store(out, (curve, k, i), zero)
            for node in range(int(11.0 / spacing) + 1):
                u = node * spacing - 6.0
                below = filled(eta, 1.0)
                for k in range(classes):
                    predictor = load(eta, (curve, k, i)) if k + 1 < classes else zero
                    mantissa, exponent, density = normal_cdf_parts(largest - predictor + u)
                    below = where(below < 1e-12, 0.0, below * mantissa * exp(exponent))
                    store(hazards, (k, 0), density / mantissa)
                for k in range(classes):
                    term = below * load(hazards, (k, 0))
                    mass += term
                    store(out, (curve, k, i), load(out, (curve, k, i)) + term)
            for k in range(classes):
                store(out, (curve, k, i), load(out, (curve, k, i)) / mass)


@stored("unordered_probit")
class UnorderedProbit(Regression):
    name = "unordered_probit"
    ordered = False
    classic = GIBBS
    score = staticmethod(score)
    probabilities = staticmethod(probabilities)


UNORDERED_PROBIT = UnorderedProbit()
