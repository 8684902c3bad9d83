"""A table that describes the curves from outside: a row for each, with its class and whatever else is known."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from curvewise._file_options import FileOptions
from curvewise.engine import MAX_CURVES, Indices, InputError, require_within
from curvewise.readers.cells.numbers import is_number
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.folders.members import ending, is_spectrum
from curvewise.readers.folders.uploads import File
from curvewise.readers.formats.catalogue import as_table, identify
from curvewise.readers.formats.delimited import read_listing
from curvewise.readers.formats.workbook import read_sheets
from curvewise.readers.names import LABELS, POSITIONS, has_role, tier
from curvewise.readers.refusals import in_file, unreadable
from curvewise.readers.tables.survey import are_quantities

MAX_COLUMNS = 200
MAX_CELLS = 5_000_000
SMALL_BYTES = 1 << 20
MOST_TRIED = 5
MOST_NUMBERS = 8
"""In a row of a sheet that has no heading such as id or label."""
_LABELS = re.compile(r"(?<![a-z])(labels?|class(es)?|targets?|y(?!.?axis))(?![a-z])", re.IGNORECASE)
_ABOUT = re.compile(r"meta|samples|sample.?(list|sheet|info)|annot|manifest|index|layout|key", re.IGNORECASE)


@dataclass(frozen=True)
class SampleSheet:
    """`rows` start with the header, if there is one. `lines` are their numbers in the file."""

    file: File
    rows: list[list[str]]
    lines: list[int]
    name: str = ""
    """Its name in a workbook."""
    separator: str | None = None

    def is_called(self, wanted: str | None) -> bool:
        return wanted is not None and bool(self.name) and wanted.strip().casefold() == self.name.strip().casefold()

    @property
    def is_titled(self) -> bool:
        """Whether the first row has a heading such as label or class."""
        return any(tier(name, LABELS) is not None for name in self.rows[0])

    @property
    def has_labels(self) -> bool:
        return self.is_titled or _LABELS.search(self.file.path.stem) is not None

    def column(self, index: int, start: int = 0) -> list[str]:
        return [row[index] for row in self.rows[start:]]


def read_sample_sheets(file: File, context: Context) -> list[SampleSheet]:
    """One for each sheet of a workbook. The form's fields are about the curves' files, but for `encoding`."""
    own = context.apart(options=FileOptions(encoding=context.options.encoding))
    try:
        tables = _tables(file, own).items()
        sheets = [
            replace(_tidy(file, table), name=name, separator=table.separator)
            for name, table in tables
            if _could_list_samples(table)
        ]
        if not sheets:
            raise unreadable("There is no table of labels. It needs a row for each curve, and a column called label.")
    except InputError as error:
        raise in_file(file.name or "labels_file", error) from None
    context.warnings.extend(own.warnings)
    return sheets


def _tables(file: File, context: Context) -> dict[str, Table]:
    found = identify(file.content, context.options.encoding)
    if found is not None and found.name == "text":
        return {"": read_listing(Text(file.content, context), context)}
    if found is not None and found.name == "workbook":
        return read_sheets(file.content, context)
    table = as_table(file.content, context)
    return {} if table is None else {"": table}


def _could_list_samples(table: Table) -> bool:
    return len(table) == 1 or (len(table) > 1 and table.width <= MAX_COLUMNS)


def _tidy(file: File, table: Table) -> SampleSheet:
    """Without titles and empty columns. One long row, or the map of a plate, is turned into a list."""
    require_within(len(table), MAX_CURVES + 100, "The number of rows", "Give each curve one row.")
    require_within(len(table) * table.width, MAX_CELLS, "The number of cells", "Leave out some columns.")
    rows, lines = [table.row(row) for row in range(len(table))], table.lines.tolist()
    filled = np.array([sum(map(bool, row)) for row in rows[:200]])
    is_header = [any(map(has_role, row)) and size > 1 for row, size in zip(rows, filled, strict=False)]
    start = int(np.argmax((filled > np.median(filled) / 2 + 0.25) | is_header))
    used = [column for column in range(table.width) if any(row[column] for row in rows[start:])]
    rows, lines = [[row[column] for column in used] for row in rows[start:]], lines[start:]
    if len(rows) == 1 and len(used) > 2:
        return SampleSheet(file, [[cell] for cell in rows[0]], lines * len(used))
    return _with_wells_listed(SampleSheet(file, rows, lines))


def _with_wells_listed(sheet: SampleSheet) -> SampleSheet:
    """The map of a plate, with its rows A to P and its numbered columns, as a row for each well."""
    header, *body = sheet.rows
    is_numbered = len(header) > 2 and all(map(str.isdecimal, header[1:]))
    if not (is_numbered and all(re.fullmatch("[A-P]", row[0]) for row in body)):
        return sheet
    rows, lines = [["well", "label"]], sheet.lines[:1]
    for row, line in zip(body, sheet.lines[1:], strict=True):
        wells = [[row[0] + number, cell] for number, cell in zip(header[1:], row[1:], strict=True) if cell]
        rows += wells
        lines += [line] * len(wells)
    return SampleSheet(sheet.file, rows, lines)


def find_sample_sheets(files: list[File], context: Context) -> list[SampleSheet]:
    """The tables among many files that may describe the others. Only the few likeliest files are opened."""
    kinds = Counter((ending(file), len(file.path.parts)) for file in files)

    def oddness(file: File) -> int:
        is_named = bool(_LABELS.search(file.path.stem) or _ABOUT.search(file.path.stem))
        is_rare = kinds[ending(file), len(file.path.parts)] <= max(1, min(3, len(files) // 4))
        is_worded = re.search(rb"[A-DF-Za-df-z]{2}", file.content[len(file.content) // 2 :][:60]) is not None
        return is_named + is_rare + is_worded

    # A list of samples is small beside their curves.
    largest = max(SMALL_BYTES, sum(len(file.content) for file in files) // 4)
    odd = sorted((file for file in files if len(file.content) <= largest and oddness(file)), key=oddness, reverse=True)[
        : 10 * MOST_TRIED
    ]
    sheets: list[SampleSheet] = []
    names = (
        {name for file in files for name in (file.path.name, file.path.stem) if not is_number(name)} if odd else set()
    )
    for file in [file for file in odd if not is_spectrum(file)][:MOST_TRIED]:
        with suppress(InputError):
            found = read_sample_sheets(file, context.apart())
            sheets += [sheet for sheet in found if _describes(sheet) or _lists_files(sheet, names)]
    return sheets


def _lists_files(sheet: SampleSheet, names: set[str]) -> bool:
    """A table with very many columns is more likely all the files' curves again."""
    listed = (set(sheet.column(column)) & names for column in range(min(3, len(sheet.rows[0]))))
    return len(sheet.rows[0]) < 50 and any(len(own) > len(sheet.rows) / 2 for own in listed)


