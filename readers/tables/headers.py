"""What is written around the numbers of a table: comments, header fields, notes and totals."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from curvewise.engine import Indices, Quantities
from curvewise.readers.cells.numbers import is_number
from curvewise.readers.cells.table import Row, Table
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.quantities import describe, measure_of
from curvewise.readers.refusals import count, quote_all, unreadable
from curvewise.readers.tables.survey import extent

_COMMENT = re.compile(r"[#;%!*]+[^=:]{1,80}[=:]|[^=]{1,60}=[^=]*[^\d\s=.,]")
_FIELD = re.compile(r"[#;%!*\s]*([^=:]{1,80}?)\s*[=:]\s*(.*)", re.DOTALL)
X_FIELDS = ("xunits", "xunit", "axisunit1", "xdatakind", "xaxisunit", "xaxis", "xlabel")
Y_FIELDS = ("yunits", "yunit", "dataunit", "yaxisunit", "yaxis", "ylabel", "measurement", "mode", "measurementmode")
_SUMMARY = re.compile(
    r"((grand|sub|overall|column) ?)?(totals?|sum|means?|average|avg|median|sd|std|st\.? ?dev|std\.? ?dev|"
    r"standard deviation|sem|min|max|minimum|maximum|count|n|summe|gesamt|mittelwert|moyenne) ?[.:=]?",
    re.IGNORECASE,
)


def mended(row: list[str], length: int, width: int, table: Table, is_last: bool) -> list[str]:
    """A row above measurements `width` cells wide. `length` is their count of cells, blank ones included."""
    filled, is_overlong = [cell for cell in row if cell], extent(row) > length
    if _is_comment(row, filled, is_overlong):
        return _as_one_cell(filled, table) if width <= 4 or is_overlong else row[:length]
    if is_last and extent(row) > width == len(filled):
        return filled
    if not is_overlong:
        return row[:length]
    if is_last and table.separator and width > 3 and any(map(is_number, row[length:])):
        return row
    return _as_one_cell(filled, table) if table.separator == " " or not is_last else row[:length]


def _is_comment(row: list[str], filled: list[str], is_overlong: bool) -> bool:
    is_marked = _COMMENT.match(row[0]) is not None and not any(map(is_number, filled[2:]))
    return is_marked or (row[0].endswith(":") and is_overlong)


def _as_one_cell(cells: list[str], table: Table) -> list[str]:
    return [(" " if table.separator in (" ", "\t", None) else f"{table.separator} ").join(cells)]


def closed_up(table: Table) -> Table:
    """Renishaw's header has two tabs between its names, and the rows below have one."""
    if len(table) < 2 or table.lengths[0] <= (length := table.lengths[1:].max()):
        return table
    ((line, row),) = table.rows(0, 1)
    names = [cell for cell in row if cell]
    is_spaced = len(names) == length > 1 and row[: 2 * length : 2] == names
    return table.part([(line, names)], 1, len(table)) if is_spaced else table


def mend_top(table: Table, start: int, width: int) -> Table:
    """The table with nothing above row `start` wider than the measurements below."""
    length = int(table.lengths[start:].max()) if table.separator else table.width
    rows = table.rows(0, start)
    head = [(line, mended(row, length, width, table, line in (own for own, _ in rows[-2:]))) for line, row in rows]
    is_same = all(new[: extent(new)] == old[: extent(old)] for (_, new), (_, old) in zip(head, rows, strict=True))
    return table if is_same else table.part(head, start, len(table))


def split_heading(rows: list[Row], width: int, table: Table) -> tuple[list[Row], list[Row]]:
    """The notes, and the rows below them that name the columns."""
    head: list[Row] = []
    for line, row in reversed(rows[-6:]):
        cells = mended(row, width, width, table, is_last=not head)
        filled = sum(map(bool, cells))
        is_apart = bool(head) and head[0][0] - line > 1
        is_field = width <= 3 and (cells[0].endswith((":", "=")) or (len(head) > 0 and any(map(is_number, cells))))
        if filled < max(2, width / 3) or is_apart or is_field:
            break
        head.insert(0, (line, cells))
    return rows[: len(rows) - len(head)], head


def header_fields(rows: Iterable[Row]) -> dict[str, str]:
    """From rows such as "Operator: AB", "##CLASS=oak", or a name and a value in two cells."""
    fields: dict[str, str] = {}
    for _, row in rows:
        first, *rest = [cell for cell in row if cell] or [""]
        if len(rest) > 1 and ":" not in first and "=" not in first:
            first = " ".join([first, *rest[:20]])
            rest = []
        if found := _FIELD.fullmatch(first):
            fields[found[1]] = " ".join([found[2], *rest[:20]]).strip()
        elif rest and not is_number(first):
            fields[first] = rest[0].lstrip("=: ")
    return fields


def with_header_units(own: Quantities, fields: Mapping[str, str]) -> Quantities:
    """Where the columns' names do not say, the header may."""
    keyed = {key(name): text for name, text in fields.items()}
    x = next((keyed[name] for name in X_FIELDS if keyed.get(name)), None)
    y = next((keyed[name] for name in Y_FIELDS if measure_of(keyed.get(name, ""))), None)
    told = describe(x, y)
    return Quantities(own.axis or told.axis, own.unit or told.unit, own.value or told.value)


def is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(cell) is not None


def warn_of_skipped(skipped: Sequence[tuple[int, str]], noun: str, context: Context) -> None:
    """`skipped` has the number and the first words of each row or column."""
    if skipped:
        numbers = ", ".join(str(number) for number, _ in skipped[:8])
        detail = f"{count(len(skipped), noun)} of notes, units or totals did not count as data: {noun} {numbers}"
        context.warn(f"skipped_{noun}s", f"{detail} ({quote_all(words for _, words in skipped)}).")


def without(table: Table, rows: Indices, asides: Sequence[int], context: Context) -> Indices:
    asides = sorted(asides)
    words = [next(filter(None, table.row(row)), "") if place < 9 else "" for place, row in enumerate(asides)]
    warn_of_skipped(list(zip(table.lines[asides], words, strict=True)), "row", context)
    rows = np.setdiff1d(rows, asides, assume_unique=True) if asides else rows
    if not len(rows):
        raise unreadable("The file has a header, but no measurements below it.")
    return rows


def check_lengths(table: Table, rows: Indices, last_column: int, context: Context) -> None:
    """A row that lacks a cell has every later value in the wrong column. Many short rows are just short curves."""
    short = rows[table.lengths[rows] <= last_column]
    if not len(short):
        return
    row, needed = short[0], last_column + 1
    detail = f"Row {table.lines[row]} has {count(table.lengths[row], 'cell')} where {needed} are expected."
    if len(short) == 1 or len(short) < len(rows) / 4:
        raise unreadable(f"{detail} Add what is missing; an empty cell marks a gap.")
    context.warn("short_rows", f"{detail} {len(short):,} rows are short, and were taken to have gaps at the end.")


def check_beyond(table: Table, rows: Indices, names: Sequence[str]) -> None:
    """Numbers to the right of the header mean that a separator has split a cell."""
    last = max((column for column, name in enumerate(names) if name), default=table.width - 1)
    if last + 1 == table.width or table.separator is None:
        return
    for row, cell in zip(rows, table.column(last + 1, rows), strict=True):
        if cell[:1].isdecimal() or re.match(r"[-+.]\d", cell):
            detail = f"{quote_all([cell])} in {table.place(row, last + 1)} has no header above it."
            advice = "If a cell holds the separator, as with a decimal comma, put it in quotes or change the separator."
            raise unreadable(f"{detail} {advice}")
