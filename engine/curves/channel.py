"""One channel's way from the curves as they were sent to complete, preprocessed rows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.checks import check_channel, check_lengths, positions_of
from curvewise.engine.curves.coverage import check_coverage
from curvewise.engine.curves.curve_set import Curves, CurveSet, GridCurves
from curvewise.engine.curves.estimation import from_complete, from_gaps, from_sparse, sample_rows
from curvewise.engine.curves.observations import Observations
from curvewise.engine.curves.placement import Placement
from curvewise.engine.curves.population import Population
from curvewise.engine.curves.preprocessing.steps import Transform, grid_after, learn_transforms
from curvewise.engine.limits import MAX_MAGNITUDE, MAX_SCALE_RATIO, MAX_STEPS
from curvewise.engine.notices import Notice
from curvewise.engine.stored import Axes


@dataclass(frozen=True)
class ChannelRows:
    """`values` has shape (curves, points). The curves listed in `unknown` can be imputed from `points`."""

    values: Matrix
    points: Observations | None = None
    unknown: frozenset[int] = frozenset()
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Channel:
    """`sent_grid` places curves that come without positions. `bound` is the largest value that will be accepted."""

    name: str
    sent_grid: Annotated[Vector, Axes("sent_points")]
    bound: float
    population: Population
    transforms: tuple[Transform, ...] = ()
    stretch: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if len(self.sent_grid) < 2 or len(self.transforms) > MAX_STEPS or not 0 < self.bound <= MAX_MAGNITUDE:
            raise ValueError("the grid, the steps or the bound is out of range")
        if self.stretch and self.stretch[0] >= self.stretch[1]:
            raise ValueError("the common span must ascend")
        row = self._transform(self.population.mean[None])
        if len(self.grid) < 2 or row.shape != (1, len(self.grid)) or not np.isfinite(row).all():
            raise ValueError("the steps do not fit the grid")

    @classmethod
    def learn(cls, name: str, placed: Placement) -> "Channel":
        grid, given = placed.grid, placed.curves
        sample = sample_rows(len(given), len(grid))
        if isinstance(given, Observations):
            population = (from_sparse if placed.sparse else from_gaps)(grid, given)
            rows, _ = population.expect(given.select(sample))
        else:
            rows = np.ascontiguousarray(given[sample], np.float64)
            population = from_complete(grid, rows)
        bound = min(MAX_SCALE_RATIO * (placed.largest or 1.0), MAX_MAGNITUDE)
        return cls(
            name, placed.sent_grid, bound, population, learn_transforms(placed.steps, grid, rows), placed.stretch
        )

    @cached_property
    def grid(self) -> Vector:
        """The positions of a prepared row."""
        return grid_after(self.transforms, self.population.grid)

    def apply(self, curves: CurveSet, name: str, training: bool) -> ChannelRows:
        """Prepare the channel that `curves` calls `name`."""
        given = curves.channels[name]
        if (rows := self._complete_rows(given)) is not None:
            return ChannelRows(self._transform(rows))
        if not training:
            check_channel(curves, name, self.bound)
        if self.stretch:
            points = Observations.of(given, self.sent_grid).stretched(*self.stretch)
            warnings = []
        else:
            if positions_of(given) is None:
                check_lengths(curves, name, len(self.sent_grid), "the training grid")
            points = Observations.of(given, self.sent_grid)
            warnings = check_coverage(curves, name, points, self.sent_grid, self.population.grid, training)
        rows, unknown = self.population.expect(points)
        return ChannelRows(self._transform(rows), points, frozenset(np.flatnonzero(unknown).tolist()), warnings)

    def impute(self, points: Observations, index: int, stream: int) -> Matrix:
        positions, values = points.curve(index)
        curve = Observations(positions, values, np.array([0, len(values)]))
        return self._transform(self.population.impute(curve, stream))

    def _transform(self, rows: Matrix) -> Matrix:
        for transform in self.transforms:
            rows = transform.apply(rows)
        return rows

    def _complete_rows(self, given: Curves) -> Matrix | None:
        """The usual case, kept short: curves without gaps on the grid that was trained on."""
        if self._columns is None or not isinstance(given, GridCurves) or given.values.shape[1] != len(self.sent_grid):
            return None
        if given.grid is not None and not np.array_equal(given.grid, self.sent_grid):
            return None
        # A gap is NaN, which fails both comparisons.
        if not (given.values.max() <= self.bound and given.values.min() >= -self.bound):
            return None
        return np.asarray(given.values[:, self._columns], np.float64)

    @cached_property
    def _columns(self) -> Indices | slice | None:
        """Where the population's grid lies within `sent_grid`, if picking those columns is all there is to do."""
        distinct, order = np.unique(self.sent_grid, return_index=True)
        kept = np.isin(distinct, self.population.grid)
        if self.population.sparse or len(distinct) < len(self.sent_grid) or kept.sum() < len(self.population.grid):
            return None
        columns = order[kept]
        return slice(columns[0], columns[-1] + 1) if (np.diff(columns) == 1).all() else columns
