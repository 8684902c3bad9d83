"""Pictures of a plate from any reader: rows A, B, C, ... under the columns 1, 2, 3, ..., with one picture a reading.

A row of a plate is never a curve. The makers title their pictures in too many ways for the times to be read.
"""

from string import ascii_uppercase

import numpy as np

from curvewise.readers.cells.table import Row
from curvewise.readers.exports.export import Export
from curvewise.readers.exports.wells import Read, read_plates
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, count, unreadable
from curvewise.readers.tables.survey import are_quantities

SIGNATURE = r"([^\t\n]*\t)?0?1\t0?2\t0?3\t[^\n]*\nA\t"
WIDTHS = (6, 8, 12, 24)
FEWEST_ROWS = FEWEST_PICTURES = 3
MOST_ROWS = 50_000


def read(export: Export) -> Records | None:
    table = export.table
    if len(table) > MOST_ROWS:
        return None
    pictures = [rows for top in export.find("A$") if top and (rows := _picture(export, top))]
    # A picture of the layout may stand above a table of curves.
    measured = int(are_quantities(table.column(3, np.arange(len(table)))).sum())
    if not pictures or sum(len(rows) + 1 for rows in pictures) < 0.8 * measured:
        return None
    if len(pictures) < FEWEST_PICTURES:
        detail = "The table is a picture of a plate, with one reading for each well, so its rows are not curves."
        advice = "Export the whole kinetic run, or set `layout` to `rows` if each row is a curve after all."
        raise ambiguous(f"{detail} {advice}", "layout", ["rows"])
    wells = [[f"{row[0]}{column}" for _, row in rows for column in range(1, len(row))] for rows in pictures]
    for rows, own in zip(pictures, wells, strict=True):
        if own != wells[0]:
            raise unreadable(f"The plate in row {rows[0][0]} has other wells than the first. Export the file again.")
    body = [
        (rows[0][0], [str(n), *(cell for _, row in rows for cell in row[1:])]) for n, rows in enumerate(pictures, 1)
    ]
    detail = (
        f"The file has {count(len(pictures), 'picture')} of a plate, and each became one point of every well's curve."
    )
    export.context.warn("several_tables", f"{detail} Check that they are readings of one kind, at even steps.")
    return read_plates([Read("", "", [(body[0][0] - 1, ["Cycle", *wells[0]]), *body])], export)


def _picture(export: Export, top: int) -> list[Row]:
    """The rows from A on, if they stand under a plate's column numbers and hold numbers."""
    numbers = [cell.lstrip("0") for cell in export.cells(top - 1)[1:]]
    if len(numbers) not in WIDTHS or numbers != list(map(str, range(1, len(numbers) + 1))):
        return []
    letters = zip(export.table.rows(top, top + 16), ascii_uppercase, strict=False)
    rows = [(line, row[: len(numbers) + 1]) for (line, row), letter in letters if row[0] == letter]
    return rows if len(rows) >= FEWEST_ROWS and any(are_quantities(row[1:]).any() for _, row in rows) else []
