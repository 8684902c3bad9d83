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
from curvewise.engine.curves.population import IMPUTATIONS
from curvewise.engine.limits import MAX_VALUES, require_within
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
        channels = tuple(Channel.learn(curves, name, settings) for name in curves.channels)
        return cls(channels, tuple(Covariate.learn(name, curves) for name in curves.covariates))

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
