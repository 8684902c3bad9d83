"""How flat and how jagged each channel is, which shows a dead sensor or noise whatever the curve's level."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Texture:
    """Channel i runs from `edges[i]` to `edges[i + 1]`. A variance as small as `least[i]` counts as none."""

    edges: Annotated[Indices, Axes("edges")]
    least: Annotated[Vector, Axes("channels")]

    def __post_init__(self) -> None:
        if len(self.edges) != len(self.least) + 1 or self.edges[0] or (np.diff(self.edges) < 1).any():
            raise ValueError("the channels must follow each other")
        if self.least.min() <= 0:
            raise ValueError("the least variance must be positive")

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "Texture":
        edges = np.array([0, *(columns.stop for columns in layout.channel_columns)])
        variances = np.array([values[:, columns].var(axis=1).mean() for columns in layout.channel_columns])
        return cls(edges, NEGLIGIBLE * variances + 1e-200)

    def measure(self, values: Matrix) -> Matrix:
        if self.edges[-1] > values.shape[1]:
            raise ValueError("the channels must lie within the rows")
        return _measure(np.ascontiguousarray(values), self.edges, self.least)


@compiled
def _measure(values: Matrix, edges: Indices, least: Vector) -> Matrix:
    """For each channel, minus the logarithm of its standard deviation; then for each, the logarithm of its mean
    squared step over its variance (von Neumann's ratio), which is 2 for noise and near 0 for a smooth curve.
    """
    measures = np.empty((len(values), 2 * len(least)))
    for i in range(len(values)):
        for channel in range(len(least)):
            points = values[i, edges[channel] : edges[channel + 1]]
            total, squares, steps = 0.0, 0.0, 0.0
            for t in range(1, len(points)):
                # Taken from the first point, so that a large offset costs no digits.
                total += points[t] - points[0]
                squares += (points[t] - points[0]) ** 2
                steps += (points[t] - points[t - 1]) ** 2
            variance = max(squares / len(points) - (total / len(points)) ** 2, 0.0) + least[channel]
            measures[i, channel] = -np.log(variance) / 2
            measures[i, len(least) + channel] = np.log(steps / len(points) / variance + NEGLIGIBLE)
    return measures
