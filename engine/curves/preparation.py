"""From curves as they were sent to one complete row of numbers a curve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from curvewise.engine.arrays import Matrix
from curvewise.engine.curves.channel import Channel, ChannelRows
from curvewise.engine.curves.checks import check_counts, check_curves
from curvewise.engine.curves.covariates import Covariate
from curvewise.engine.curves.curve_set import SOLE_CHANNEL, CurveSet
from curvewise.engine.curves.layout import ChannelGrid, Layout, Prepared
from curvewise.engine.curves.placement import Placement, place
from curvewise.engine.curves.population import IMPUTATIONS
from curvewise.engine.limits import MAX_COVARIATE_COLUMNS, MAX_POINTS, MAX_VALUES, require_within
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.settings import Settings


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
