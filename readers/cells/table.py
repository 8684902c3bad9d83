"""A table of text cells that takes about as much memory as its file."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter

import numpy as np

from curvewise.engine import MAX_CURVES, Indices, require_within
from curvewise.readers.cells.text import clean
from curvewise.readers.refusals import expands_too_far

JOIN = "\x1f"
BLOCK_CELLS = 1 << 16
MAX_ROWS = 20_000_000


@dataclass(frozen=True)
class Block:
    """Consecutive rows, padded to one width and joined. A Python string for each cell would take 60 bytes."""

    start: int
    height: int
    width: int
    text: str


class Table:
    """The rows that are not blank. `lines[i]` is the number of row i in the file, and `lengths[i]` its cell count.

    `separator` is None for a workbook, whose numbers always have a decimal point.
    """

    def __init__(self, rows: Iterable[tuple[int, list[str]]], max_bytes: int, separator: str | None = None) -> None:
        self.separator, self._max_bytes = separator, max_bytes
        self._blocks: list[Block] = []
        self._open: tuple[Block | None, list[str]] = (None, [])
        lines, lengths, height, size = [np.empty(0, np.int32)], [np.empty(0, np.int32)], 0, 0
        for numbers, batch in _batches(rows):
            lines.append(np.array(numbers, np.int32))
            lengths.append(np.fromiter(map(len, batch), np.int32, len(batch)))
            self._blocks.append(block := _pack(height, batch))
            height += block.height
            size += block.height * block.width
            require_within(height, MAX_ROWS, "The number of rows so far", "Send the curves in several files.")
            if size > max_bytes:
                raise expands_too_far("The table", max_bytes)
        self.lines, self.lengths = np.concatenate(lines), np.concatenate(lengths)
        self.width = int(self.lengths.max(initial=0))
        self._starts = [block.start for block in self._blocks]

    def __len__(self) -> int:
        return len(self.lines)

    def contains(self, character: str) -> bool:
        return any(character in block.text for block in self._blocks)

    def row(self, index: int) -> list[str]:
        """One row's cells, cleaned and padded to the table's width."""
        block = self._blocks[bisect_right(self._starts, index) - 1]
        start = (index - block.start) * block.width
        return [*map(clean, self._split(block)[start : start + block.width]), *[""] * (self.width - block.width)]

    def rows(self, start: int, stop: int) -> list[tuple[int, list[str]]]:
        """Some rows, each with its number in the file."""
        return [(int(self.lines[index]), self.row(index)) for index in range(start, min(stop, len(self)))]

    def part(self, head: list[tuple[int, list[str]]], start: int, stop: int) -> "Table":
        """A table of the rows in `head`, and then of these rows from `start` to `stop`."""
        return Table(chain(head, self._raw_rows(start, stop)), self._max_bytes, self.separator)

    def without(self, words: Collection[str]) -> "Table":
        """With these words made empty cells."""
        gone = {word.casefold() for word in words}
        rows = self._raw_rows(0, len(self))
        blanked = ((line, ["" if cell.strip().casefold() in gone else cell for cell in row]) for line, row in rows)
        return Table(blanked, self._max_bytes, self.separator) if gone else self

    def without_margin(self) -> "Table":
        """Without a first column that is empty throughout, as a table has that starts away from a sheet's corner."""
        if self.width < 2 or any(cell.strip() for _, cells in self.chunks(np.arange(len(self)), [0]) for cell in cells):
            return self
        return Table(((line, row[1:]) for line, row in self._raw_rows(0, len(self))), self._max_bytes, self.separator)

    def _raw_rows(self, start: int, stop: int) -> Iterator[tuple[int, list[str]]]:
        for block in self._blocks[bisect_right(self._starts, start) - 1 : bisect_left(self._starts, stop)]:
            cells, span = self._split(block), slice(max(start, block.start), min(stop, block.start + block.height))
            places = range((span.start - block.start) * block.width, len(cells), block.width)
            for line, place, length in zip(
                self.lines[span].tolist(), places, self.lengths[span].tolist(), strict=False
            ):
                yield line, cells[place : place + length]

    def raw_column(self, index: int, rows: Indices) -> list[str]:
        return [cell for _, chunk in self.chunks(rows, [index]) for cell in chunk]

    def column(self, index: int, rows: Indices) -> list[str]:
        """One column's cells in the given rows, cleaned. Equal cells share one string."""
        cells: list[str] = []
        cleaned: dict[str, str] = {}
        for _, chunk in self.chunks(rows, [index]):
            cleaned |= {cell: clean(cell) for cell in set(chunk).difference(cleaned)}
            cells += map(cleaned.__getitem__, chunk)
        return cells

    def chunks(self, rows: Indices, columns: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
        """The raw cells at ascending `rows` × `columns`, row by row, in pieces, each with its first place in `rows`."""
        bounds = np.searchsorted(rows, [*self._starts, len(self)])
        widest = max(columns)
        for block, first, last in zip(self._blocks, bounds, bounds[1:], strict=False):
            if first == last:
                continue
            cells, width = self._split(block), block.width
            top, bottom = int(rows[first]) - block.start, int(rows[last - 1]) + 1 - block.start
            if bottom - top == last - first and len(columns) == 1 and widest < width:
                yield int(first), cells[top * width + widest : bottom * width : width]
                continue
            if bottom - top == last - first and list(columns) == list(range(width)):
                yield int(first), cells[top * width : bottom * width]
                continue
            padding, pick = [""] * (widest + 1 - width), itemgetter(*columns, 0)
            chunk: list[str] = []
            for start in ((rows[first:last] - block.start) * width).tolist():
                chunk += pick(cells[start : start + width] + padding)[:-1]
            yield int(first), chunk

    def place(self, row: int, column: int) -> str:
        """Where a cell is, as a spreadsheet would show it."""
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"row {self.lines[row]}, column {column + 1} (cell {letters}{self.lines[row]})"

    def _split(self, block: Block) -> list[str]:
        if self._open[0] is not block:
            self._open = (block, block.text.split(JOIN))
        return self._open[1]


def _batches(rows: Iterable[tuple[int, list[str]]]) -> Iterator[tuple[list[int], list[list[str]]]]:
    numbers: list[int] = []
    batch: list[list[str]] = []
    width = 0
    for number, row in rows:
        if not (row and (row[0].strip() or "".join(row).strip())):
            continue
        if len(row) > width:
            width = len(row)
            require_within(width, MAX_CURVES, f"The number of cells in row {number}", "Check the file's line ends.")
        if batch and (len(batch) + 1) * width > BLOCK_CELLS:
            yield numbers, batch
            numbers, batch, width = [], [], len(row)
        numbers.append(number)
        batch.append(row)
    if batch:
        yield numbers, batch


def _pack(start: int, rows: list[list[str]]) -> Block:
    width = max(map(len, rows))
    text = JOIN.join([JOIN.join(row) + JOIN * (width - len(row)) for row in rows])
    if text.count(JOIN) != len(rows) * width - 1:
        return _pack(start, [[cell.replace(JOIN, " ") for cell in row] for row in rows])
    return Block(start, len(rows), width, text)
