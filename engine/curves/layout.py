"""Prepared curves: one complete row of numbers a curve, which is all that a family sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.notices import Notice
from curvewise.engine.stored import Axes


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
