"""The multinomial logistic model: P(class k) = softmax(η)_k, with η_K = 0."""

from curvewise.engine.arrays import Array, Singles
from curvewise.engine.evidence.methods import METROPOLIS
from curvewise.engine.numerics.compiler import inner
from curvewise.engine.numerics.lanes import WIDTH, by_precision, filled, load, maximum, store, total, where
from curvewise.engine.numerics.special import exp, falling_exp, log
from curvewise.engine.numerics.tiles import TILE
from curvewise.engine.regression.family import Regression
from curvewise.engine.samplers.target import PADDING
from curvewise.engine.stored import stored


@inner
def score(eta: Array, labels: Array, log_gaps: Array, gap_gradient: Array, work: Array, gradient: bool) -> float:
    blocks, predictors, _ = eta.shape
    zero = log_likelihood = filled(eta, 0.0)
    for block in range(blocks):
        # Each normaliser lies between 1 and K, so a tile's can share one logarithm.
        normalisers = filled(eta, 1.0)
        for i in range(0, TILE, WIDTH):
            if labels[block, 0, i] == PADDING:
                break
            label = load(labels, (block, 0, i))
            largest, own, top = zero, zero, filled(eta, predictors)
            for k in range(predictors):
                predictor = load(eta, (block, k, i))
                top, own = where(predictor > largest, filled(eta, k), top), where(label == k, predictor, own)
                largest = maximum(predictor, largest)
            # The top class has odds of 1, so the last class takes its turn, and one exponential is saved.
            normaliser = filled(eta, 1.0)
            for k in range(predictors):
                odds = falling_exp(where(top == k, 0.0, load(eta, (block, k, i))) - largest)
                normaliser += odds
                store(eta, (block, k, i), where(top == k, 1.0, odds))
            log_likelihood += where(label < 0.0, 0.0, own - largest)
            normalisers *= where(label < 0.0, 1.0, normaliser)
            if gradient:
                share = where(label < 0.0, 0.0, -1.0 / normaliser)
                for k in range(predictors):
                    residual = load(eta, (block, k, i)) * share
                    store(eta, (block, k, i), where(label == k, residual + 1.0, residual))
        if by_precision(zero, False, True):
            log_likelihood -= log(normalisers)
    return float(total(log_likelihood))


@inner
def probabilities(eta: Singles, cutpoints: Singles, out: Singles) -> None:
    curves, predictors, draws = eta.shape
    for curve in range(curves):
        for i in range(0, draws, WIDTH):
            largest = filled(eta, 0.0)
            for k in range(predictors):
                largest = maximum(largest, load(eta, (curve, k, i)))
            normaliser = exp(0.0 - largest)
            store(out, (curve, predictors, i), normaliser)
            for k in range(predictors):
                odds = exp(load(eta, (curve, k, i)) - largest)
                normaliser += odds
                store(out, (curve, k, i), odds)
            share = 1.0 / normaliser
            for k in range(predictors + 1):
                store(out, (curve, k, i), load(out, (curve, k, i)) * share)


@stored("logistic")
class Logistic(Regression):
    name = "logistic"
    ordered = False
    classic = METROPOLIS
    score = staticmethod(score)
    probabilities = staticmethod(probabilities)


LOGISTIC = Logistic()
