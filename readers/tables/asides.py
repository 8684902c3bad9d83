"""What people write in and around a table that is not a curve: notes, totals, and the header again."""

import re
from collections.abc import Sequence

import numpy as np

from curvewise.engine import Indices
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.refusals import count, quote_all, unreadable

_SUMMARY = re.compile(
    r"((grand|sub|overall|column) ?)?(totals?|sum|means?|average|avg|median|sd|std|st\.? ?dev|std\.? ?dev|"
    r"standard deviation|sem|min|max|minimum|maximum|count|n|summe|gesamt|mittelwert|moyenne) ?[.:=]?",
    re.IGNORECASE,
)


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
