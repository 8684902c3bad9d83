"""A table of text cells that takes about as much memory as its file."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from curvewise.engine import MAX_CURVES, Indices, require_within
from curvewise.readers.cells.text import clean
from curvewise.readers.refusals import expands_too_far

Row: TypeAlias = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

JOIN = "\x1f"
BLOCK_CELLS = 1 << 16
MAX_ROWS = 20_000_000


@dataclass(frozen=True)
class Block:
    """Consecutive rows, padded to one width and joined. A Python string for each cell would take 60 bytes.

    `lines` has each row's number in the file, and `lengths` its number of cells before the padding.
    """

    lines: NDArray[np.int32]
    lengths: NDArray[np.int32]
    width: int
    text: str


class Table:
    """The rows that are not blank. `lines[i]` is the number of row i in the file, and `lengths[i]` its cell count.

    `separator` is None for a workbook, whose numbers always have a decimal point.
    """

    def __init__(self, rows: Iterable[Row | Block], max_bytes: int, separator: str | None = None) -> None:
        self.separator, self._max_bytes = separator, max_bytes
        self._blocks: list[Block] = []
        self._starts: list[int] = []
        self._open: tuple[Block | None, list[str]] = (None, [])
        height = size = 0
        for block in _blocks(rows):
            self._blocks.append(block)
            self._starts.append(height)
            height += len(block.lines)
            size += len(block.lines) * block.width
            require_within(height, MAX_ROWS, "The number of rows so far", "Send the curves in several files.")
            if size > max_bytes:
                raise expands_too_far("The table", max_bytes)
        self.lines = np.concatenate([np.empty(0, np.int32), *(block.lines for block in self._blocks)])
        self.lengths = np.concatenate([np.empty(0, np.int32), *(block.lengths for block in self._blocks)])
        self.width = int(self.lengths.max(initial=0))

    def __len__(self) -> int:
        return len(self.lines)

    def contains(self, character: str) -> bool:
        return any(character in block.text for block in self._blocks)

    def row(self, index: int) -> list[str]:
        """One row's cells, cleaned and padded to the table's width."""
        block = self._blocks[number := bisect_right(self._starts, index) - 1]
        start = (index - self._starts[number]) * block.width
        return [*map(clean, self._split(block)[start : start + block.width]), *[""] * (self.width - block.width)]

    def rows(self, start: int, stop: int) -> list[Row]:
        """Some rows, each with its number in the file."""
        return [(int(self.lines[index]), self.row(index)) for index in range(start, min(stop, len(self)))]

    def part(self, head: list[Row], start: int, stop: int) -> "Table":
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

    def _raw_rows(self, start: int, stop: int) -> Iterator[Row]:
        for number in range(max(0, bisect_right(self._starts, start) - 1), bisect_left(self._starts, stop)):
            block, top = self._blocks[number], self._starts[number]
            cells, span = self._split(block), slice(max(0, start - top), stop - top)
            places = range(span.start * block.width, len(cells), block.width)
            for line, place, length in zip(
                block.lines[span].tolist(), places, block.lengths[span].tolist(), strict=False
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
        for block, offset, first, last in zip(self._blocks, self._starts, bounds, bounds[1:], strict=False):
            if first == last:
                continue
            cells, width = self._split(block), block.width
            top, bottom = int(rows[first]) - offset, int(rows[last - 1]) + 1 - offset
            if bottom - top == last - first and len(columns) == 1 and widest < width:
                yield int(first), cells[top * width + widest : bottom * width : width]
                continue
            if bottom - top == last - first and list(columns) == list(range(width)):
                yield int(first), cells[top * width : bottom * width]
                continue
            padding, pick = [""] * (widest + 1 - width), itemgetter(*columns, 0)
            chunk: list[str] = []
            for start in ((rows[first:last] - offset) * width).tolist():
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


def _blocks(rows: Iterable[Row | Block]) -> Iterator[Block]:
    """Packs the rows that are not blank."""
    numbers: list[int] = []
    batch: list[list[str]] = []
    width = 0
    for entry in rows:
        if isinstance(entry, Block):
            yield from (_pack(numbers, batch), entry) if batch else (entry,)
            numbers, batch, width = [], [], 0
            continue
        number, row = entry
        if not (row and (row[0].strip() or "".join(row).strip())):
            continue
        if len(row) > width:
            width = len(row)
            require_within(width, MAX_CURVES, f"The number of cells in row {number}", "Check the file's line ends.")
        if batch and (len(batch) + 1) * width > BLOCK_CELLS:
            yield _pack(numbers, batch)
            numbers, batch, width = [], [], len(row)
        numbers.append(number)
        batch.append(row)
    if batch:
        yield _pack(numbers, batch)


def _pack(numbers: list[int], rows: list[list[str]]) -> Block:
    width = max(map(len, rows))
    text = JOIN.join([JOIN.join(row) + JOIN * (width - len(row)) for row in rows])
    if text.count(JOIN) != len(rows) * width - 1:
        return _pack(numbers, [[cell.replace(JOIN, " ") for cell in row] for row in rows])
    return Block(np.array(numbers, np.int32), np.fromiter(map(len, rows), np.int32, len(rows)), width, text)
