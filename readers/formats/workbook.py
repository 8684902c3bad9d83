"""Excel and OpenDocument workbooks: xlsx, xlsm, xlsb, xls and ods."""

import json
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import IO

from curvewise.engine import InputError
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.formats.zips import open_zip
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, expands_too_far, quote, quote_all, unreadable
from curvewise.readers.tables.reader import read_table
from curvewise.readers.tables.survey import Survey

OLE_MARK = bytes.fromhex("d0cf11e0a1b11ae1")
CHILD = Path(__file__).with_name("workbook_process.py")
MAX_SECONDS = 120
ADVICE = "Delete stray cells far from the table, name one `sheet`, or save the table as CSV."


def is_workbook(content: bytes) -> bool:
    if content.startswith(OLE_MARK):
        return True
    if not content.startswith(b"PK\x03\x04"):
        return False
    with open_zip(content) as archive:
        return not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist())


def read_workbook(content: bytes, context: Context) -> Records:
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
    return read_table(tables[main], context)


def _count_numbers(table: Table, context: Context) -> float:
    try:
        numbers = Survey(table, context).is_number
    except InputError:
        return 0
    return float(numbers.mean() * len(table) * table.width)


def _is_rival(table: Table, share: float, context: Context) -> bool:
    with suppress(InputError):
        records = read_table(table, context.apart())
        return share > 0.5 or (share > 0 and min(each.values.size for each in records.channels.values()) >= 10)
    return share > 0.5


def _suffix(content: bytes, context: Context) -> str:
    """Given the kind of workbook, calamine says why it cannot be read. Left to guess, it does not."""
    if content.startswith(OLE_MARK):
        return ".xlsx" if "EncryptedPackage".encode("utf-16-le") in content else ".xls"
    with open_zip(content, context.max_bytes) as archive:
        if archive.testzip():
            raise unreadable("The workbook is damaged. Open it and save it again.")
        names = archive.namelist()
    return ".ods" if "content.xml" in names else ".xlsb" if "xl/workbook.bin" in names else ".xlsx"


def read_sheets(content: bytes, context: Context) -> dict[str, Table]:
    """The visible sheets that are not empty, or the one that the form names."""
    wanted, suffix = context.options.sheet, _suffix(content, context)
    limits = {"max_bytes": context.max_bytes, "max_memory": 2**28 + 3 * context.max_bytes}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as complaints:
        (path := Path(folder, "workbook" + suffix)).write_bytes(content)
        command = [sys.executable, "-P", str(CHILD), json.dumps(limits | {"path": str(path), "sheet": wanted or ""})]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=complaints) as child:
            (timer := threading.Timer(MAX_SECONDS, child.kill)).start()
            try:
                assert child.stdout
                names, tables = _collect(child.stdout, context)
                child.wait()
            finally:
                is_late = timer.finished.is_set()
                timer.cancel()
                child.kill()
        complaints.seek(0)
        complaint = complaints.read(1 << 16)
    if is_late or re.search(
        rb"^MemoryError|memory allocation|capacity overflow|limit exceeded", complaint, re.MULTILINE
    ):
        raise expands_too_far("The workbook", context.max_bytes, ADVICE)
    if child.returncode:
        cause = "is protected by a password" if b"by a password" in complaint else "is damaged, or is not a spreadsheet"
        raise unreadable(f"The workbook {cause}. Save its table again as xlsx or CSV.")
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
        sheet, room = "", context.max_bytes
        # A line is cut short if the child was stopped, or if one long text is shared by a whole row of cells.
        while (line := output.readline(room + 1)).endswith(b"\n") or len(line) > room:
            if (room := room - len(line)) < 0:
                raise expands_too_far("The workbook", context.max_bytes, ADVICE)
            entry = json.loads(line)
            if isinstance(entry, list):
                yield sheet, (entry[0], entry[1])
            elif "sheet" in entry:
                yield (sheet := entry["sheet"]), (0, [])
            else:
                names.extend(entry["sheets"])

    for name, entries in groupby(rows(), key=lambda entry: entry[0]):
        tables[name] = Table((row for _, row in entries), context.max_bytes)
    return names, tables
