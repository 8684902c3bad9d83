"""Prediction sets from the ranks of held-out training curves (Vovk, Gammerman and Shafer 2005)."""

import math

import numpy as np

from curvewise.engine.arrays import Vector

NUDGE = 1e-9
"""Keeps 20 × (1 − 0.9) from rounding down to 1."""


def set_threshold(true_probabilities: Vector, weights: Vector, level: float) -> float | None:
    """The least probability that puts a class in the set, or None if there are too few curves for this level.

    It is the highest of the held-out probabilities of true classes below which at most the share 1 − level of curves
    lie, the new curve counted among those. `weights` allow for other class shares (Tibshirani and others 2019).
    """
    if not weights.any():
        return None
    order = np.argsort(true_probabilities[weights > 0])
    ascending, weights = true_probabilities[weights > 0][order], weights[weights > 0][order]
    # The new curve's class is not known, so it has the weight that is to be expected of it.
    new = weights @ weights / weights.sum()
    missed = new + np.cumsum(weights) - weights
    allowed = np.count_nonzero(missed <= (new + weights.sum()) * (1 - level) + NUDGE * new)
    return float(ascending[allowed - 1]) if allowed else None


def curves_needed(level: float) -> int:
    return math.ceil(level / (1 - level) - NUDGE)
