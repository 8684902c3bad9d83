"""What the readers of exports share: finding rows, and making curves of named columns, of traces or of wells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from curvewise._file_options import is_none
from curvewise.engine import (
    MAX_CHANNELS,
    MAX_POINTS,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    Indices,
    InputError,
    Matrix,
    Quantities,
    Vector,
    require_within,
)
from curvewise.readers.cells.numbers import find_notation, read_numbers, rough_number
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.names import choice_of, find, find_all, key, matches
from curvewise.readers.quantities import agreed, describe
from curvewise.readers.records import Records, join_channels
from curvewise.readers.refusals import ambiguous, count, quote, quote_all, unreadable
from curvewise.readers.selection import each_name
from curvewise.readers.tables.headers import header_fields, warn_of_skipped
from curvewise.readers.tables.survey import are_quantities

MAX_HEADER_ROWS = 2000


class Header(dict[str, str]):
    """An export's fields by name. `text` and `number` find one whatever its letter case and punctuation."""

    def text(self, pattern: str) -> str:
        """The first field whose name, in small letters and digits alone, matches. Empty if none does."""
        return next((text for name, text in self.items() if re.fullmatch(pattern, key(name))), "")

    def number(self, pattern: str) -> float | None:
        number = rough_number(self.text(pattern))
        return None if np.isnan(number) else number


@dataclass(frozen=True)
class Trace:
    """One signal of one measurement."""

    name: str
    positions: Vector | None
    values: Vector
    quantities: Quantities


