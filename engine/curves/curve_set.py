"""Curves as the user sent them, and the checks that a curve set holds together whatever it is used for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.limits import (
    MAX_CHANNELS,
    MAX_COVARIATE_COLUMNS,
    MAX_CURVES,
    MAX_MAGNITUDE,
    MAX_POINTS,
    MAX_VALUES,
    require_within,
)
from curvewise.engine.notices import InputError

Label: TypeAlias = str | int | bool

SOLE_CHANNEL = ""
"""The name of the channel in a curve set that was sent without `channels`."""

HOW_TO_PLACE = 'Send its positions as `grid`, or each curve as {"t": [...], "values": [...]}; null marks a gap.'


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
    measured: list[float] | None = None
    """The number behind each curve's class, in place of `labels`."""
    spare_numbers: dict[str, list[float]] = field(default_factory=dict)
    """A file's unused columns that could serve as `measured`. The engine only carries them."""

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
            measured=pick(self.measured),
            spare_numbers={name: pick(entries) for name, entries in self.spare_numbers.items()},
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


def check_curves(curves: CurveSet) -> None:
    """Refuse counts that disagree, empty curves, numbers that cannot be used, and a set past the limits."""
    check_counts(curves)
    sizes = sum(channel.values.size for channel in curves.channels.values())
    require_within(sizes, MAX_VALUES, "The number of values", "Send fewer curves, or fewer points in each.")
    for name in curves.channels:
        check_channel(curves, name)


def check_counts(curves: CurveSet) -> None:
    if not curves.channels or len(curves) == 0:
        raise InputError("invalid_request", "There are no curves. Send at least one.")
    n_curves = len(curves)
    require_within(n_curves, MAX_CURVES, "The number of curves", "Send fewer at a time.")
    require_within(len(curves.channels), MAX_CHANNELS, "The number of channels", "Leave some out.")
    require_within(len(curves.covariates), MAX_COVARIATE_COLUMNS, "The number of covariates", "Leave some out.")
    for what in ("labels", "ids", "groups", "batches"):
        if (entries := getattr(curves, what)) is not None and len(entries) != n_curves:
            raise _miscount(n_curves, len(entries), what)
    if curves.measured is not None:
        _check_measured(curves, curves.measured)
    for name, covariate in curves.covariates.items():
        if len(covariate) != n_curves:
            raise _miscount(n_curves, len(covariate), f"values of the covariate {name!r}")
    for name, channel in curves.channels.items():
        if len(channel) != n_curves:
            raise _miscount(n_curves, len(channel), f"in the channel {name!r}")


def _check_measured(curves: CurveSet, measured: list[float]) -> None:
    if curves.labels is not None:
        detail = "There are both `labels` and `measured`. Send one: the classes follow from the values and `cuts`."
        raise InputError("invalid_request", detail)
    if len(measured) != len(curves):
        raise _miscount(len(curves), len(measured), "measured values")
    if (unusable := np.flatnonzero(~(np.abs(measured) <= MAX_MAGNITUDE))).size:
        fault = "missing" if np.isnan(measured[unusable[0]]) else f"beyond ±{MAX_MAGNITUDE:g}"
        detail = (
            f"The measured value of {curves.names_of(unusable)} is {fault}. Give each curve a number, or leave it out."
        )
        raise InputError("invalid_request", detail)


def check_channel(curves: CurveSet, name: str, bound: float = MAX_MAGNITUDE) -> None:
    """`bound` is the largest magnitude that a value may have."""
    channel, lengths = curves.channels[name], lengths_of(curves.channels[name])
    offsets, values = np.concatenate([[0], np.cumsum(lengths)]), channel.values.ravel()

    def locate(point: int) -> str:
        index = int(np.searchsorted(offsets, point, side="right")) - 1
        return f"point {point - offsets[index] + 1} of {curves.name_of(index)}{in_channel(name)}"

    require_within(int(lengths.max()), MAX_POINTS, f"The length of a curve{in_channel(name)}", "Thin it out.")
    positions = positions_of(channel)
    expected = int(lengths[0]) if isinstance(channel, GridCurves) else len(values)
    if positions is not None and len(positions) != expected:
        detail = f"There are {expected} values in {curves.name_of(0)}{in_channel(name)} but {len(positions)} positions."
        raise InputError("length_mismatch", f"{detail} {HOW_TO_PLACE}")
    if positions is not None and not (usable := np.abs(positions) <= MAX_MAGNITUDE).all():
        point = int(np.argmin(usable))
        detail = f"The position at {locate(point)} is {positions[point]}. It must be within ±{MAX_MAGNITUDE:g}."
        raise InputError("invalid_request", detail)
    gaps = np.diff(np.searchsorted(np.flatnonzero(np.isnan(values)), offsets))
    if (empty := np.flatnonzero(gaps == lengths)).size:
        detail = f"There are no values in {curves.names_of(empty)}{in_channel(name)}. Each curve needs at least one."
        raise InputError("empty_curve", detail)
    if magnitude(values) > bound:
        point = int(np.argmax(np.abs(values) > bound))
        reason = "" if bound == MAX_MAGNITUDE else ", given the size of the training curves"
        detail = (
            f"The value at {locate(point)} is {values[point]}, and the limit is ±{bound:.3g}{reason}. "
            "Check its units; null marks a gap."
        )
        raise InputError("limit_exceeded" if np.isfinite(values[point]) else "invalid_request", detail)


def check_lengths(curves: CurveSet, name: str, expected: int, source: str) -> None:
    """Curves without positions must be as long as the grid that `source` describes."""
    lengths = lengths_of(curves.channels[name])
    if (lengths != expected).any():
        index = int(np.argmax(lengths != expected))
        detail = (
            f"There are {lengths[index]} values in {curves.name_of(index)}{in_channel(name)} but {expected} in "
            f"{source}. {HOW_TO_PLACE} Curves that differ only in duration can be trained with `align: stretch`."
        )
        raise InputError("length_mismatch", detail)


def lengths_of(channel: Curves) -> Indices:
    if isinstance(channel, GridCurves):
        return np.full(len(channel), channel.values.shape[1])
    return np.diff(channel.offsets)


def positions_of(channel: Curves) -> Array | None:
    return channel.grid if isinstance(channel, GridCurves) else channel.positions


def magnitude(values: Array) -> float:
    """The largest absolute value, ignoring gaps."""
    return float(max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None)))


def _miscount(n_curves: int, count: int, what: str) -> InputError:
    return InputError("length_mismatch", f"There are {n_curves} curves but {count} {what}. Send one for each curve.")
