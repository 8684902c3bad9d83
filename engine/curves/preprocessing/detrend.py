"""`detrend`: remove a straight line."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.preprocessing.moments import FLAT, average, cells, standardised
from curvewise.engine.stored import Axes, stored


@stored("detrend")
@dataclass(frozen=True)
class Detrend:
    """Subtract each curve's least-squares line. `line` is the grid, with mean 0 and variance 1."""

    weights: Annotated[Vector, Axes("step_points")]
    line: Annotated[Vector, Axes("step_points")]

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix) -> "Detrend":
        weights = cells(grid)
        (line,), _ = standardised((grid - grid[0])[None], weights)
        return cls(weights, line)

    def apply(self, rows: Matrix) -> Matrix:
        shapes, size = standardised(rows, self.weights)
        left = shapes - average(shapes * self.line, self.weights) * self.line
        return left * np.where(np.abs(left).max(axis=1, keepdims=True) > FLAT, size, 0.0)
