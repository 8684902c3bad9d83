"""Curves as the user sent them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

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

    def select(self, indices: Indices) -> "GridCurves":
        return GridCurves(self.values[indices], self.grid)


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

    def select(self, indices: Indices) -> "RaggedCurves":
        lengths = np.diff(self.offsets)[indices]
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        points = np.repeat(self.offsets[indices] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return RaggedCurves(self.values[points], offsets, None if self.positions is None else self.positions[points])


Curves: TypeAlias = GridCurves | RaggedCurves


@dataclass(frozen=True)
class Quantities:
    """What a channel's numbers are, as far as its file said: such as "Wavenumber", "cm⁻¹" and "Absorbance"."""

    axis: str | None = None
    unit: str | None = None
    value: str | None = None


@dataclass(frozen=True)
class CurveSet:
    """Curves in one or more channels, with whatever else is known of each. None is a missing covariate."""

    channels: dict[str, Curves]
    covariates: dict[str, list[float | str | None]] = field(default_factory=dict)
    labels: Sequence[Label] | None = None
    ids: list[str | int] | None = None
    groups: list[Label] | None = None
    batches: list[Label] | None = None
    quantities: dict[str, Quantities] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.channels.values())))

    def select(self, indices: Sequence[int] | Indices) -> "CurveSet":
        """These curves, in this order, with all that is known of them."""
        rows = np.asarray(indices, np.int64)

        def pick(entries: Sequence[Any] | None) -> Any:
            return None if entries is None else [entries[row] for row in rows.tolist()]

        return replace(
            self,
            channels={name: channel.select(rows) for name, channel in self.channels.items()},
            covariates={name: pick(entries) for name, entries in self.covariates.items()},
            labels=pick(self.labels),
            ids=pick(self.ids),
            groups=pick(self.groups),
            batches=pick(self.batches),
        )

    def name_of(self, index: int) -> str:
        """How a message refers to one curve. People count from 1."""
        return f"curve {index + 1}" + ("" if self.ids is None else f" (id {self.ids[index]!r})")

    def names_of(self, indices: Sequence[int] | Indices) -> str:
        """How a message refers to several curves."""
        return self.name_of(indices[0]) + (f" and {len(indices) - 1:,} more" if len(indices) > 1 else "")


def in_channel(name: str) -> str:
    """How a message names a channel, after the curve."""
    return "" if name == SOLE_CHANNEL else f" in the channel {name!r}"
