"""Prepared rows in units of their own, so that the user's units, offsets and grid spacing do not matter."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from engine.arrays import Matrix, Vector
from engine.curves.layout import Layout
from engine.stored import Axes

FAR = 1e6
"""Scaled values are cut off here, which changes no answer and keeps squares finite in single precision."""
ROUNDING = 1e-13
"""A spread below this share of the values themselves is only rounding."""


@dataclass(frozen=True)
class Scaling:
    """Centres each column, and weights it so that a row's length is its L² norm. Each channel has variance 1."""

    centre: Annotated[Vector, Axes("columns")]
    factors: Annotated[Vector, Axes("columns")]

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "Scaling":
        centre, variances = values.mean(axis=0), values.var(axis=0)
        factors = np.ones(layout.width)
        for channel, columns in zip(layout.channels, layout.channel_columns, strict=True):
            weights = cell_widths(channel.grid)
            spread = np.sqrt(weights @ variances[columns])
            varies = spread > max(ROUNDING * np.abs(centre[columns]).max(), 1e-150)
            factors[columns] = np.sqrt(weights) / spread if varies else 0.0
        return cls(centre, factors)

    def apply(self, values: Matrix) -> Matrix:
        scaled = values - self.centre
        scaled *= self.factors
        return np.minimum(np.maximum(scaled, -FAR, out=scaled), FAR, out=scaled)


def cell_widths(grid: Vector) -> Vector:
    """The share of the span that each position stands for."""
    widths = np.gradient(grid) if len(grid) > 1 else np.ones(1)
    return widths / widths.sum()
