"""`crop`: keep the positions between two ends."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.settings import Crop
from curvewise.engine.stored import stored


@stored("crop")
@dataclass(frozen=True)
class Columns:
    start: int
    stop: int

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix, start: float | None, stop: float | None) -> "Columns":
        return crop_columns(Crop(kind="crop", start=start, stop=stop), grid)

    def apply(self, rows: Matrix) -> Matrix:
        return rows[:, self.start : self.stop]


def crop_bounds(step: Crop, span: tuple[float, float]) -> tuple[float, float]:
    """The ends may come in either order, and reach a little further so that rounding does not drop an end point."""
    start, stop = sorted((-np.inf if step.start is None else step.start, np.inf if step.stop is None else step.stop))
    slack = 1e-10 * (span[1] - span[0])
    return start - slack, stop + slack


def crop_columns(step: Crop, grid: Vector) -> Columns:
    start, stop = crop_bounds(step, (grid[0], grid[-1]))
    return Columns(int(np.searchsorted(grid, start)), int(np.searchsorted(grid, stop, side="right")))
