"""From the series of positions along one edge of a table to channels and their grids."""

import numpy as np

from curvewise.engine import MAX_CHANNELS, SOLE_CHANNEL, Quantities, Vector, require_within
from curvewise.readers.cells.positions import CLOCK, DATE, MONTH, SECONDS, Series
from curvewise.readers.context import Context
from curvewise.readers.names import POSITIONS, tier
from curvewise.readers.quantities import UNITS, describe, measure_of
from curvewise.readers.refusals import ambiguous
from curvewise.readers.tables.side_columns import is_axis

SPECTRAL = ("nm", "µm", "cm⁻¹", "m/z")
SHORTEST_CHANNEL = 8
"""A shorter series beside a longer one is more likely scores or doses: PC1, PC2, PC3."""


def choose_channels(found: list[Series]) -> dict[str, Series]:
    """`found` is longest first. Bare positions are the curve, and names with stems of their own may be channels."""
    main = found[0]
    peers = [
        series
        for series in found
        if (series.stem or series.unit)
        and (np.array_equal(series.positions, main.positions) or len(series) >= SHORTEST_CHANNEL)
    ]
    if len(peers) < 2 or not (main.stem or main.unit):
        return {SOLE_CHANNEL: main}
    require_within(len(peers), MAX_CHANNELS, "The number of channels", "Name the curves' columns in `value`.")
    peers.sort(key=lambda series: series.indices[0])
    return {" ".join(filter(None, (series.stem, series.unit))): series for series in peers}


def axis_label(series: Series, name: str) -> str:
    """What the positions are called: by the `name` beside them, or by the words that they carry."""
    unit = {CLOCK: "h", DATE: "d", MONTH: ""}.get(series.unit, series.unit)
    own = describe(name, None).unit
    is_named = tier(name, POSITIONS) is not None or is_axis(name) or own in SPECTRAL or (own in UNITS and "(" in name)
    stem = series.stem if series.stem in POSITIONS or series.stem in SECONDS else ""
    label = name if is_named else stem
    if not describe(unit, None).unit or (describe(label, None).unit and series.unit not in (CLOCK, DATE)):
        return label
    return f"{label.partition('(')[0].partition('[')[0].strip()} ({unit})"


def quantities_above(
    above: list[list[str]], position: int | None, curves: list[int], series: Series | None
) -> Quantities:
    """For curves in columns, from the rows `above` them: names, and perhaps units in a row of their own."""
    rows = [row for row in above if any(row[column] for column in curves[:50])]
    # A name that is a measure, and the same one over every curve, says what the values are.
    names = [{row[column] for column in curves[:50]} for row in rows]
    y = next((min(own) for own in names if len(kinds := set(map(measure_of, own))) == 1 and None not in kinds), "")
    corner = [] if position is None else [row[position] for row in rows if not row[position].endswith(":")]
    return Quantities(*_axis_and_unit(corner, series or Series([], np.empty(0))), describe(None, y).value)


def _axis_and_unit(corner: list[str], series: Series) -> tuple[str | None, str | None]:
    """From the cells above the positions, of which the lowest counts most."""
    labels = [axis_label(series, name) for name in [*reversed(corner), ""]]
    told = [describe(label, None) for label in labels]
    unit = next((own.unit for own in told if own.unit), None) or _bare_unit(corner)
    named = [own.axis for own, label in zip(told, labels, strict=True) if not label.startswith(("(", "["))]
    return next(filter(None, named), None) or describe(unit, None).axis, unit


def _bare_unit(corner: list[str]) -> str | None:
    return describe(corner[-1], None).unit if len(corner) > 1 and corner[-1] and len(corner[-1]) < 8 else None


def check_dates(series: Series) -> None:
    if np.isnan(series.positions).any():
        raise ambiguous("The dates do not show whether the day or the month comes first. Write them as 2024-02-01.")


def grid_of(series: Series, context: Context) -> Vector:
    check_dates(series)
    if series.unit != DATE:
        return series.positions
    context.warn("dates_as_positions", "The positions are dates, and were read as days since the first of them.")
    return series.positions - series.positions.min()
