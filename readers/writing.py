"""A curve set as a table or as JSON, in forms that read back the same."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from curvewise._text import safe_cell
from curvewise.engine import SOLE_CHANNEL, Curves, CurveSet, GridCurves, Vector
from curvewise.readers.records import split


def write_csv(curves: CurveSet) -> str:
    """One curve a row if they share a grid, and otherwise one measurement a row."""
    first, *others = curves.channels.values()
    rows = _wide(curves, first) if isinstance(first, GridCurves) and not others else _long(curves)
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def write_json(curves: CurveSet) -> dict[str, Any]:
    """The body that `POST /v1/datasets` takes."""
    channels = {name: _channel(channel) for name, channel in curves.channels.items()}
    body = channels[SOLE_CHANNEL] if list(channels) == [SOLE_CHANNEL] else {"channels": channels}
    known = {"labels": curves.labels, "ids": curves.ids, "groups": curves.groups, "batches": curves.batches}
    body |= {name: list(entries) for name, entries in known.items() if entries is not None}
    return body | ({"covariates": curves.covariates} if curves.covariates else {})


def _channel(curves: Curves) -> dict[str, Any]:
    if isinstance(curves, GridCurves):
        grid = {} if curves.grid is None else {"grid": curves.grid.tolist()}
        return grid | {"curves": list(map(_listed, curves.values))}
    own = [_listed(y) if t is None else {"t": t.tolist(), "values": _listed(y)} for t, y in split(curves)]
    return {"curves": own}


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
    known = [("id", ids), ("label", curves.labels), ("group", curves.groups), ("batch", curves.batches)]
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
