"""Estimates of the measured value behind the classes. Each is a row: the value, and its interval's two ends."""

import numpy as np
from scipy.special import ndtri

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.cuts import class_codes

CORE = 0.4
"""The share of an interval, about its estimate, that must lie within an accepted label's class. With more, fewer labels
are accepted, and fewer of those are wrong."""


def over_versions(estimates: Matrix, level: float) -> Vector:
    """One estimate from those of a partly seen curve's plausible versions, widened by their spread."""
    value, lower, upper = estimates.mean(axis=0)
    doubt = ndtri((1 + level) / 2) * estimates[:, 0].std()
    return np.array([value, value - np.hypot(value - lower, doubt), value + np.hypot(upper - value, doubt)])


def contradictions(cuts: tuple[float, ...], estimates: Matrix, labels: Indices) -> Array:
    """Where the core of an estimate's interval leaves its label's class, this marks the classes at issue.

    The result has shape (rows, classes).
    """
    classes, values = np.eye(len(cuts) + 1, dtype=bool), estimates[:, :1]
    core = class_codes(cuts, values + CORE * (estimates - values))
    marked = classes[core].any(axis=1) | classes[labels]
    return marked & (marked.sum(axis=1, keepdims=True) > 1)
