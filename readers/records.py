"""What every format is read into: curves, and fields of text whose roles are still open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from curvewise.engine import (
    MAX_CHANNELS,
    MAX_CURVES,
    MAX_VALUES,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    Indices,
    Quantities,
    RaggedCurves,
    Vector,
    require_within,
)
from curvewise.readers.context import Context
from curvewise.readers.names import key, matches
from curvewise.readers.refusals import unreadable
from curvewise.readers.selection import asked_names, select


@dataclass(frozen=True)
class Records:
    """`cells(j)` has one cell a curve of the field `names[j]`, and `place(i, j)` says where curve i's is.

    Only the fields in `spare` are open to guesses. `label`, `id` and `group` are set where the format itself tells.
    `headers` has the header fields of each curve, or one set for all; they are used only if the form names them.
    """

    channels: dict[str, Curves]
    names: list[str]
    spare: list[int]
    cells: Callable[[int], list[str]]
    place: Callable[[int, int], str]
    noun: str = "column"
    label: int | None = None
    id: int | None = None
    group: int | None = None
    quantities: Quantities = field(default_factory=Quantities)
    channel_quantities: Mapping[str, Quantities] = field(default_factory=dict)
    """For channels that differ in what they measure, and so from `quantities`."""
    headers: Sequence[Mapping[str, str]] = ()
    is_peak_list: bool = False
    columns: Sequence[str] = ()
    """For curves in columns, what `value` would call each."""

    def __len__(self) -> int:
        return len(next(iter(self.channels.values())))

    @classmethod
    def of(cls, channels: dict[str, Curves], fields: dict[str, list[str]], places: Sequence[str]) -> "Records":
        names, columns = list(fields), list(fields.values())
        spare = list(range(len(names)))
        return cls(channels, names, spare, columns.__getitem__, lambda curve, _: places[curve], "field")

    def with_fields(self, fields: Sequence[tuple[str, list[str]]], place: Callable[[int, int], str]) -> "Records":
        """With further fields, which are not open to guesses. `place` counts them from 0."""
        start = len(self.names)
        return replace(
            self,
            names=[*self.names, *(name for name, _ in fields)],
            cells=lambda index: self.cells(index) if index < start else fields[index - start][1],
            place=lambda curve, index: self.place(curve, index) if index < start else place(curve, index - start),
        )

    def title(self, index: int) -> str:
        """A field's name, or its number if it has none."""
        return self.names[index] or f"{self.noun} {index + 1}"

    def quantities_of(self, channel: str) -> Quantities:
        """A lone channel answers to any name."""
        name = channel if len(self.channels) > 1 else next(iter(self.channels))
        return self.channel_quantities.get(name, self.quantities)

    def each_header(self) -> Sequence[Mapping[str, str]]:
        return self.headers if len(self.headers) == len(self) else [self.headers[0] if self.headers else {}] * len(self)

    def header(self, name: str) -> list[str] | None:
        """Each curve's entry for a field of the file's header, if there is such a field."""
        wanted = key(name)
        found = [next((text for own, text in each.items() if key(own) == wanted), None) for each in self.headers]
        if not wanted or all(text is None for text in found):
            return None
        return [text or "" for text in found] * (len(self) // len(found))

    def where(self, context: Context) -> "Records":
        """The curves that the form keeps, with the header fields that it names."""
        asked = asked_names(context)
        known = {key(name) for each in self.headers for name in each} if asked else set()
        absent = [name for name in asked if key(name) in known and not matches(name, self.names)]
        fields = [(name, cells) for name in absent if (cells := self.header(name))]
        whole = self.with_fields(fields, lambda curve, _: f"the header of curve {curve + 1}") if fields else self
        if not context.options.where:
            return whole
        return whole.take(select(len(whole), whole.names, whole.cells, context, whole.noun))

    def take(self, kept: Indices) -> "Records":
        return replace(
            self,
            channels={name: take(curves, kept) for name, curves in self.channels.items()},
            cells=lambda index: list(map(self.cells(index).__getitem__, kept)),
            place=lambda curve, index: self.place(kept[curve], index),
            headers=list(map(self.headers.__getitem__, kept)) if len(self.headers) > 1 else self.headers,
            columns=list(map(self.columns.__getitem__, kept)) if self.columns else (),
        )


def take(curves: Curves, kept: Indices) -> Curves:
    chosen = curves.select(kept)
    return on_grid_if_shared(chosen) if isinstance(chosen, RaggedCurves) else chosen


def split(curves: Curves) -> list[tuple[Vector | None, Vector]]:
    """Each curve's positions and values."""
    if isinstance(curves, GridCurves):
        return [(curves.grid, values) for values in curves.values]
    spans = map(slice, curves.offsets[:-1], curves.offsets[1:])
    return [(None if curves.positions is None else curves.positions[span], curves.values[span]) for span in spans]


def join(curves: Sequence[tuple[Vector | None, Vector]]) -> Curves:
    """The reverse of `split`. Either every curve has positions or none has."""
    require_within(len(curves), MAX_CURVES, "The number of curves", "Send them in several files.")
    offsets = np.cumsum([0, *(len(values) for _, values in curves)])
    require_within(int(offsets[-1]), MAX_VALUES, "The number of values", "Send the curves in several files.")
    placed = [positions for positions, _ in curves if positions is not None]
    values = np.concatenate([values for _, values in curves])
    return on_grid_if_shared(RaggedCurves(values, offsets, np.concatenate(placed) if placed else None))


def join_channels(parts: Sequence[dict[str, Curves]], places: Sequence[str]) -> dict[str, Curves]:
    """The curves of several files, or parts of one, in a row. A lone channel matches whatever its name."""
    like, channels = parts[0], {}
    for name in like:
        curves: list[tuple[Vector | None, Vector]] = []
        for part, place in zip(parts, places, strict=True):
            if len(part) != len(like) or (len(like) > 1 and name not in part):
                raise unreadable(f"{place} and {places[0]} do not have the same channels.")
            curves += split(part[name] if name in part else next(iter(part.values())))
            if (curves[-1][0] is None) != (curves[0][0] is None):
                raise unreadable(f"Only one of {place} and {places[0]} gives positions.")
        channels[name] = join(curves)
    return channels


def on_grid_if_shared(curves: RaggedCurves) -> Curves:
    if np.ptp(np.diff(curves.offsets)) > 0:
        return curves
    shape = len(curves), int(curves.offsets[1])
    if curves.positions is None:
        return GridCurves(curves.values.reshape(shape))
    grids = curves.positions.reshape(shape)
    return GridCurves(curves.values.reshape(shape), grids[0].copy()) if (grids == grids[0]).all() else curves


def numbered_channels(instances: Sequence[Sequence[tuple[Vector | None, Vector]]]) -> dict[str, Curves]:
    """Channels from `instances[curve][channel]`, for formats that do not name them."""
    require_within(len(instances[0]), MAX_CHANNELS, "The number of channels", "Leave some out.")
    channels = [join(curves) for curves in zip(*instances, strict=True)]
    if len(channels) == 1:
        return {SOLE_CHANNEL: channels[0]}
    return {numbered_channel(index): curves for index, curves in enumerate(channels)}


def numbered_channel(index: int) -> str:
    return f"channel_{index + 1}"
