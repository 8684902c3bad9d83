"""The common grid for training curves that have gaps or positions of their own."""

import numpy as np

from curvewise.engine.arrays import Array, Vector
from curvewise.engine.curves.observations import Observations

DENSE_POINTS = 20
"""A curve with this many points shows its own shape. With fewer, it borrows its shape from the other curves."""
SPARSE_GRID_POINTS = 51
_ROUNDING = 1e-6


def common_grid(points: Observations) -> tuple[Vector, bool]:
    """An ascending grid, and whether the curves are sparse on it. They must have two positions between them."""
    distinct, uses = np.unique(points.positions, return_counts=True)
    typical = np.median(points.counts)
    grid = _shared_grid(points, distinct, uses)
    if grid is not None:
        return grid, bool(typical < min(DENSE_POINTS, len(grid) / 2))
    if typical < DENSE_POINTS:
        return np.unique(np.linspace(distinct[0], distinct[-1], SPARSE_GRID_POINTS)), True
    return _new_grid(points, distinct), False


def _shared_grid(points: Observations, distinct: Vector, uses: Array) -> Vector | None:
    """The grid that the curves were measured on, if there is one."""
    span = distinct[-1] - distinct[0]
    if uses.min() == len(points):
        return distinct
    if len(distinct) <= 10 * points.counts.mean():
        # Neighbours on a real grid are neighbours within some curve. Those of two interleaved grids never are.
        places = np.searchsorted(distinct, points.positions)
        neighbours = np.zeros(len(distinct) - 1, bool)
        neighbours[places[:-1][points.continues() & (np.diff(places) == 1)]] = True
        apart = neighbours | (np.diff(distinct) > _ROUNDING * span)
        if neighbours[apart].mean() >= 0.9:
            return distinct[np.concatenate([[True], apart])]
    usual = uses > len(points) / 2
    if uses[usual].sum() > 0.8 * uses.sum() and np.ptp(distinct[usual]) >= 0.9 * span:
        return distinct[usual]
    return None


def _new_grid(points: Observations, distinct: Vector) -> Vector:
    """As fine as the finer curves, and evenly spaced unless the points crowd into one part of the span."""
    even, ranks = (distinct - distinct[0]) / (distinct[-1] - distinct[0]), np.linspace(0.0, 1.0, len(distinct))
    share = even if np.abs(even - ranks).max() < 0.2 else (even + ranks) / 2
    covered = np.interp(points.last, distinct, share) - np.interp(points.first, distinct, share)
    intervals = np.quantile((points.counts - 1) / np.maximum(covered, _ROUNDING), 0.75)
    size = round(min(intervals + 1, 4 * points.counts.mean()))
    return np.unique(np.interp(np.linspace(0.0, 1.0, size), share, distinct))
