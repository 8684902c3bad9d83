"""Curves in rows under more than one axis: cycle, time and temperature, or nm and cm⁻¹."""

import re

from curvewise.readers.cells.positions import Series, find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.names import POSITIONS, has_role, tier
from curvewise.readers.quantities import describe
from curvewise.readers.refusals import quote
from curvewise.readers.tables.side_columns import is_reciprocal
from curvewise.readers.tables.survey import Survey, is_quantity

_TEMPERATURE = re.compile(r"(temp\.?|temperature?|t ?°)\s*([(\[].*|°?C|\d+)?", re.IGNORECASE)
MOST_AXES = 4


def under_one_axis(survey: Survey) -> Table | None:
    """The table from its best row of positions on, without the others. None if it has no more than one."""
    options, table = survey.context.options, survey.table
    if options.header is False or options.layout in ("columns", "long"):
        return None
    found = _axis_rows(survey)
    names = {row: survey.cells[row][0] for row in found}
    axes = [row for row, series in found.items() if series.is_monotonic and not _TEMPERATURE.fullmatch(names[row])]
    if len(found) < 2 or not axes:
        return None
    below = next(iter(find_series([survey.cells[row][0] for row in survey.full if row > max(found)])), None)
    if below and len(below) > 8 and not below.stem and not below.is_counter:
        return None  # These rows are about curves in columns.
    best = next((row for row in axes if not found[row].is_counter), axes[0])
    others = ", ".join(f"row {table.lines[row]} ({quote(names[row])})" for row in found if row != best)
    detail = f"The positions are in row {table.lines[best]} ({quote(names[best])})."
    survey.context.warn("skipped_rows", f"{detail} Other axes did not count as data: {others}.")
    return table.part(table.rows(best, best + 1), max(found) + 1, len(table))


def _axis_rows(survey: Survey) -> dict[int, Series]:
    """The first rows of numbers, as long as each is named like an axis, or is the reciprocal of the first."""
    found: dict[int, Series] = {}
    for row in range(survey.first, min(survey.first + MOST_AXES, len(survey.cells) - 1)):
        name, *cells = survey.cells[row]
        series = None if is_quantity(name) or len(cells) < 5 else next(iter(find_series(cells)), None)
        if series is None or len(series) < 5 or series.indices[0] > 0:
            break
        first = found.get(survey.first, series)
        is_after_axis = first.is_counter or _names_axis(survey.cells[survey.first][0])
        is_axis = series.is_monotonic and _names_axis(name) and is_after_axis
        if found and not (is_axis or _TEMPERATURE.fullmatch(name) or _is_reciprocal(series, first)):
            break
        if has_role(name) and not found and (series.is_counter or is_quantity(survey.cells[-1][0])):
            break
        found[row] = series
    return found


def _names_axis(name: str) -> bool:
    is_named = len(name) > 1 and tier(name, POSITIONS) is not None
    return is_named or describe(name, None).unit in ("nm", "µm", "cm⁻¹", "eV")


def _is_reciprocal(one: Series, other: Series) -> bool:
    return one.indices == other.indices and one.is_monotonic and is_reciprocal(one.positions, other.positions)
