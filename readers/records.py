"""What every format is read into: curves, and fields of text whose roles are still open."""

from collections.abc import Callable, Sequence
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
    InputError,
    RaggedCurves,
    Vector,
    require_within,
)
from curvewise.readers.context import Context
from curvewise.readers.names import find
from curvewise.readers.refusals import quote, quote_all


@dataclass(frozen=True)
class Records:
    """`cells(j)` has one cell a curve of the field `names[j]`, and `place(i, j)` says where curve i's is.

    Only the fields in `spare` are open to guesses. `label` and `id` are set where the format itself tells.
    """

    channels: dict[str, Curves]
    names: list[str]
    spare: list[int]
    cells: Callable[[int], list[str]]
    place: Callable[[int, int], str]
    noun: str = "column"
    label: int | None = None
    id: int | None = None
    units: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.channels.values())))

    @classmethod
    def of(cls, channels: dict[str, Curves], fields: dict[str, list[str]], places: Sequence[str]) -> "Records":
        names, columns = list(fields), list(fields.values())
        spare = list(range(len(names)))
        return cls(channels, names, spare, columns.__getitem__, lambda curve, _: places[curve], "field")

    def where(self, context: Context) -> "Records":
        if not context.options.where:
            return self
        kept = select(len(self), self.names, self.cells, context, self.noun)
        return replace(
            self,
            channels={name: take(curves, kept) for name, curves in self.channels.items()},
            cells=lambda index: list(map(self.cells(index).__getitem__, kept)),
            place=lambda curve, index: self.place(kept[curve], index),
        )


def conditions(context: Context) -> list[tuple[str, bool, str]]:
    """Each `where` as a name, whether it asks for equality, and a value."""
    found = []
    for condition in context.options.where:
        name, equals, value = condition.replace("==", "=", 1).partition("=")
        if not (equals and name.strip("! ")):
            detail = f"`where` is {quote(condition)}. Write it as split=train, or as split!=test."
            raise InputError("invalid_request", detail)
        found.append((name.removesuffix("!").strip(), not name.endswith("!"), value.strip()))
    return found


def select(size: int, names: list[str], cells: Callable[[int], list[str]], context: Context, noun: str) -> Indices:
    """The entries that meet every condition. Values that are asked for in one field are alternatives."""
    asked: dict[tuple[int, bool], list[str]] = {}
    for name, equal, value in conditions(context):
        asked.setdefault((find(name, names, "where", noun), equal), []).append(value)
    keep = np.ones(size, bool)
    for (index, equal), values in asked.items():
        column = cells(index)
        present = dict.fromkeys(column)
        wanted = {cell for value in values for cell in _alike(value, present)}
        keep &= np.fromiter(map(wanted.__contains__, column), bool, size) == equal
        if not keep.any():
            detail = f"No curve meets `where`. The {noun} {quote(names[index])} holds {quote_all(present)}."
            raise InputError("invalid_request", detail)
    return np.flatnonzero(keep)


def _alike(value: str, present: dict[str, None]) -> list[str]:
    loose = (value.casefold(), value + ".0")
    return [value] if value in present else [cell for cell in present if cell.casefold() in loose]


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


def on_grid_if_shared(curves: RaggedCurves) -> Curves:
    if np.ptp(np.diff(curves.offsets)) > 0:
        return curves
    shape = len(curves), int(curves.offsets[1])
    if curves.positions is None:
        return GridCurves(curves.values.reshape(shape))
    grids = curves.positions.reshape(shape)
    return GridCurves(curves.values.reshape(shape), grids[0].copy()) if (grids == grids[0]).all() else curves


def take(curves: Curves, kept: Indices) -> Curves:
    if isinstance(curves, GridCurves):
        return GridCurves(curves.values[kept], curves.grid)
    return join(list(map(split(curves).__getitem__, kept)))


def numbered_channels(instances: Sequence[Sequence[tuple[Vector | None, Vector]]]) -> dict[str, Curves]:
    """Channels from `instances[curve][channel]`, for formats that do not name them."""
    require_within(len(instances[0]), MAX_CHANNELS, "The number of channels", "Leave some out.")
    channels = [join(curves) for curves in zip(*instances, strict=True)]
    if len(channels) == 1:
        return {SOLE_CHANNEL: channels[0]}
    return {numbered_channel(index): curves for index, curves in enumerate(channels)}


def numbered_channel(index: int) -> str:
    return f"channel_{index + 1}"
