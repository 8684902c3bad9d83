"""Class scores to probabilities, in place, inside compiled code."""

import numpy as np

from curvewise.engine.arrays import Singles, Vector
from curvewise.engine.numerics.compiler import inner
from curvewise.engine.numerics.lanes import WIDTH, filled, load, maximum, store
from curvewise.engine.numerics.special import exp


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
