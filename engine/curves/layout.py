"""Prepared curves: one complete row of numbers a curve, which is all that a family sees, and their scaling."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.notices import Notice
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

FAR = 1e6
"""Scaled values are cut off here, which changes no answer and keeps squares finite in single precision."""
ROUNDING = 1e-13
"""A spread below this share of the values themselves is only rounding."""


@dataclass(frozen=True)
class ChannelGrid:
    """A channel's positions after preprocessing: strictly ascending, in the user's units."""

    name: str
    grid: Annotated[Vector, Axes("points")]


@dataclass(frozen=True)
class Layout:
    """What the columns of a prepared row are: each channel's points in turn, then the covariates.

    Channels keep the user's units. Covariates are centred and scaled, with one column for each level of a category.
    """

    channels: tuple[ChannelGrid, ...]
    covariates: tuple[str, ...] = ()

    @cached_property
    def channel_columns(self) -> tuple[slice, ...]:
        columns, start = [], 0
        for channel in self.channels:
            columns.append(slice(start, start + len(channel.grid)))
            start += len(channel.grid)
        return tuple(columns)

    @property
    def covariate_columns(self) -> slice:
        return slice(self.channel_columns[-1].stop, self.width)

    @property
    def width(self) -> int:
        return self.channel_columns[-1].stop + len(self.covariates)


@dataclass(frozen=True)
class Prepared:
    """`values` has shape (curves, columns), is C-contiguous and finite, and holds the best guess in each gap.

    `imputations[i]`, of shape (imputations, columns), holds plausible versions of a curve that is partly unknown.
    They depend on that curve alone, so its answer is the same in any batch.
    """

    values: Matrix
    imputations: Mapping[int, Matrix] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Scaling:
    """Brings rows to units of their own, so that the user's units, offsets and grid spacing do not matter.

    Centres each column, and weights it so that a row's length is its L² norm. Each channel has variance 1.
    """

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
        return _scale(self._checked(values), self.centre, self.factors)

    def undo(self, scaled: Matrix) -> Matrix:
        return self.centre + np.divide(scaled, self.factors, out=np.zeros_like(scaled), where=self.factors != 0)

    def project(self, projection: Matrix, values: Matrix) -> Matrix:
        """`apply`, then `projection` (scores, columns) on each row alone, so that its batch cannot change a digit."""
        return _project(self._checked(values), self.centre, self.factors, self._checked(projection))

    def _checked(self, rows: Matrix) -> Matrix:
        if rows.shape[1] != len(self.centre):
            raise ValueError("the rows must have a column for each that was scaled")
        return np.ascontiguousarray(rows, np.float64)


def cell_widths(grid: Vector) -> Vector:
    """The share of the span that each position stands for."""
    widths = np.gradient(grid) if len(grid) > 1 else np.ones(1)
    return widths / widths.sum()


@compiled
def _scale(values: Matrix, centre: Vector, factors: Vector) -> Matrix:
    scaled = np.empty_like(values)
    for i in range(len(values)):
        for t in range(len(centre)):
            scaled[i, t] = min(max((values[i, t] - centre[t]) * factors[t], -FAR), FAR)
    return scaled


@compiled
def _project(values: Matrix, centre: Vector, factors: Vector, projection: Matrix) -> Matrix:
    scaled, scores = _scale(values, centre, factors), np.empty((len(values), len(projection)))
    for i in range(len(values)):
        for j in range(len(projection)):
            score = 0.0
            for t in range(len(centre)):
                score += projection[j, t] * scaled[i, t]
            scores[i, j] = score
    return scores