class Export:
    """The cells of an instrument's export, and the form that came with it."""

    def __init__(self, table: Table, context: Context) -> None:
        self.table, self.context = table, context

    @cached_property
    def firsts(self) -> list[str]:
        """Each row's first cell."""
        return self.table.column(0, np.arange(len(self.table)))

    @cached_property
    def numeric_rows(self) -> Indices:
        """The rows that start with a number or a time."""
        return np.flatnonzero(are_quantities(self.firsts))

    @cached_property
    def _worded_rows(self) -> list[int]:
        return [*np.setdiff1d(np.arange(len(self.table)), self.numeric_rows, assume_unique=True).tolist()]

    def find(self, pattern: str) -> list[int]:
        """The rows whose first cell starts like this, in any letter case."""
        starts = re.compile(pattern, re.IGNORECASE).match
        return [row for row in self._worded_rows if starts(self.firsts[row])]

    def next(self, pattern: str, after: int) -> int:
        """The first such row below `after`, or else the table's length."""
        starts = re.compile(pattern, re.IGNORECASE).match
        return next((row for row in range(after + 1, len(self.table)) if starts(self.firsts[row])), len(self.table))

    def cells(self, row: int) -> list[str]:
        """A row without its blank end. Empty below the table."""
        cells = self.table.row(row) if row < len(self.table) else []
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def header(self, start: int, stop: int) -> Header:
        return Header(header_fields(self.table.rows(start, min(stop, start + MAX_HEADER_ROWS))))

    def numbers_in(self, start: int, stop: int) -> Indices:
        """The rows from the first that starts with a number to the last. A damaged row between them is not skipped."""
        inside = self.numeric_rows[slice(*np.searchsorted(self.numeric_rows, [start, stop]))]
        return np.arange(inside[0], inside[-1] + 1) if len(inside) else inside

    def read(self, rows: Indices, columns: Sequence[int]) -> Matrix:
        """A row of the result for each column."""
        if not len(rows) or max(columns) >= self.table.width:
            raise unreadable("The file has a header, but no measurements below it.")
        require_within(len(rows), MAX_POINTS, "The number of points in a curve", "Export fewer points.")
        numbers = read_numbers(self.table, rows, columns, self.context)
        if len(short := rows[self.table.lengths[rows] <= max(columns)]):
            detail = f"Row {self.table.lines[short[0]]} has too few cells, so the file may be cut short."
            raise unreadable(f"{detail} Export it again.")
        return np.ascontiguousarray(numbers.T)

    def read_wrapped(self, start: int, stop: int) -> Vector:
        """Numbers that run on from each row to the next."""
        words: list[str] = []
        lines: list[int] = []
        for row in range(start, stop):
            words += [word.rstrip(",") for cell in self.table.row(row) for word in cell.split() if word != ","]
            lines += [self.table.lines[row]] * (len(words) - len(lines))
            require_within(len(words), 2 * MAX_POINTS, "The number of values so far", "Export fewer points.")
        if not words:
            raise unreadable("The file has a header, but no measurements below it.")
        notation = find_notation([words], self.table.separator, self.context.options.decimal)
        return notation.parse_all(words, lambda index: f"row {lines[index]}")

    def check_count(self, stated: float | None, found: int) -> None:
        if stated is not None and found < stated:
            detail = f"The file says that it has {stated:,.0f} points, but it has only {found:,}, so it was cut short."
            raise unreadable(f"{detail} Export it again, or correct that number if you removed points yourself.")

    def choose(self, names: Sequence[str], usual: Sequence[int], axis: int | None = None) -> list[int]:
        """The signals that the form names as `value`, or else the `usual` ones. The others are named as left out."""
        context, options = self.context, self.context.options
        ignored = [name for name in each_name(options.ignore, names) if matches(name, names)]
        context.findings.ignored += ignored
        gone = [axis, *find_all(ignored, names, "ignore")]
        offered = [index for index, name in enumerate(names) if name and index not in gone]
        chosen = find_all(options.value, names, "value", "signal") or [index for index in usual if index not in gone]
        if not chosen:
            detail = f"The file has the signals {quote_all(names[index] for index in offered)}."
            raise ambiguous(f"{detail} Name one as `value`.", "value", (choice_of(index, names) for index in offered))
        unused = list(dict.fromkeys(names[index] for index in offered if index not in chosen))
        context.findings.unused = unused[:100]
        if unused and not options.value:
            taken = quote_all(dict.fromkeys(names[index] for index in chosen))
            detail = f"Only {taken} counted as a curve, and not {quote_all(unused, 12)}."
            context.warn("side_columns", f"{detail} To choose otherwise, name the `value`.")
        return chosen

    def traces(self, rows: Indices, names: Sequence[str], usual: Sequence[int], axis: int = 0) -> list[Trace]:
        """The `usual` columns against the column `axis`, unless the form names others."""
        if (wanted := self.context.options.position) and not is_none(wanted):
            axis = find(wanted, names, "position")
        chosen = self.choose(names, usual, axis)
        positions, *values = self.read(rows, [axis, *chosen])
        for row in rows[np.isnan(positions) & ~np.isnan(values).all(axis=0)][:1]:
            raise unreadable(f"The value in {self.table.place(row, chosen[0])} has no position.")
        self.context.findings.position = names[axis]
        kept = ~np.isnan(positions)
        grid = None if is_none(wanted) else positions[kept]
        return [
            Trace(names[column], grid, own[kept], describe(names[axis], names[column]))
            for column, own in zip(chosen, values, strict=True)
        ]

    def skip_footer(self, last: int) -> None:
        """Names the rows below the `last` of the measurements that hold numbers, such as a total."""
        rows = self.table.rows(last + 1, last + 20)
        skipped = [(line, cells[0]) for line, cells in rows if are_quantities(cells).any()]
        warn_of_skipped(skipped, "row", self.context)

    def curve(self, traces: Sequence[Trace], header: Mapping[str, str]) -> Records:
        """One curve, with a channel for each trace."""
        return self.curves([traces], [header])

    def curves(
        self, measurements: Sequence[Sequence[Trace]], headers: Sequence[Mapping[str, str]], ids: Sequence[str] = ()
    ) -> Records:
        first = measurements[0]
        require_within(len(first), MAX_CHANNELS, "The number of signals", "Name fewer as `value`.")
        places = [f"measurement {number}" for number in range(1, len(measurements) + 1)]
        channels = join_channels(list(map(_channels, measurements)), places)
        records = Records.of(channels, {"title": list(ids)} if ids and all(ids) else {}, places)
        if len(measurements) > 1:
            self.context.warn(
                "several_tables", f"The file has {count(len(places), 'measurement')}, and each is a curve."
            )
        if len(first) == 1:
            self.context.findings.value = first[0].name
        each = [agreed((own.quantities for own in traces), places) for traces in zip(*measurements, strict=True)]
        records = replace(records, id=0 if records.names else None, headers=headers, quantities=each[0])
        if len(first) > 1:
            shared, own = replace(each[0], value=None), dict(zip(channels, each, strict=True))
            records = replace(records, quantities=shared, channel_quantities=own)
        return records.where(self.context)


def _channels(traces: Sequence[Trace]) -> dict[str, Curves]:
    names = [trace.name for trace in traces] if len(traces) > 1 else [SOLE_CHANNEL]
    if len(set(names)) < len(names):
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return {name: GridCurves(trace.values[None], trace.positions) for name, trace in zip(names, traces, strict=True)}


def not_curves(what: str, advice: str) -> InputError:
    return unreadable(f"The file holds {what}, and no curves. {advice}")


def cut_short(mark: str) -> InputError:
    return unreadable(f"The file lacks its closing {quote(mark)}, so it was cut short. Export it again.")
