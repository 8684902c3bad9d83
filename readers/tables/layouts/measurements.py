"""The rows of a long table, sorted into curves. Columns are held as codes, since there may be millions of rows."""

from typing import Any

import numpy as np

from curvewise.engine import MAX_CURVES, Indices, Vector, require_within
from curvewise.readers.cells.numbers import is_gap, is_number, read_numbers
from curvewise.readers.cells.positions import DATE, find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.refusals import quote, unreadable
from curvewise.readers.tables.axes import check_dates


class TooVariedError(Exception):
    """A column has more distinct cells than were asked for."""


class Measurements:
    """`curve[i]` is the curve of `rows[i]`. Curves are numbered in the order in which they first appear."""

    def __init__(self, table: Table, rows: Indices, names: list[str], ids: list[int]) -> None:
        self.table, self.rows, self.names = table, rows, names
        self._constants: dict[int, list[str] | None] = {}
        # A table's rows fit in 32 bits, and each array here is as long as the table.
        self.curve: Any = np.zeros(len(rows), np.int32)
        self._firsts = np.zeros(1, np.int64)
        for column in ids:
            texts, codes = self.factor(column, "id")
            keys = self.curve.astype(np.int64) * len(texts) + codes
            # A curve's rows are usually together, so only the first of each run is sorted.
            runs = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
            _, firsts, joint = np.unique(keys[runs], return_index=True, return_inverse=True)
            numbers = np.argsort(np.argsort(firsts)).astype(np.int32)
            self.curve, self._firsts = np.repeat(numbers[joint], np.diff(runs, append=len(keys))), runs[np.sort(firsts)]

    def __len__(self) -> int:
        return len(self._firsts)

    def factor(self, column: int, role: str) -> tuple[list[str], Indices]:
        """The distinct cells of a column that must be filled, and each row's place among them."""
        texts, codes = self._factor(column)
        if "" in texts:
            place = self.table.place(self.rows[np.argmax(codes == texts.index(""))], column)
            raise unreadable(f"The {role} in {place} is empty. In long form, every row needs one.")
        return texts, codes

    def is_constant(self, column: int) -> bool:
        """Whether each curve has one value in this column. It need not be repeated on every row."""
        if column not in self._constants:
            try:
                texts, codes = self._factor(column, most=len(self) + 20)
                own, clashes = self._compare(texts, codes)
                self._constants[column] = None if len(clashes) else [texts[code] for code in own]
            except TooVariedError:
                self._constants[column] = None
        return self._constants[column] is not None

    def cells(self, column: int) -> list[str]:
        """Each curve's one value in this column."""
        if self.is_constant(column):
            return self._constants[column] or []
        texts, codes = self._factor(column)
        own, clashes = self._compare(texts, codes)
        row = clashes[0] if len(clashes) else 0
        raise unreadable(
            f"{quote(texts[codes[row]])} in {self.table.place(self.rows[row], column)} differs from "
            f"{quote(texts[own[self.curve[row]]])} in an earlier row of the same curve, which can have only one "
            f"{quote(self.names[column])}. If they are two curves, name both columns in `id`, with a comma between."
        )

    def place(self, curve: int, column: int) -> str:
        return self.table.place(self.rows[self._firsts[curve]], column)

    def positions(self, column: int, values: list[Vector], context: Context) -> Vector:
        """NaN on a row with neither a position nor a value, such as a missed visit."""
        sample = [cell for cell in self.table.column(column, self.rows[:200]) if not is_gap(cell)]
        if sum(map(is_number, sample)) >= len(sample) / 2:
            positions = read_numbers(self.table, self.rows, [column], context)[:, 0]
        else:
            positions = self._worded_positions(column, context)
        lost = np.flatnonzero(np.isnan(positions) & ~np.all(np.isnan(values), axis=0))
        if len(lost):
            row = self.rows[lost[0]]
            detail = f"{quote(self.table.row(row)[column])} in {self.table.place(row, column)} is not a position."
            raise unreadable(f"{detail} Correct it, or remove the row.")
        return positions

    def _worded_positions(self, column: int, context: Context) -> Vector:
        texts, codes = self._factor(column)
        known = np.full(len(texts), np.nan)
        series = next(iter(find_series(texts, context.found.get("decimal"), ordered=False)), None)
        if series:
            check_dates(series)
            known[series.indices] = series.positions
        if not series or series.unit != DATE:
            return known[codes]
        context.warn("dates_as_positions", "The positions are dates, and were read as days since each curve's first.")
        starts = np.full(len(self), np.nan)
        np.fmin.at(starts, self.curve, known[codes])
        return known[codes] - starts[self.curve]

    def _factor(self, column: int, most: int | None = None) -> tuple[list[str], Indices]:
        codes: Any = np.empty(len(self.rows), np.int32)
        texts: dict[str, int] = {}
        for first, cells in self.table.chunks(self.rows, [column]):
            raw = {cell: texts.setdefault(clean(cell), len(texts)) for cell in dict.fromkeys(cells)}
            if most is not None and len(texts) > most:
                raise TooVariedError
            what = f"The number of different cells in column {column + 1} so far"
            require_within(len(texts), MAX_CURVES, what, "Check that each column has the right role.")
            codes[first : first + len(cells)] = np.fromiter(map(raw.__getitem__, cells), np.int64, len(cells))
        return list(texts), codes

    def _compare(self, texts: list[str], codes: Indices) -> tuple[Indices, Indices]:
        """Each curve's first code that is not blank, and the rows that disagree with it."""
        is_filled = ~np.array([text in ("", "NA") for text in texts])[codes]
        filled = np.flatnonzero(is_filled)
        firsts = np.full(len(self), len(codes))
        np.minimum.at(firsts, self.curve[filled], filled)
        own = codes[np.where(firsts < len(codes), firsts, self._firsts)]
        return own, np.flatnonzero(is_filled & (codes != own[self.curve]))
