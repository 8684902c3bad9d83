"""Prediction sets from the ranks of held-out training curves (Vovk, Gammerman and Shafer 2005).

A new sample is exchangeable with the training samples, but not with their single curves. So the curves of a sample
share a weight of 1, as in hierarchical conformal prediction (Lee, Barber and Willett 2023).
"""

import math

import numpy as np

from curvewise.engine.arrays import Vector

USUAL_LEVEL = 0.95
NUDGE = 1e-9
"""Keeps 20 × (1 − 0.9) from rounding down to 1."""


def set_threshold(true_probabilities: Vector, weights: Vector, level: float) -> float | None:
    """The least probability that puts a class in the set, or None if there are too few samples for this level.

    It is the highest of the held-out probabilities of true classes below which at most the share 1 − level of the
    weight lies. The new sample is counted among those below, with a weight of 1.
    """
    order = np.argsort(true_probabilities[weights > 0])
    ascending, weights = true_probabilities[weights > 0][order], weights[weights > 0][order]
    missed = 1 + np.cumsum(weights) - weights
    allowed = np.count_nonzero(missed <= (1 + weights.sum()) * (1 - level) + NUDGE)
    return float(ascending[allowed - 1]) if allowed else None


def samples_needed(level: float) -> int:
    return math.ceil(level / (1 - level) - NUDGE)
