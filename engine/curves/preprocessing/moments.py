"""Averages along a curve that hold on an uneven grid, and that no other curve in the batch can change."""

import numpy as np

from curvewise.engine.arrays import Matrix, Vector

FLAT = 1e-13
"""A curve that varies by less than this share of its level varies only by rounding."""


def cells(grid: Vector) -> Vector:
    """Each point's share of the span: equal on an even grid. A hole between two windows belongs to neither."""
    widths = np.gradient(grid)
    widths = np.minimum(widths, 10 * np.median(widths))
    return widths / widths.sum()


def average(rows: Matrix, weights: Vector) -> Matrix:
    # The rounding of a matrix product, or of a sum across strided rows, changes with the number of rows.
    return np.multiply(rows, weights, order="C").sum(axis=1, keepdims=True)


def standardised(rows: Matrix, weights: Vector) -> tuple[Matrix, Matrix]:
    """Rows with mean 0 and variance 1, and their standard deviations. Both are zero for a flat row."""
    level = average(rows, weights)
    centred = rows - level
    size = np.sqrt(average(centred**2, weights))
    size[size <= FLAT * np.abs(level)] = 0.0
    return np.divide(centred, size, out=np.zeros(rows.shape), where=size > 0), size
