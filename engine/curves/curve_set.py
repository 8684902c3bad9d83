"""Curves as the user sent them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from curvewise.engine.arrays import Indices, Matrix, Vector

Label: TypeAlias = str | int | bool

SOLE_CHANNEL = ""
"""The name of the channel in a curve set that was sent without `channels`."""


@dataclass(frozen=True)
class GridCurves:
    """Curves on one grid, in any order and at any spacing.

    `values` has shape (curves, points), with NaN for a gap. `grid` is None when the user gave no positions.
    """

    values: Matrix
    grid: Vector | None = None

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class RaggedCurves:
    """Curves with their own positions, laid end to end: curve i is `values[offsets[i]:offsets[i + 1]]`.

    `positions` is None for plain arrays of unequal length, which only `align: stretch` can place.
    """

    values: Vector
    offsets: Indices
    positions: Vector | None = None

    def __len__(self) -> int:
        return len(self.offsets) - 1


Curves: TypeAlias = GridCurves | RaggedCurves


@dataclass(frozen=True)
class CurveSet:
    """Curves in one or more channels, with whatever else is known of each. None is a missing covariate."""

    channels: dict[str, Curves]
    covariates: dict[str, list[float | str | None]] = field(default_factory=dict)
    labels: Sequence[Label] | None = None
    ids: list[str | int] | None = None
    groups: list[Label] | None = None

    def __len__(self) -> int:
        return len(next(iter(self.channels.values())))

    def name_of(self, index: int) -> str:
        """How a message refers to one curve."""
        return f"curve {index}" if self.ids is None else f"curve {index} (id {self.ids[index]!r})"

    def names_of(self, indices: Sequence[int] | Indices) -> str:
        """How a message refers to several curves."""
        return self.name_of(indices[0]) + (f" and {len(indices) - 1:,} more" if len(indices) > 1 else "")


def in_channel(name: str) -> str:
    """How a message names a channel, after the curve."""
    return "" if name == SOLE_CHANNEL else f" in the channel {name!r}"
