"""Roche LightCycler 480 raw data: a row for each reading of each well, and a column for each pair of filters.

A run has several programmes. The one with most cycles is the amplification; one with a single cycle is a melt.
"""

from collections import defaultdict

from curvewise.readers.cells.numbers import is_number
from curvewise.readers.cells.table import Row
from curvewise.readers.exports.export import Export
from curvewise.readers.exports.wells import read_reactions
from curvewise.readers.names import key
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote_all
from curvewise.readers.selection import conditions, with_condition

SIGNATURE = r"Sample ?Pos\tSample ?Name\tProg"
COLUMNS = ["samplepos", "samplename", "prog", "seg", "cycle", "time", "temp"]
PROGRAMME, CYCLE, TEMPERATURE = 2, 4, 6


def read(export: Export) -> Records | None:
    header = next(iter(export.find("Sample ?Pos")), 0)
    names = export.cells(header)
    if list(map(key, names[: len(COLUMNS)])) != COLUMNS or len(names) == len(COLUMNS):
        return None
    programmes: dict[str, list[Row]] = defaultdict(list)
    for line, row in export.table.rows(header + 1, len(export.table)):
        if is_number(row[PROGRAMME]):
            programmes[row[PROGRAMME]].append((line, row[: len(names)]))
    if not programmes:
        return None
    cycles = {number: len({row[CYCLE] for _, row in rows}) for number, rows in programmes.items()}
    asked = [value for name, is_equal, value in conditions(export.context) if key(name) == "prog" and is_equal]
    chosen = max(programmes, key=lambda number: (number in asked, cycles[number], len(programmes[number])))
    if (others := [number for number in programmes if number != chosen]) and not asked:
        detail = f"Only programme {chosen} counted as data, and not {quote_all(others)}."
        condition = with_condition(f"Prog#={others[0]}", export.context)
        export.context.warn("skipped_rows", f"{detail} To choose otherwise, set `where` to {condition!r}.")
    axis = names[CYCLE if cycles[chosen] > 1 else TEMPERATURE]
    return read_reactions(export, names, programmes[chosen], axis, names[len(COLUMNS) :])