def _describes(sheet: SampleSheet) -> bool:
    """Whether this looks like a list of samples, and not like curves under a long heading."""
    header, body = sheet.rows[0], sheet.rows[1:1000]
    is_numeric = are_quantities([cell for row in body for cell in row]).reshape(len(body), len(header))
    numeric = np.flatnonzero(is_numeric.sum(axis=0) > len(body) / 2).tolist()
    if not body or _is_curves_or_prose(sheet, body, numeric):
        return False
    is_coded = bool(numeric) and len({row[numeric[-1]] for row in body}) <= 0.6 * len(sheet.rows)
    if (sheet.is_titled and not is_number(header[-1]) and len(numeric) < 2) or (sheet.has_labels and is_coded):
        return True
    return _is_list(header, body, is_numeric.sum(axis=1), has_words=len(numeric) < len(header), is_coded=is_coded)


def _is_curves_or_prose(sheet: SampleSheet, body: list[list[str]], numeric: list[int]) -> bool:
    header = sheet.rows[0]
    has_positions = sum(any(map(str.isdigit, header[j])) for j in numeric) >= 4
    is_long = any(tier(header[j], POSITIONS) == 0 and len({row[0] for row in body}) < len(body) for j in numeric)
    is_prose = len(header) == 1 and len(set(sheet.column(0))) == len(sheet.rows) and not sheet.has_labels
    return has_positions or is_long or is_prose


def _is_list(header: list[str], body: list[list[str]], numbers: Indices, has_words: bool, is_coded: bool) -> bool:
    """For a table that does not say that it holds labels. `numbers` counts those in each row."""
    filled = np.array([sum(map(bool, row)) for row in body])
    is_measured = ((numbers == filled) & (numbers > 1)).sum() >= 3 or (numbers >= MOST_NUMBERS).any()
    is_headed = any(map(has_role, header)) and all(header)
    is_listed = has_words and (filled > len(header) / 2).mean() > 0.9 and not (numbers == filled).any()
    return (is_headed and (is_coded or is_listed)) or (has_words and not is_measured)
