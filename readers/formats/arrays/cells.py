"""Arrays as cells of text, for what tells the layout of a table and the roles of its columns."""

import math
from collections.abc import Iterator

from curvewise.engine import MAX_CURVES, MAX_VALUES, require_within
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array


def as_cell(entry: object) -> str:
    if isinstance(entry, float):
        return "" if math.isnan(entry) else str(int(entry)) if entry.is_integer() and abs(entry) < 1e15 else repr(entry)
    if isinstance(entry, bytes):
        return clean(entry.decode("utf-8", "replace"))
    if isinstance(entry, str):
        return clean(entry if entry.isascii() else entry.encode("utf-8", "replace").decode())
    return "" if entry is None else str(entry).lower() if isinstance(entry, bool) else str(entry)


def as_cells(vector: Array) -> list[str]:
    require_within(vector.size, MAX_CURVES, "The length of a list", "Send the curves in several files.")
    return list(map(as_cell, vector.tolist()))


def as_table(array: Array, context: Context) -> Table:
    """From a matrix, or from a vector of records, whose fields' names become the header."""
    require_within(array.size, MAX_VALUES, "The number of values", "Send the curves in several files.")

    def rows() -> Iterator[list[str]]:
        if array.dtype.names:
            yield list(array.dtype.names)
            yield from (list(map(as_cell, record.item())) for record in array)
        else:
            yield from (as_cells(row.ravel()) for row in array.reshape(len(array), -1))

    return Table(enumerate(rows(), 1), context.max_bytes)
