"""A first look at the top of a table: where the titles end, and which rows name things."""

import re
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from curvewise.engine import MAX_CURVES, require_within
from curvewise.readers.cells.numbers import DIGITS, is_blank, is_number
from curvewise.readers.cells.positions import Series, find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.names import CHANNELS, IDS, LABELS, POSITIONS, VALUES, has_role, matches, tier
from curvewise.readers.refusals import ambiguous, quote_all, unreadable

HEIGHT, WIDTH = 250, 150
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?|\d\d?[./-]\d\d?[./-]\d{4}|(\d+\.)?\d+:\d\d(:[\d.]+)?")


def is_quantity(cell: str) -> bool:
    return is_number(cell) or _MOMENT.fullmatch(cell) is not None


def are_quantities(cells: Sequence[str]) -> NDArray[np.bool_]:
    """As `is_quantity`, many times as fast: numbers differ in their digits, but have few shapes."""
    shapes = "\x1f".join(cells).translate(DIGITS).split("\x1f") if cells else []
    known = {own: _is_quantity_shape(own[:100]) for own in set(shapes)}
    return np.fromiter(map(known.__getitem__, shapes), bool, len(cells))


@lru_cache(4096)
def _is_quantity_shape(cell: str) -> bool:
    return is_quantity(clean(cell))


def shape(cell: str) -> str:
    """What "S01" and "S12" have in common."""
    return re.sub(r"\d+", "0", cell)


