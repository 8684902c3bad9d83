"""A curve set as a table or as JSON, in forms that read back the same."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import fields as fields_of
from typing import Any

import numpy as np
import orjson

from curvewise._text import safe_cell
from curvewise.engine import SOLE_CHANNEL, Curves, CurveSet, GridCurves, Vector
from curvewise.readers.records import split


def write_csv(curves: CurveSet) -> str:
    return "".join(csv_lines(curves))


def csv_lines(curves: CurveSet) -> Iterator[str]:
    """One curve a row if they share a grid, and otherwise one measurement a row."""
    first, *others = curves.channels.values()
    writer = csv.writer(line := io.StringIO())
    for row in _wide(curves, first) if isinstance(first, GridCurves) and not others else _long(curves):
        writer.writerow(row)
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def json_pieces(curves: CurveSet) -> Iterator[bytes]:
    """The body that `POST /v1/datasets` takes, a curve at a time."""
    if list(curves.channels) == [SOLE_CHANNEL]:
        yield from _channel(curves.channels[SOLE_CHANNEL])
    else:
        for place, (name, channel) in enumerate(curves.channels.items()):
            yield (b"}," if place else b'{"channels":{') + _json(name) + b":"
            yield from _channel(channel)
        yield b"}}"
    for field in fields_of(curves):
        if (
            field.name not in ("channels", "quantities", "spare_numbers")
            and (entries := getattr(curves, field.name)) is not None
        ):
            yield b",%s:%s" % (_json(field.name), _json(entries)) if len(entries) else b""
    yield b"}"


def _channel(curves: Curves) -> Iterator[bytes]:
    """An object, but for its closing brace."""
    grid = curves.grid if isinstance(curves, GridCurves) else None
    yield b'{"curves":[' if grid is None else b'{"grid":%s,"curves":[' % _json(grid)
    for place, (t, values) in enumerate(split(curves)):
        own = values if t is None or grid is not None else {"t": t, "values": values}
        yield b"," * bool(place) + _json(own)
    yield b"]"


def _json(value: Any) -> bytes:
    """NaN becomes null. orjson hands to `default` an array that is not contiguous."""
    return orjson.dumps(value, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)


def _listed(values: Vector) -> list[Any]:
    listed = values.tolist()
    return [None if math.isnan(value) else value for value in listed] if np.isnan(values).any() else list(listed)


def _cell(entry: str | float | None) -> str:
    if isinstance(entry, float):
        return repr(float(entry)).removesuffix(".0")
    return "" if entry is None else safe_cell(entry)


def _fields(curves: CurveSet) -> tuple[list[str], list[list[str]]]:
    """The header, and each curve's cells, for all that is known of it but its points."""
    ids = curves.ids or range(1, len(curves) + 1)
    known = [
        ("id", ids),
        ("label", curves.labels),
        ("measured", curves.measured),
        ("group", curves.groups),
        ("batch", curves.batches),
    ]
    given = [(name, entries) for name, entries in [*known, *curves.covariates.items()] if entries is not None]
    rows = zip(*(entries for _, entries in given), strict=True)
    return [safe_cell(name) for name, _ in given], [list(map(_cell, row)) for row in rows]


def _wide(curves: CurveSet, channel: GridCurves) -> Iterator[list[Any]]:
    names, fields = _fields(curves)
    numbered = (f"V{point}" for point in range(1, channel.values.shape[1] + 1))
    yield [*names, *(numbered if channel.grid is None else map(_cell, channel.grid.tolist()))]
    for own, values in zip(fields, channel.values, strict=True):
        yield [*own, *_listed(values)]


def _long(curves: CurveSet) -> Iterator[list[Any]]:
    names, fields = _fields(curves)
    # Here only its id tells one curve from the next.
    seen: Counter[str] = Counter()
    for own in fields:
        seen[name := own[0]] += 1
        own[0] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    is_several = len(curves.channels) > 1
    yield [*names, *["channel"] * is_several, "t", "value"]
    for name, channel in curves.channels.items():
        for own, (positions, values) in zip(fields, split(channel), strict=True):
            start = [*own, *[safe_cell(name)] * is_several]
            times = range(1, len(values) + 1) if positions is None else positions.tolist()
            yield from ([*start, t, value] for t, value in zip(times, _listed(values), strict=True))
