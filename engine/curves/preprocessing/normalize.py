"""`normalize`: divide each curve by its own size."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.preprocessing.moments import average, cells
from curvewise.engine.stored import Axes, stored

Measure = Literal["area", "max", "length"]


@stored("normalize")
@dataclass(frozen=True)
class Normalization:
    """`area` is ∫|x| with the span counted as 1, `max` is max |x|, and `length` is √Σx² on an even grid.

    A curve of zeros stays as it is.
    """

    weights: Annotated[Vector, Axes("step_points")]
    by: Measure

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix, by: Measure) -> "Normalization":
        return cls(cells(grid), by)

    def apply(self, rows: Matrix) -> Matrix:
        # Dividing by the largest value first keeps the squares of tiny values from vanishing.
        rows = _divided(rows, np.abs(rows).max(axis=1, keepdims=True))
        if self.by == "area":
            return _divided(rows, average(np.abs(rows), self.weights))
        if self.by == "length":
            return _divided(rows, np.sqrt(len(self.weights) * average(rows**2, self.weights)))
        return rows


def _divided(rows: Matrix, sizes: Matrix) -> Matrix:
    return np.divide(rows, sizes, out=np.zeros(rows.shape), where=sizes > 0)