class Survey:
    """`cells` is the table's top left corner. `numeric` lists the columns of numbers, and `first` is the first row
    that fills most of them with numbers: a header of positions, or the first measurements.
    """

    def __init__(self, table: Table, context: Context) -> None:
        self.table, self.context = table, context
        if not len(table):
            raise unreadable("The file is empty.")
        width = min(table.width, WIDTH)
        pieces = table.chunks(np.arange(min(len(table), HEIGHT)), range(width))
        flat = [cell for _, cells in pieces for cell in cells]
        is_number = are_quantities(flat)
        is_text = ~is_number
        flat = [cell.strip() for cell in flat] if "".join(flat).isascii() else list(map(clean, flat))
        for index in np.flatnonzero(is_text).tolist():
            flat[index] = clean(flat[index])
            is_text[index] = not is_blank(flat[index])
        self.cells = [flat[start : start + width] for start in range(0, len(flat), width)]
        self.is_number, self.is_text = is_number.reshape(-1, width), is_text.reshape(-1, width)
        counts = self.is_number.sum(axis=1)
        if not counts.any():
            detail = f"No measurements were found. Row {table.lines[0]} reads {quote_all(filter(None, self.cells[0]))}."
            raise unreadable(f"{detail} The file needs rows of numbers; if it has them, name its `separator`.")
        self.typical = np.flatnonzero(counts > counts.max() / 2)[-20:]
        self.numeric = np.flatnonzero(self.is_number[self.typical].sum(axis=0) > self.is_text[self.typical].sum(axis=0))
        if not len(self.numeric):
            self.numeric = np.flatnonzero(self.is_number[counts.argmax()])
        self.full = np.flatnonzero(self.is_number[:, self.numeric].mean(axis=1) > 0.5)
        self.first = int(self.full[0] if len(self.full) else self.typical[0])

    @cached_property
    def last_words(self) -> int | None:
        """The last row above the measurements that has words over the numbers: names, or their units."""
        if self.context.options.header is False:
            return None
        worded = np.flatnonzero(self.is_text[:, self.numeric].mean(axis=1) > 0.5)
        # A few rows of numbers, such as sample numbers, may come before it, but most come after.
        above = [row for row in worded if (before := (self.full < row).sum()) <= min(3, (len(self.full) - before) / 2)]
        return int(above[-1]) if above else None

    @property
    def start(self) -> int:
        """The first row below the words, or the first row of numbers if there are no words."""
        return self.first if self.last_words is None else self.last_words + 1

    @cached_property
    def name_row(self) -> int | None:
        """The row that names the columns in words."""
        if self.last_words is None:
            return None
        options = self.context.options
        asked = [name for name in (options.target, options.id, options.position, *options.value) if name]

        def merit(row: int) -> tuple[int, ...]:
            cells = self.cells[row]
            known = sum(
                tier(cell, words) is not None for cell in cells for words in (IDS, LABELS, POSITIONS, VALUES, CHANNELS)
            )
            is_wide = sum(bool(cells[column]) for column in self.numeric) > len(self.numeric) / 2
            is_units = all(cell[0] in "[(" for cell in cells if cell)
            return (
                is_wide and not is_units,
                known + sum(bool(matches(name, cells)) for name in asked),
                sum(map(bool, cells)),
                row,
            )

        return max(range(max(0, self.last_words - 2), self.last_words + 1), key=merit)

    @cached_property
    def position_row(self) -> tuple[int, Series] | None:
        """The row that gives a position to each column, if there seems to be one."""
        if self.context.options.header is False:
            return None
        found = []
        for row in range(min(self.first + 3, len(self.cells))):
            cells = self.cells[row]
            is_wide = sum(bool(cells[column]) for column in self.numeric) > 0.6 * len(self.numeric)
            is_named = any(map(has_role, cells))
            if (is_wide and (row <= self.first or is_named)) or (is_named and self.is_number[row].sum() > 2):
                found += [(row, series) for series in find_series(cells) if len(set(series.positions)) > 1][:1]
        # Words above the first numbers make those numbers measurements, unless they head a column with a role.
        named = [(row, series) for row, series in found if any(map(has_role, self.cells[row]))]
        for row, series in sorted(named, key=lambda entry: entry[1].is_counter) + found[-2:]:
            if series.stem or series.unit or self._heads(row, series):
                return row, series
        return None

    def limit_rows(self) -> None:
        """For a table that is not in long form, and so has at most one row for each curve."""
        if len(self.table) > MAX_CURVES + HEIGHT and not self.context.options.where:
            require_within(len(self.table), MAX_CURVES, "The number of rows", "Send the curves in several files.")

    def names(self, row: int) -> list[str]:
        """A header in full. Where it is blank, a name may stand in the row above, merged with it or not."""
        names = self.table.row(row)
        if row and self.table.lines[row - 1] == self.table.lines[row] - 1:
            above = self.table.row(row - 1)
            if sum(map(bool, above)) > 1 or has_role(above[0]):
                names = [name or ("" if is_number(upper) else upper) for name, upper in zip(names, above, strict=True)]
        return names

    def _heads(self, row: int, series: Series) -> bool:
        """Whether a row of bare numbers holds positions, or is the first curve."""
        if self.context.options.header:
            return True
        below = [other for other in self.cells[row + 1 :] if other != self.cells[row]]
        beside = [column for column in range(len(self.cells[row])) if column not in series.indices]
        if (is_header := _judge_by_words(self.cells[row], beside, below)) is not None:
            return is_header
        is_worded_above = bool(row) and self.is_text[row - 1, series.indices].mean() > 0.9
        if not series.is_monotonic or (is_worded_above and len(series) < 8):
            return False
        if series.is_even or (below and self._heads_ids(row, [j for j in beside if below[0][j]])):
            return True
        return not is_worded_above and self._is_unlike_curves(row, series, below)

    def _heads_ids(self, row: int, columns: list[int]) -> bool:
        """Whether one of these cells is blank, or is a word above numbers."""
        return any(not self.cells[row][j] or self.is_number[row + 1 :, j].any() for j in columns)

    def _is_unlike_curves(self, row: int, series: Series, below: list[list[str]]) -> bool:
        """For numbers in order but at uneven steps, which a rising curve has too."""
        lead = series.indices[0]
        if sum(other[lead] == self.cells[row][lead] for other in below) > 1:
            return False  # A class, as a number.
        others = [found[0] for other in below[:20] if (found := find_series([other[j] for j in series.indices]))]
        if not others or len(series) < 3:
            return False
        if _stands_out(series, others):
            return True
        if len(series) < 5 or self.context.options.layout == "columns":
            return False
        raise ambiguous(
            f"Row {self.table.lines[row]} could hold the times or wavelengths, or a first curve. "
            "Say which with `header`: true for the former, false for a curve.",
            "header",
            ("true", "false"),
        )


def _judge_by_words(cells: list[str], beside: list[int], below: list[list[str]]) -> bool | None:
    """Whether the cells `beside` a row's numbers make it a header. None if they do not tell."""
    if any(cells[j] and any(shape(other[j]) == shape(cells[j]) for other in below[:50]) for j in beside):
        # "S1" above "S2" starts a curve, while "sample" above one sample of that name is still a header.
        return any(has_role(cells[j]) and sum(row[j] == cells[j] for row in below) <= len(below) / 8 for j in beside)
    return any(has_role(cells[j]) or tier(cells[j], POSITIONS) is not None for j in beside) or None


def _stands_out(series: Series, others: list[Series]) -> bool:
    """Whether these numbers lie far from those of the other rows, or are the only ones in order."""
    values = np.concatenate([other.positions for other in others])
    is_outside = np.abs(series.positions - np.median(values)) > 2 * np.ptp(values)
    return bool(is_outside.mean() > 0.6) or (len(series) >= 12 and not any(other.is_monotonic for other in others))


def extent(row: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)
