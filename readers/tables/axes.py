"""From the series of positions along one edge of a table to channels and their grids."""

import numpy as np

from curvewise.engine import MAX_CHANNELS, SOLE_CHANNEL, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.names import POSITIONS, tier
from curvewise.readers.quantities import describe
from curvewise.readers.refusals import ambiguous
from curvewise.readers.tables.positions import CLOCK, DATE, MONTH, SECONDS, Series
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
    is_named = tier(name, POSITIONS) is not None or is_axis(name) or describe(name, None).unit in SPECTRAL
    stem = series.stem if series.stem in POSITIONS or series.stem in SECONDS else ""
    label = name if is_named else stem
    if not describe(unit, None).unit or (describe(label, None).unit and series.unit not in (CLOCK, DATE)):
        return label
    return f"{label.partition('(')[0].partition('[')[0].strip()} ({unit})"


def check_dates(series: Series) -> None:
    if np.isnan(series.positions).any():
        raise ambiguous("The dates do not show whether the day or the month comes first. Write them as 2024-02-01.")


def grid_of(series: Series, context: Context) -> Vector:
    check_dates(series)
    if series.unit != DATE:
        return series.positions
    context.warn("dates_as_positions", "The positions are dates, and were read as days since the first of them.")
    return series.positions - series.positions.min()
