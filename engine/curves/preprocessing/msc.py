"""`msc`: multiplicative scatter correction."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.preprocessing.moments import average, cells, standardised
from curvewise.engine.stored import Axes, stored


@stored("msc")
@dataclass(frozen=True)
class ScatterCorrection:
    """Regress each curve on the mean training curve, as a + b × reference, and return (curve − a) / b."""

    weights: Annotated[Vector, Axes("step_points")]
    reference: Annotated[Vector, Axes("step_points")]

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix) -> "ScatterCorrection":
        return cls(cells(grid), rows.mean(axis=0))

    def apply(self, rows: Matrix) -> Matrix:
        target, size = standardised(self.reference[None], self.weights)
        level = average(self.reference[None], self.weights)
        if not size.all():
            return rows - average(rows, self.weights) + level
        shapes, _ = standardised(rows, self.weights)
        correlation = average(shapes * target, self.weights)
        # A curve unrelated to the reference has b near 0.
        return level + shapes * (size / np.copysign(np.maximum(np.abs(correlation), 1e-3), correlation))
