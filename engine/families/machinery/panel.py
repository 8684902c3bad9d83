"""All of a curve's channels at one length and in like units, so that a feature may combine them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.curves.scaling import FAR, ROUNDING
from curvewise.engine.stored import Axes


@dataclass(frozen=True)
class Panel:
    """Channel c has `points[c]` columns. They are averaged in blocks, or repeated, to give `length` values."""

    points: Annotated[Indices, Axes("panel channels")]
    length: int
    offsets: Annotated[Vector, Axes("panel channels")]
    factors: Annotated[Vector, Axes("panel channels")]

    def __post_init__(self) -> None:
        if not (self.points.min() > 0 and 0 < self.length <= self.points.max() < 2**31):
            raise ValueError("a panel is no longer than its longest channel, and has no empty one")

    @classmethod
    def learn(cls, values: Matrix, layout: Layout, most_points: int) -> "Panel":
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
            raise ValueError("a panel must lie within the rows")
        panel, shape = values[:, : sum(points)], (len(values), len(points), self.length)
        if set(points) != {self.length}:
            starts, sizes = self._blocks
            panel = np.add.reduceat(panel, starts, axis=1).reshape(shape) / sizes
        panel = (panel.reshape(shape) - self.offsets[:, None]) * self.factors[:, None]
        return np.maximum(np.minimum(panel, FAR, out=panel), -FAR, out=panel)
