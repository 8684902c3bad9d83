"""One channel's curves as bare points: sorted, without gaps, and with repeated positions averaged."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Vector
from curvewise.engine.curves.curve_set import Curves, GridCurves

UNIT_SPAN = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Observations:
    """Curve i has the points `offsets[i]:offsets[i + 1]`, at strictly ascending positions."""

    positions: Vector
    values: Vector
    offsets: Indices

    @classmethod
    def of(cls, curves: Curves, default_grid: Vector = UNIT_SPAN) -> "Observations":
        """A curve that has no positions is spread evenly along `default_grid`, or lies on it if it is as long."""
        if isinstance(curves, GridCurves):
            n_curves, n_points = curves.values.shape
            grid = _along(default_grid, np.array([0, n_points])) if curves.grid is None else curves.grid
            order = np.argsort(grid, kind="stable")
            positions, values = np.tile(grid[order], n_curves), curves.values.take(order, axis=1).ravel()
            offsets = np.arange(n_curves + 1) * n_points
        else:
            offsets, values = np.asarray(curves.offsets, np.int64), curves.values
            positions = _along(default_grid, offsets) if curves.positions is None else curves.positions
        points = cls(np.ascontiguousarray(positions, np.float64), np.ascontiguousarray(values, np.float64), offsets)
        return points._keep(~np.isnan(points.values))._ascending()

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def counts(self) -> Indices:
        return np.diff(self.offsets)

    @property
    def first(self) -> Vector:
        """Each curve's first position. Like `last`, it needs every curve to have a point."""
        return self.positions[self.offsets[:-1]]

    @property
    def last(self) -> Vector:
        return self.positions[self.offsets[1:] - 1]

    def curve(self, index: int) -> tuple[Vector, Vector]:
        points = slice(self.offsets[index], self.offsets[index + 1])
        return self.positions[points], self.values[points]

    def continues(self) -> Array:
        """For each point but the last, whether the next one belongs to the same curve."""
        starts = np.zeros(len(self.positions) + 1, bool)
        starts[self.offsets] = True
        return ~starts[1:-1]

    def between(self, start: float, stop: float) -> "Observations":
        return self._keep((self.positions >= start) & (self.positions <= stop))

    def select(self, rows: Indices) -> "Observations":
        counts = self.counts[rows]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        points = np.arange(offsets[-1]) + np.repeat(self.offsets[rows] - offsets[:-1], counts)
        return Observations(self.positions[points], self.values[points], offsets)

    def stretched(self, start: float, stop: float) -> "Observations":
        """Each curve's own span mapped onto [start, stop]. A single point goes to the middle."""
        first, last = np.repeat(self.first, self.counts), np.repeat(self.last, self.counts)
        share = np.divide(self.positions - first, last - first, out=np.full(len(first), 0.5), where=last > first)
        moved = np.where((first == start) & (last == stop), self.positions, start * (1 - share) + stop * share)
        return Observations(moved, self.values, self.offsets)._ascending()

    def _keep(self, kept: Array) -> "Observations":
        if kept.all():
            return self
        offsets = self.offsets - np.searchsorted(np.flatnonzero(~kept), self.offsets)
        return Observations(self.positions[kept], self.values[kept], offsets)

    def _ascending(self) -> "Observations":
        positions, values, continues = self.positions, self.values, self.continues()
        if (continues & (positions[1:] < positions[:-1])).any():
            order = np.lexsort((positions, np.repeat(np.arange(len(self)), self.counts)))
            positions, values = positions[order], values[order]
        repeats = continues & (positions[1:] == positions[:-1])
        if not repeats.any():
            return Observations(positions, values, self.offsets)
        starts = np.flatnonzero(np.concatenate([[True], ~repeats]))
        means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
        return Observations(positions[starts], means, np.searchsorted(starts, self.offsets))


def _along(grid: Vector, offsets: Indices) -> Vector:
    counts = np.diff(offsets)
    places = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
    steps = np.repeat((len(grid) - 1) / np.maximum(counts - 1, 1), counts)
    ends = places == np.repeat(counts - 1, counts)
    return np.where(ends, grid[-1], np.interp(places * steps, np.arange(len(grid)), grid))
