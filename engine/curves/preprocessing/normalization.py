"""`snv`, `msc`, `detrend` and `normalize`: steps that remove a curve's own level, slope or size.

They rest on averages along a curve that hold on an uneven grid, and that no other curve in the batch can change.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.stored import Axes, stored

FLAT = 1e-13
"""A curve that varies by less than this share of its level varies only by rounding."""

Measure = Literal["area", "max", "length"]


def cells(grid: Vector) -> Vector:
    """Each point's share of the span: equal on an even grid. A hole between two windows belongs to neither."""
    widths = np.gradient(grid)
    widths = np.minimum(widths, 10 * np.median(widths))
    return widths / widths.sum()


def average(rows: Matrix, weights: Vector) -> Matrix:
    # The rounding of a matrix product, or of a sum across strided rows, changes with the number of rows.
    return np.multiply(rows, weights, order="C").sum(axis=1, keepdims=True)


def standardised(rows: Matrix, weights: Vector) -> tuple[Matrix, Matrix]:
    """Rows with mean 0 and variance 1, and their standard deviations. Both are zero for a flat row."""
    level = average(rows, weights)
    centred = rows - level
    size = np.sqrt(average(centred**2, weights))
    size[size <= FLAT * np.abs(level)] = 0.0
    return np.divide(centred, size, out=np.zeros(rows.shape), where=size > 0), size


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
