"""From curves as they were sent to one complete row of numbers a curve: each channel, then the covariates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.covariance import from_complete, from_gaps, from_sparse, sample_rows
from curvewise.engine.curves.covariates import Covariate
from curvewise.engine.curves.curve_set import (
    SOLE_CHANNEL,
    Curves,
    CurveSet,
    GridCurves,
    check_channel,
    check_counts,
    check_curves,
    check_lengths,
    positions_of,
)
from curvewise.engine.curves.imputation import IMPUTATIONS, Population
from curvewise.engine.curves.layout import ChannelGrid, Layout, Prepared
from curvewise.engine.curves.observations import Observations
from curvewise.engine.curves.placement import Placement, check_coverage, place
from curvewise.engine.curves.preprocessing.steps import Transform, grid_after, learn_transforms
from curvewise.engine.limits import (
    MAX_COVARIATE_COLUMNS,
    MAX_MAGNITUDE,
    MAX_POINTS,
    MAX_SCALE_RATIO,
    MAX_STEPS,
    MAX_VALUES,
    require_within,
)
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.settings import Settings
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


@dataclass(frozen=True)
class Preparation:
    """All that was learnt from the training curves about gaps, grids, preprocessing and covariates."""

    channels: tuple[Channel, ...]
    covariates: tuple[Covariate, ...] = ()

    def __post_init__(self) -> None:
        if not self.channels:
            raise ValueError("there must be a channel")

    @classmethod
    def learn(cls, curves: CurveSet, settings: Settings) -> "Preparation":
        check_curves(curves)
        return Outline.of(curves, settings).learn()

    @cached_property
    def layout(self) -> Layout:
        grids = tuple(ChannelGrid(channel.name, channel.grid) for channel in self.channels)
        return Layout(grids, tuple(column for covariate in self.covariates for column in covariate.columns))

    def apply(self, curves: CurveSet, training: bool = False) -> Prepared:
        """A curve's row is the same in any batch, and may share memory with `curves`.

        The `training` curves themselves get no imputations, and are never refused for where they lie.
        """
        check_counts(curves)
        require_within(len(curves) * self._width, MAX_VALUES, "Curves × points of the model", "Send fewer at a time.")
        names, warnings = self._match_inputs(curves)
        parts = [channel.apply(curves, name, training) for channel, name in zip(self.channels, names, strict=True)]
        blocks = []
        for part in parts:
            blocks.append(part.values)
            warnings += part.warnings
        for covariate in self.covariates:
            columns, notices = covariate.encode(curves)
            blocks.append(columns)
            warnings += notices
        values = np.ascontiguousarray(blocks[0] if len(blocks) == 1 else np.hstack(blocks))
        if not training and any(part.unknown for part in parts):
            return Prepared(values, Imputations(self, parts, values), tuple(warnings))
        return Prepared(values, {}, tuple(warnings))

    @cached_property
    def _width(self) -> int:
        return sum(len(channel.population.grid) for channel in self.channels) + len(self.layout.covariates)

    def _match_inputs(self, curves: CurveSet) -> tuple[list[str], list[Notice]]:
        """What `curves` calls each channel, and a warning about anything that the model does not use."""
        names = [channel.name for channel in self.channels]
        if len(names) == len(curves.channels) == 1 and (SOLE_CHANNEL in names or SOLE_CHANNEL in curves.channels):
            names = list(curves.channels)
        covariates, warnings = [covariate.name for covariate in self.covariates], []
        for kind, needed, sent in (("channel", names, curves.channels), ("covariate", covariates, curves.covariates)):
            if missing := [name for name in needed if name not in sent]:
                detail = f"The model needs the {kind} {_show(missing)}. Send it under `{kind}s`."
                if missing == [SOLE_CHANNEL] and kind == "channel":
                    detail = f"The model has one unnamed channel, but {_show(list(sent))} were sent. Send `curves`."
                raise InputError("missing_input", detail)
            if len(sent) > len(needed):
                unused = _show([name for name in sent if name not in needed])
                warnings.append(Notice("unused_input", f"The model has no {kind} {unused}, so it is ignored."))
        return names, warnings


@dataclass(frozen=True)
class Outline:
    """The quick first half of learning a preparation, which makes every refusal that the second could."""

    placements: dict[str, Placement]
    covariates: tuple[Covariate, ...]

    @classmethod
    def of(cls, curves: CurveSet, settings: Settings) -> "Outline":
        placements = {name: place(curves, name, settings) for name in curves.channels}
        n_points = sum(len(placement.grid) for placement in placements.values())
        require_within(n_points, MAX_POINTS, "The points of all channels", "Thin them.")
        covariates, n_columns = [], 0
        for name in curves.covariates:
            covariates.append(covariate := Covariate.learn(name, curves))
            n_columns += len(covariate.columns)
            what = f"With {name!r}, the number of numeric covariates and levels of categories"
            require_within(n_columns, MAX_COVARIATE_COLUMNS, what, "Check that it does not hold ids.")
        n_values = len(curves) * (n_points + n_columns)
        require_within(n_values, MAX_VALUES, "Curves × points of their common grid", "Send fewer.")
        return cls(placements, tuple(covariates))

    @property
    def layout(self) -> Layout:
        """The layout that the preparation will have, but for crops that follow another step."""
        grids = tuple(ChannelGrid(name, placement.grid) for name, placement in self.placements.items())
        return Layout(grids, tuple(column for covariate in self.covariates for column in covariate.columns))

    def learn(self) -> Preparation:
        channels = tuple(Channel.learn(name, placement) for name, placement in self.placements.items())
        return Preparation(channels, self.covariates)


class Imputations(Mapping[int, Matrix]):
    """Each curve's imputations are made when they are read, so a large batch never holds them all."""

    def __init__(self, preparation: Preparation, parts: list[ChannelRows], values: Matrix) -> None:
        self._preparation, self._parts, self._values = preparation, parts, values
        self._curves = dict.fromkeys(sorted(frozenset().union(*(part.unknown for part in parts))))

    def __getitem__(self, index: int) -> Matrix:
        if index not in self._curves:
            raise KeyError(index)
        rows = np.tile(self._values[index], (IMPUTATIONS, 1))
        for stream, (channel, part) in enumerate(zip(self._preparation.channels, self._parts, strict=True)):
            if part.points is not None and index in part.unknown:
                rows[:, self._preparation.layout.channel_columns[stream]] = channel.impute(part.points, index, stream)
        return rows

    def __contains__(self, index: object) -> bool:
        return index in self._curves

    def __iter__(self) -> Iterator[int]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)


def _show(names: list[str]) -> str:
    return ", ".join(map(repr, names))
