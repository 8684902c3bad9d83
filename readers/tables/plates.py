"""Plate readers list every well, used or not."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from curvewise.engine import MAX_POINTS
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.names import POSITIONS, tier
from curvewise.readers.records import Records, split
from curvewise.readers.refusals import count, quote, quote_all
from curvewise.readers.tables.survey import is_quantity

_WELL = re.compile(r"([A-P]|A[A-F])(0?[1-9]|[1-4]\d)")


def is_well(name: str) -> bool:
    return _WELL.fullmatch(name) is not None


def without_blank_wells(records: Records, context: Context) -> Records:
    """Elsewhere a curve with no values is a slip, and is refused."""
    if not any(np.isnan(channel.values).any() for channel in records.channels.values()):
        return records
    wells = next((cells for index in records.spare[:5] if all(map(is_well, cells := records.cells(index)))), None)
    if wells is None:
        return records
    each = [[np.isnan(values).all() for _, values in split(channel)] for channel in records.channels.values()]
    is_blank = np.any(each, axis=0)
    if is_blank.all() or not is_blank.any():
        return records
    blank = [wells[index] for index in np.flatnonzero(is_blank)]
    context.warn("blank_wells", f"{count(len(blank), 'well')} had no readings, and went unused: {quote_all(blank)}.")
    return records.take(np.flatnonzero(~is_blank))


def unfolded(table: Table, context: Context) -> Table:
    """A picture of the plate for each time, as a column for each well. Plates side by side go one under the other."""
    top = table.rows(0, 30) if 4 < table.width < 1000 and len(table) < MAX_POINTS else []
    header = next((index for index, (_, row) in enumerate(top) if _heads_plates(row)), None)
    if header is None or not (pictures := _pictures(table, header)):
        return table
    line, names = top[header]
    used = sorted({well for picture in pictures for well in picture.readings})
    rows = []
    for first, last in pairwise([*(column for column, name in enumerate(names) if name == "1"), table.width]):
        rows += _by_well(pictures, [well for well in used if first <= well[1] < last], line, names)
    detail = f"Each time has a picture of the plate, so its wells became the curves, and {quote(names[1])} went unused."
    context.warn("several_tables", detail)
    return Table(rows, context.max_bytes, table.separator)


class _Picture(NamedTuple):
    line: int
    time: str
    readings: dict[tuple[int, int], str]


def _pictures(table: Table, header: int) -> list[_Picture]:
    names = table.row(header)
    body = [(line, row) for line, row in table.rows(header + 1, len(table)) if not row[0] or is_quantity(row[0])]
    times = sum(bool(row[0]) for _, row in body)
    if times < 2 or len(body) < 2 * times or not body[0][1][0]:
        return []
    pictures: list[_Picture] = []
    for line, row in body:
        pictures += [_Picture(line, row[0], {})] * bool(row[0])
        # A row of the plate with no readings is a blank line, so a well's letter follows from the line's number.
        if (below := line - pictures[-1].line) < 16:
            pictures[-1].readings.update(
                {(below, j): cell for j, cell in enumerate(row) if cell and names[j].isdecimal()}
            )
    return pictures


def _by_well(
    pictures: list[_Picture], wells: list[tuple[int, int]], line: int, names: list[str]
) -> list[tuple[int, list[str]]]:
    head = (line, [names[0], *(chr(ord("A") + below) + names[j] for below, j in wells)])
    return [head, *((own.line, [own.time, *(own.readings.get(well, "") for well in wells)]) for own in pictures)]


def _heads_plates(row: list[str]) -> bool:
    return row[2:5] == ["1", "2", "3"] and tier(row[0], POSITIONS) == 0 and row[1].lower().startswith("temp")
