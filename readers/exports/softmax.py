"""Molecular Devices SoftMax Pro: kinetic runs and spectra of plates.

Each plate is a block from "Plate:" to "~End". Its header has the temperature in the second column, and then either the
wells (the column format) or the plate's column numbers (the plate format, with a picture of the plate for each time).
Reduced values may follow under the same header without the temperature.
"""

import re
from collections import Counter
from itertools import pairwise

from curvewise.readers.cells.numbers import is_number, rough_number
from curvewise.readers.cells.table import Row
from curvewise.readers.exports.export import Export, cut_short, not_curves
from curvewise.readers.exports.wells import Read, read_plates
from curvewise.readers.names import is_well
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote, unreadable
from curvewise.readers.tables.runs import limit_sections
from curvewise.readers.tables.survey import is_quantity

SIGNATURE = r"##BLOCKS=|(time[^\t\n]*\t)?temp[^\t\n]*\t1\t2\t3\b"
ROW_LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"]
_MINUTES = re.compile(r"(\d\d?):(\d\d)")


def read(export: Export) -> Records | None:
    table = export.table
    headers = [row for row in export.find(r"$|time|wave") if _is_header(export.cells(row))]
    limit_sections(len(headers))
    if not headers:
        return None
    if export.find("##BLOCKS") and export.next("~End", headers[-1]) == len(table):
        raise cut_short("~End")
    reads: list[Read] = []
    for number, (header, below) in enumerate(pairwise([*headers, len(table)]), 1):
        about = export.cells(header - 1) if header and export.firsts[header - 1].startswith("Plate") else []
        plate = about[1] if len(about) > 1 and about[1] not in [own.plate for own in reads] else f"Plate {number}"
        reads += [
            Read(plate, "", rows) for rows in _reads(export, header, min(below, export.next("~End", header)), about)
        ]
    if not reads:
        raise not_curves("one reading for each well", "Export a kinetic run or a spectrum scan, with its raw data.")
    export.context.findings.unused = [export.cells(headers[0])[1]]
    return read_plates(reads, export)


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 2 and cells[1].lower().startswith("temp") and (is_number(cells[2]) or is_well(cells[2]))


def _reads(export: Export, header: int, stop: int, about: list[str]) -> list[list[Row]]:
    """A table for each wavelength, with a column for each well."""
    (line, names), *body = export.table.rows(header, stop)
    end = next((index for index, (_, row) in enumerate(body) if _heads_results(row, names)), len(body))
    if rest := body[end:]:
        detail = f"Rows {rest[0][0]} to {rest[-1][0]} hold results, and did not count as data."
        export.context.warn("skipped_rows", detail)
    names = [f"{rough_number(name):g}" if is_number(name) else name for name in names]
    body = [(own, [_in_full(row[0]), *row[1:]]) for own, row in body[:end]]
    if sum(bool(row[0]) for _, row in body) < 2:
        return []
    axis = names[0] or ("Wavelength (nm)" if "Spectrum" in about else "Time")
    if is_well(names[2]):
        tables = [[(line, [axis, *names[2:]]), *((own, [row[0], *row[2:]]) for own, row in body)]]
    else:
        tables = _unfold(body, [axis, *names[1:]], line)
    return [[head, *own] for head, *rows in tables for own in _cut_where_restarted(rows)]


def _heads_results(row: list[str], names: list[str]) -> bool:
    numbered = [(cell, name) for cell, name in zip(row[2:], names[2:], strict=True) if cell]
    is_header = (
        not row[1]
        and bool(numbered)
        and all(cell == name or rough_number(cell) == rough_number(name) for cell, name in numbered)
    )
    return not is_quantity(row[0]) if row[0] else is_header


def _in_full(time: str) -> str:
    """Here 1:30 is a minute and a half."""
    return f"0:{short[1]:0>2}:{short[2]}" if (short := _MINUTES.fullmatch(time)) else time


def _cut_where_restarted(rows: list[Row]) -> list[list[Row]]:
    """The reads at further wavelengths follow without a header. A run that was stopped is padded with empty rows."""
    rows = [(line, cells) for line, cells in rows if any(cells[1:])]
    starts = [index for index, (_, cells) in enumerate(rows) if cells[0] == rows[0][1][0]]
    limit_sections(len(starts))
    return [rows[start:stop] for start, stop in pairwise([*starts, len(rows)])]


def _unfold(body: list[Row], names: list[str], header_line: int) -> list[list[Row]]:
    """From a picture of the plate for each time. The pictures of several wavelengths stand side by side."""
    starts = [index for index, (_, row) in enumerate(body) if row[0]]
    pictures = [body[start:stop] for start, stop in pairwise([*starts, len(body)])]
    # A run that was stopped is padded with empty pictures.
    pictures = [own for own in pictures if any(any(row[2:]) for _, row in own)]
    if not pictures:
        return []
    numbered = [column for column in range(2, len(names)) if names[column].isdecimal() and len(names[column]) < 3]
    width = max((int(names[column]) for column in numbered), default=0)
    letters = _row_letters(pictures, header_line, height=8 if width <= 12 else 16 if width <= 24 else 32)
    firsts = [column for column in numbered if not rough_number(names[column - 1]) < int(names[column])]
    spans = pairwise([*firsts, len(names)])
    return [_by_well(pictures, letters, range(first, last), (header_line, names)) for first, last in spans]


def _by_well(pictures: list[list[Row]], letters: list[str], columns: range, header: Row) -> list[Row]:
    """A row for each picture, and a column for each well that was read."""
    line, names = header
    wells = [
        (row, column)
        for row in range(len(letters))
        for column in columns
        if names[column] and any(picture[row][1][column] for picture in pictures)
    ]
    rows = [(own[0][0], [own[0][1][0], *(own[row][1][column] for row, column in wells)]) for own in pictures]
    return [(line, [names[0], *(letters[row] + names[column] for row, column in wells)]), *rows]


def _row_letters(pictures: list[list[Row]], header_line: int, height: int) -> list[str]:
    """A row of the plate that was not read is a blank line, so a letter follows from the line's number."""
    offsets = Counter(tuple(line - own[0][0] for line, _ in own) for own in pictures).most_common(1)[0][0]
    for own in pictures:
        if len(own) != len(offsets):
            detail = f"The plate at {quote(own[0][1][0])}, in row {own[0][0]}, has other rows than the rest."
            raise unreadable(f"{detail} Export the file again.")
    skipped = pictures[0][0][0] - header_line - 1
    rows = [skipped + offset for offset in offsets]
    if len(rows) > len(ROW_LETTERS):
        raise unreadable(f"The plate in row {pictures[0][0][0]} has {len(rows)} rows. Export the file again.")
    # Rows that would lie off the plate show that blank lines were added since.
    return [ROW_LETTERS[row] for row in (rows if rows[-1] < height else range(len(rows)))]
