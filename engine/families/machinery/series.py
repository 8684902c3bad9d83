"""A channel as a plain series: its values or a smoothed derivative, in the order of the grid."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Singles
from curvewise.engine.curves.scaling import FAR, ROUNDING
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
