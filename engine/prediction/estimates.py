"""Estimates of the measured value behind the classes. Each is a row: the value, and its interval's two ends."""

import numpy as np
from scipy.special import ndtri

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.cuts import class_codes


def over_versions(estimates: Matrix, level: float) -> Vector:
    """One estimate from those of a partly seen curve's plausible versions, widened by their spread."""
    value, lower, upper = estimates.mean(axis=0)
    doubt = ndtri((1 + level) / 2) * estimates[:, 0].std()
    return np.array([value, value - np.hypot(value - lower, doubt), value + np.hypot(upper - value, doubt)])


def contradictions(cuts: tuple[float, ...], estimates: Matrix, labels: Indices) -> Array:
    """Where an estimate lies outside its label's class, this marks both classes. Shape (rows, classes)."""
    classes, own = np.eye(len(cuts) + 1, dtype=bool), class_codes(cuts, estimates[:, 0])
    return classes[own] ^ classes[labels]
