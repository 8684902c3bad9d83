"""The preprocessing steps. Each learns what it needs from training curves, then treats every curve on its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.preprocessing.smoothing import LocalPolynomial
from curvewise.engine.settings import Crop, Step
from curvewise.engine.stored import Axes, stored

_FLAT = 1e-13
"""A curve that varies by less than this share of its level varies only by rounding."""


class Transform(Protocol):
    def apply(self, rows: Matrix) -> Matrix:
        """Both have shape (curves, points). A row's result does not depend on the others, even in its rounding."""


@stored("crop")
@dataclass(frozen=True)
class Columns:
    start: int
    stop: int

    def apply(self, rows: Matrix) -> Matrix:
        return rows[:, self.start : self.stop]


@stored("snv")
@dataclass(frozen=True)
class StandardNormalVariate:
    """Give each curve mean 0 and standard deviation 1. A flat curve becomes zero."""

    weights: Annotated[Vector, Axes("step_points")]

    def apply(self, rows: Matrix) -> Matrix:
        shapes, _ = _shapes(rows, self.weights)
        return shapes * np.sqrt(1 - 1 / len(self.weights))


@stored("msc")
@dataclass(frozen=True)
class ScatterCorrection:
    """Regress each curve on the mean training curve, as a + b × reference, and return (curve − a) / b."""

    weights: Annotated[Vector, Axes("step_points")]
    reference: Annotated[Vector, Axes("step_points")]

    def apply(self, rows: Matrix) -> Matrix:
        target, size = _shapes(self.reference[None], self.weights)
        level = _average(self.reference[None], self.weights)
        if not size.all():
            return rows - _average(rows, self.weights) + level
        shapes, _ = _shapes(rows, self.weights)
        correlation = _average(shapes * target, self.weights)
        # A curve unrelated to the reference has b near 0.
        return level + shapes * (size / np.copysign(np.maximum(np.abs(correlation), 1e-3), correlation))


@stored("detrend")
@dataclass(frozen=True)
class Detrend:
    """Subtract each curve's least-squares line. `line` is the grid, with mean 0 and variance 1."""

    weights: Annotated[Vector, Axes("step_points")]
    line: Annotated[Vector, Axes("step_points")]

    def apply(self, rows: Matrix) -> Matrix:
        shapes, size = _shapes(rows, self.weights)
        left = shapes - _average(shapes * self.line, self.weights) * self.line
        return left * np.where(np.abs(left).max(axis=1, keepdims=True) > _FLAT, size, 0.0)


def crop_bounds(step: Crop, span: tuple[float, float]) -> tuple[float, float]:
    """The ends may come in either order, and reach a little further so that rounding does not drop an end point."""
    start, stop = sorted((-np.inf if step.start is None else step.start, np.inf if step.stop is None else step.stop))
    slack = 1e-10 * (span[1] - span[0])
    return start - slack, stop + slack


def crop_columns(step: Crop, grid: Vector) -> Columns:
    start, stop = crop_bounds(step, (grid[0], grid[-1]))
    return Columns(int(np.searchsorted(grid, start)), int(np.searchsorted(grid, stop, side="right")))


_LEARNERS: dict[str, Callable[[Any, Vector, Matrix], Transform]] = {
    "crop": lambda step, grid, rows: crop_columns(step, grid),
    "smooth": lambda step, grid, rows: LocalPolynomial.learn(grid, rows, 0),
    "derivative": lambda step, grid, rows: LocalPolynomial.learn(grid, rows, step.order),
    "snv": lambda step, grid, rows: StandardNormalVariate(_cells(grid)),
    "msc": lambda step, grid, rows: ScatterCorrection(_cells(grid), rows.mean(axis=0)),
    "detrend": lambda step, grid, rows: Detrend(_cells(grid), _shapes((grid - grid[0])[None], _cells(grid))[0][0]),
}


def learn_transforms(steps: Sequence[Step], grid: Vector, rows: Matrix) -> tuple[Transform, ...]:
    transforms = []
    for step in steps:
        transforms.append(transform := _LEARNERS[step.kind](step, grid, rows))
        grid, rows = grid_after([transform], grid), transform.apply(rows)
    return tuple(transforms)


def grid_after(transforms: Sequence[Transform], grid: Vector) -> Vector:
    for transform in transforms:
        if isinstance(transform, Columns):
            grid = grid[transform.start : transform.stop]
    return grid


def _cells(grid: Vector) -> Vector:
    """Each point's share of the span: equal on an even grid. A hole between two windows belongs to neither."""
    widths = np.gradient(grid)
    widths = np.minimum(widths, 10 * np.median(widths))
    return widths / widths.sum()


def _average(rows: Matrix, weights: Vector) -> Matrix:
    # The rounding of a matrix product, or of a sum across strided rows, changes with the number of rows.
    return np.multiply(rows, weights, order="C").sum(axis=1, keepdims=True)


def _shapes(rows: Matrix, weights: Vector) -> tuple[Matrix, Matrix]:
    """Rows with mean 0 and variance 1, and their standard deviations. Both are zero for a flat row."""
    level = _average(rows, weights)
    centred = rows - level
    size = np.sqrt(_average(centred**2, weights))
    size[size <= _FLAT * np.abs(level)] = 0.0
    return np.divide(centred, size, out=np.zeros(rows.shape), where=size > 0), size
