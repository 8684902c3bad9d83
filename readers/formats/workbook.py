"""Excel and OpenDocument workbooks: xlsx, xlsm, xlsb, xls and ods."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, islice
from pathlib import Path
from typing import IO

import numpy as np

from curvewise.engine import InputError
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.exports.catalogue import read_export_or_table
from curvewise.readers.formats.binary import COMPOUND_FILE
from curvewise.readers.formats.isolation import run_isolated
from curvewise.readers.formats.zips import member_names, open_zip, read_entry
from curvewise.readers.records import Records, split
from curvewise.readers.refusals import ambiguous, expands_too_far, quote, quote_all, unreadable
from curvewise.readers.tables.survey import Survey

PROGRAM = Path(__file__).with_name("workbook_process.py")
ADVICE = "Delete stray cells far from the table, name one `sheet`, or save the table as CSV."
UNCALCULATED = (
    "The workbook has formulas with no stored value, so those cells read as empty or as 0. "
    "Open the workbook in a spreadsheet program, save it, and send it again."
)
# The value of a formula whose result is not text, which could rightly be empty.
_FORMULA = re.compile(rb'<c (?![^<>]*t="str")[^<>]*+><f[^<>]*+>[^<]*+</f>(?:<v ?/>|<v>([^<]*+)</v>)?</c>')


def is_workbook(content: bytes) -> bool:
    parts = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
    return content.startswith(COMPOUND_FILE) or not parts.isdisjoint(member_names(content))


def read_workbook(content: bytes, context: Context) -> Records:
    if not _has_uncalculated_formulas(content, context):
        return _read_main_sheet(content, context)
    context.warn("uncalculated_formulas", UNCALCULATED)
    try:
        records = _read_main_sheet(content, context)
    except InputError as error:
        if error.code != "unreadable_file":
            raise
        raise unreadable(f"{UNCALCULATED} As it is: {error.detail}") from None
    if any(np.isnan(values).all() for curves in records.channels.values() for _, values in split(curves)):
        raise unreadable(UNCALCULATED)
    return records


def _has_uncalculated_formulas(content: bytes, context: Context) -> bool:
    """A program that writes formulas does not work them out. openpyxl stores no value, and XlsxWriter stores 0."""
    if "xl/workbook.xml" not in member_names(content):
        return False
    with open_zip(content, context.max_bytes) as archive:
        is_stale = b'fullCalcOnLoad="1"' in read_entry(archive, archive.getinfo("xl/workbook.xml"))
        for entry in archive.infolist():
            if entry.filename.startswith("xl/worksheets/") and b"</f>" in (sheet := read_entry(archive, entry)):
                values = {found[1] or b"" for found in islice(_FORMULA.finditer(sheet), 10_000)}
                if b"" in values or (is_stale and values == {b"0"}):
                    return True
    return False


def _read_main_sheet(content: bytes, context: Context) -> Records:
    """Without `sheet`, the one with most numbers, provided that no other holds curves too."""
    tables = read_sheets(content, context)
    if not tables:
        raise unreadable("The workbook is empty." if context.options.sheet is None else "The sheet is empty.")
    sizes = {name: _count_numbers(table, context) for name, table in tables.items()} if len(tables) > 1 else {}
    main = max(tables, key=lambda name: sizes.get(name, 0))
    rivals = [
        name for name in sizes if name != main and _is_rival(tables[name], sizes[name] / (sizes[main] or 1), context)
    ]
    if rivals:
        names = [name for name in tables if name == main or name in rivals]
        raise ambiguous(
            f"Several sheets could hold the curves: {quote_all(names)}. Name one as `sheet`.", "sheet", names
        )
    context.findings.sheet = main
    return read_export_or_table(tables[main], context)


def _count_numbers(table: Table, context: Context) -> float:
    try:
        numbers = Survey(table, context).is_number
    except InputError:
        return 0
    return float(numbers.mean() * len(table) * table.width)


def _is_rival(table: Table, share: float, context: Context) -> bool:
    with suppress(InputError):
        records = read_export_or_table(table, context.apart())
        return share > 0.5 or (share > 0 and min(each.values.size for each in records.channels.values()) >= 10)
    return share > 0.5


def _suffix(content: bytes, context: Context) -> str:
    """Given the kind of workbook, calamine says why it cannot be read. Left to guess, it does not."""
    if content.startswith(COMPOUND_FILE):
        return ".xlsx" if "EncryptedPackage".encode("utf-16-le") in content else ".xls"
    with open_zip(content, context.max_bytes) as archive:
        if archive.testzip():
            raise unreadable("The workbook is damaged. Open it and save it again.")
        names = archive.namelist()
    return ".ods" if "content.xml" in names else ".xlsb" if "xl/workbook.bin" in names else ".xlsx"


def read_sheets(content: bytes, context: Context) -> dict[str, Table]:
    """The visible sheets that are not empty, or the one that the form names."""
    wanted, suffix = context.options.sheet, _suffix(content, context)
    with run_isolated(PROGRAM, content, suffix, context.max_bytes, sheet=wanted or "") as outcome:
        if outcome.is_too_large:
            raise expands_too_far("The workbook", context.max_bytes, ADVICE)
        if outcome.failure is not None:
            is_locked = b"by a password" in outcome.failure
            cause = "is protected by a password" if is_locked else "is damaged, or is not a spreadsheet"
            raise unreadable(f"The workbook {cause}. Save its table again as xlsx or CSV.")
        names, tables = _collect(outcome.output, context)
    if wanted and not tables:
        raise InputError(
            "invalid_request", f"`sheet` names {quote(wanted)}, but the sheets are {quote_all(names, 20)}."
        )
    return {name: table for name, table in tables.items() if len(table)}


def _collect(output: IO[bytes], context: Context) -> tuple[list[str], dict[str, Table]]:
    """The names of all sheets, and the tables of those that were sent."""
    names: list[str] = []
    tables: dict[str, Table] = {}

    def rows() -> Iterator[tuple[str, tuple[int, list[str]]]]:
        sheet = ""
        for entry in map(json.loads, output):
            if isinstance(entry, list):
                yield sheet, (entry[0], entry[1])
            elif "sheet" in entry:
                yield (sheet := entry["sheet"]), (0, [])
            else:
                names.extend(entry["sheets"])

    for name, entries in groupby(rows(), key=lambda entry: entry[0]):
        tables[name] = Table((row for _, row in entries), context.max_bytes)
    return names, tables
