"""Channels as plain series of a bounded length and in like units: filtered one by one, or resampled together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.layout import FAR, ROUNDING, Layout
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

MOST_POINTS = 768
"""A longer channel is averaged in blocks, so that the cost of its features is bounded."""


@dataclass(frozen=True)
class Filter:
    """The derivative to take, over a window that is the share `width` of the series. 0 is a plain difference."""

    order: int = 0
    width: float = 0.0

    def taps(self, length: int) -> Matrix:
        """Savitzky–Golay weights: row i gives the derivative at point i of a window, by a polynomial fit."""
        window = min(max(5, int(length * self.width) | 1) if self.width else self.order + 1, length)
        powers = np.arange(min(self.order + 2, window))
        positions = np.linspace(-1, 1, window)[:, None]
        derivatives = positions ** np.maximum(powers - self.order, 0) * np.prod(
            powers - np.arange(self.order)[:, None], 0
        )
        return derivatives @ np.linalg.pinv(positions**powers)


@dataclass(frozen=True)
class Series:
    """Columns `start` to `stop`, less `offset`, averaged in blocks and filtered by `taps` to a variance of 1."""

    start: int
    stop: int
    block: int
    offset: float
    taps: Annotated[Matrix, Axes("window", "window")]

    def __post_init__(self) -> None:
        if not (0 <= self.start < self.stop < 2**31 and 0 < self.block < 2**31 and 0 < len(self.taps) <= self.length):
            raise ValueError("a series must be at least as long as its filter")
        if self.length > MOST_POINTS:
            raise ValueError(f"a series has at most {MOST_POINTS} points")

    @classmethod
    def learn(cls, values: Matrix, columns: slice, kind: Filter) -> "Series":
        channel = values[:, columns]
        block = -(-channel.shape[1] // MOST_POINTS)
        offset, spread = float(channel.mean()), float(channel.std())
        unit = 1 / spread if spread > max(ROUNDING * abs(offset), 1e-150) else 0.0
        series = cls(columns.start, columns.stop, block, offset, unit * kind.taps(-(-channel.shape[1] // block)))
        spread = float(series.apply(values).std(dtype=np.float64))
        # The slopes of level curves, for one, are nothing but rounding.
        return replace(series, taps=series.taps * (1 / spread if spread > 1e-9 else 0.0))

    @property
    def length(self) -> int:
        return -((self.start - self.stop) // self.block)

    def apply(self, values: Matrix) -> Singles:
        if self.stop > values.shape[1]:
            raise ValueError("a series must lie within the rows")
        return _filter(values, self.start, self.stop, self.block, self.offset, self.taps)


@compiled
def _filter(values: Matrix, start: int, stop: int, block: int, offset: float, taps: Matrix) -> Singles:
    length, window = (stop - start + block - 1) // block, len(taps)
    series, averaged = np.empty((len(values), length), np.float32), np.empty(length)
    for i in range(len(values)):
        for t in range(length):
            first, last, level = start + t * block, min(start + (t + 1) * block, stop), 0.0
            for column in range(first, last):
                level += values[i, np.uintp(column)] - offset
            averaged[t] = level / (last - first)
        for t in range(length):
            first, value = min(max(t - window // 2, 0), length - window), 0.0
            for j in range(window):
                value += taps[np.uintp(t - first), j] * averaged[np.uintp(first + j)]
            series[i, t] = min(max(value, -FAR), FAR)
    return series


@dataclass(frozen=True)
class Resampling:
    """Brings all channels to one length and to like units, so that a feature may combine them.

    Channel c has `points[c]` columns. They are averaged in blocks, or repeated, to give `length` values. A stored
    field that holds one of these is named `panel`, as in the model file.
    """

    points: Annotated[Indices, Axes("resampled channels")]
    length: int
    offsets: Annotated[Vector, Axes("resampled channels")]
    factors: Annotated[Vector, Axes("resampled channels")]

    def __post_init__(self) -> None:
        if not (self.points.min() > 0 and 0 < self.length <= self.points.max() < 2**31):
            raise ValueError("the length must be at most the longest channel, and none may be empty")

    @classmethod
    def learn(cls, values: Matrix, layout: Layout, most_points: int) -> "Resampling":
        """Each channel gets mean 0 and variance 1, over all the curves together."""
        points = np.array([len(channel.grid) for channel in layout.channels], np.int64)
        block = -(-points.max() // most_points)
        offsets = np.array([values[:, columns].mean() for columns in layout.channel_columns])
        spreads = np.array([values[:, columns].std() for columns in layout.channel_columns])
        varies = spreads > np.maximum(ROUNDING * np.abs(offsets), 1e-150)
        return cls(points, int(points.max() // block), offsets, varies / np.where(varies, spreads, 1))

    @cached_property
    def _blocks(self) -> tuple[Indices, Array]:
        """The first column of each block, and how many columns it has."""
        edges = self.points[:, None] * np.arange(self.length + 1) // self.length
        starts = edges[:, :-1] + (np.cumsum(self.points) - self.points)[:, None]
        return starts.ravel(), np.maximum(np.diff(edges), 1)

    def apply(self, values: Matrix) -> Array:
        """Shape (curves, channels, length)."""
        points = self.points.tolist()
        if sum(points) > values.shape[1]:
            raise ValueError("the channels must lie within the rows")
        resampled, shape = values[:, : sum(points)], (len(values), len(points), self.length)
        if set(points) != {self.length}:
            starts, sizes = self._blocks
            resampled = np.add.reduceat(resampled, starts, axis=1).reshape(shape) / sizes
        resampled = (resampled.reshape(shape) - self.offsets[:, None]) * self.factors[:, None]
        return np.maximum(np.minimum(resampled, FAR, out=resampled), -FAR, out=resampled)
