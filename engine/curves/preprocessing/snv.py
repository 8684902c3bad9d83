"""`snv`: the standard normal variate."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.preprocessing.moments import cells, standardised
from curvewise.engine.stored import Axes, stored


@stored("snv")
@dataclass(frozen=True)
class StandardNormalVariate:
    """Give each curve mean 0 and standard deviation 1. A flat curve becomes zero."""

    weights: Annotated[Vector, Axes("step_points")]

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix) -> "StandardNormalVariate":
        return cls(cells(grid))

    def apply(self, rows: Matrix) -> Matrix:
        shapes, _ = standardised(rows, self.weights)
        return shapes * np.sqrt(1 - 1 / len(self.weights))
