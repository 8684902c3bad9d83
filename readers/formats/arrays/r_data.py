"""R's .rds, .rda and .RData files. A data frame is a table; matrices, lists and S4 objects give named arrays."""

import bz2
import lzma
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from curvewise.engine import MAX_POINTS, InputError, require_within
from curvewise.readers.cells.positions import is_counter
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.r_serialization import INTEGER, LIST, LOGICAL, S4, RObject, unserialize
from curvewise.readers.formats.arrays.variables import Arrays, as_axis, as_cell, is_monotonic, read_variables
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.measurements import named
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, expands_too_far, quote, quote_all, unreadable
from curvewise.readers.tables.reader import read_table

MISSING_INTEGER = -(2**31)
MAX_NESTING = 6
XZ_MEMORY = 1 << 27
_START = re.compile(rb"(RD[XBA][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")


@dataclass
class Workspace:
    """`frames` are those data frames whose columns are all vectors."""

    file: Binary
    arrays: Arrays = field(default_factory=dict)
    frames: dict[str, Arrays] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)


def _decompress(content: bytes, most: int) -> tuple[bytes, bool]:
    """Up to `most` bytes, and whether that is all. Gzip has been undone already, as for any file."""
    if not content.startswith((b"BZh", b"\xfd7zXZ\0")):
        return content, True
    stream = bz2.BZ2Decompressor() if content.startswith(b"BZh") else lzma.LZMADecompressor(memlimit=XZ_MEMORY)
    with suppress(OSError, EOFError, lzma.LZMAError):
        return stream.decompress(content, most), stream.eof
    return b"", False


def is_r_data(content: bytes) -> bool:
    return _START.match(_decompress(content, 32)[0]) is not None


def read_r_data(content: bytes, context: Context) -> Records:
    workspace = _read_workspace(content, context)
    if name := _choose_frame(workspace, context):
        others = [*workspace.frames, *workspace.arrays, *workspace.unread]
        if left_out := [other for other in others if other != name]:
            context.warn("skipped_variables", f"The data frame {quote(name)} was read, and not {quote_all(left_out)}.")
        return read_table(_as_table(workspace.frames[name], context), context)
    arrays = dict(workspace.arrays)
    # Beside a matrix of curves, a data frame describes the samples.
    for frame, columns in workspace.frames.items():
        arrays |= {f"{frame}_{column}" if column in arrays else column: values for column, values in columns.items()}
    return read_variables(arrays, workspace.unread, workspace.file, context)


def r_data_table(content: bytes, context: Context) -> Table:
    frames = _read_workspace(content, context).frames
    if len(frames) != 1:
        raise unreadable("The R file should hold one data frame. Save it alone with saveRDS.")
    return _as_table(next(iter(frames.values())), context)


def _read_workspace(content: bytes, context: Context) -> Workspace:
    content, is_whole = _decompress(content, context.max_bytes + 1)
    file = Binary(content, "R", context.options.encoding)
    if len(content) > context.max_bytes:
        raise expands_too_far("The R file", context.max_bytes)
    if not is_whole or not (start := _START.match(content)):
        raise file.damaged("it cannot be unpacked")
    if start[2].startswith(b"A"):
        raise unreadable("The R file was saved as text. In R, save it again with ascii = FALSE.")
    saved, workspace = unserialize(file, start.start(2), context.max_bytes), Workspace(file)
    for name, each in (saved.value if start[1] and isinstance(saved.value, dict) else {"data": saved}).items():
        if not name.startswith("."):  # R's own, such as .Random.seed.
            _collect(workspace, _plain(name), each, 0)
    return workspace


def _plain(name: str) -> str:
    """A dot is an ordinary letter in R, but here it parts a list's name from that of its entry."""
    return name[:200].replace(".", "_")


def _collect(workspace: Workspace, name: str, found: RObject, depth: int) -> None:
    if (array := _as_array(workspace.file, found)) is not None:
        workspace.arrays[name] = array
        workspace.arrays |= {f"{name}.{role}": names for role, names in _dimension_names(workspace.file, found, array)}
    elif depth < MAX_NESTING and (columns := _as_frame(workspace.file, found)):
        workspace.frames[name] = columns
    elif depth < MAX_NESTING and found.kind in (LIST, S4):
        for part, member in _members(workspace.file, found).items():
            _collect(workspace, f"{name}.{_plain(part)}", member, depth + 1)
    elif not depth:
        workspace.unread[name] = "is neither numbers nor text: convert it to a matrix or a data frame"


def _attribute(file: Binary, found: RObject, name: str) -> list[str]:
    """As text. Attributes of the attribute do not matter."""
    value = found.attributes[name].value if name in found.attributes else None
    is_vector = isinstance(value, np.ndarray) and value.dtype.kind in "Oif"
    return list(map(as_cell, value.tolist())) if is_vector and value is not None and len(value) <= 1 << 20 else []


def _members(file: Binary, found: RObject) -> dict[str, RObject]:
    """The entries of a list, or the slots of an S4 object."""
    if found.kind == S4:
        return {name: slot for name, slot in found.attributes.items() if name != "class" and name[:1] != "."}
    require_within(len(found.value), MAX_POINTS, "The length of a list", "Save the curves as a matrix.")
    names, members = _attribute(file, found, "names"), dict[str, RObject]()
    for number, member in enumerate(found.value, 1):
        name = "".join(names[number - 1 : number])
        members[f"{name} {number}".strip() if not name or name in members else name] = member
    return members


def _as_array(file: Binary, found: RObject) -> Array | None:
    """A factor becomes the text of its levels, and NA becomes NaN or empty text."""
    if not isinstance(array := found.value, np.ndarray) or array.dtype.kind not in "Oif":
        return None
    levels = ["FALSE", "TRUE"] if found.kind == LOGICAL else _attribute(file, found, "levels")
    if found.kind in (INTEGER, LOGICAL) and levels:
        codes = array.astype(np.int64) + (found.kind == LOGICAL)
        array = np.array(["", *levels], object)[np.where((codes > 0) & (codes <= len(levels)), codes, 0)]
    elif found.kind == INTEGER and (is_missing := array == MISSING_INTEGER).any():
        array = np.where(is_missing, np.nan, array)
    if not (sizes := _attribute(file, found, "dim")):
        return array
    if len(sizes) > 32 or not all(map(str.isdecimal, sizes)) or math.prod(map(int, sizes)) != array.size:
        raise file.damaged("a matrix is not of its stated size")
    return array.reshape(tuple(map(int, sizes)), order="F") if array.size else array


def _dimension_names(file: Binary, found: RObject, matrix: Array) -> Iterator[tuple[str, Array]]:
    """The names along one side of a matrix may be positions. Those along the other side then name the curves."""
    listed = found.attributes.get("dimnames")
    if matrix.ndim != 2 or listed is None or listed.kind != LIST or len(listed.value) != 2:
        return
    rows, columns = (_as_array(file, RObject(each.kind, each.value)) for each in listed.value)
    if columns is not None and _are_positions(columns):
        axis, ids = columns, rows
    elif rows is not None and matrix.shape[0] > matrix.shape[1] and _are_positions(rows, must_be_regular=True):
        axis, ids = rows, columns
    else:
        axis, ids = None, rows if matrix.shape[0] <= matrix.shape[1] else None
    yield from ((role, names) for role, names in (("axis", axis), ("rownames", ids)) if names is not None)


def _are_positions(names: Array, must_be_regular: bool = False) -> bool:
    """The rows that are left of a larger table keep their numbers, which rise in uneven whole steps."""
    positions = as_axis(names) if len(names) else None
    if positions is None or not is_monotonic(positions) or is_counter(positions):
        return False
    return not must_be_regular or bool((positions % 1).any() or not np.ptp(np.diff(positions)))


def _as_frame(file: Binary, found: RObject) -> Arrays | None:
    """The columns of a data frame, unless one is a matrix or a list. Rows' names come first if they are text."""
    if found.kind != LIST or "data.frame" not in _attribute(file, found, "class"):
        return None
    columns = {}
    for name, member in _members(file, found).items():
        if (column := _as_array(file, member)) is None or column.shape[1:] not in ((), (1,)):
            return None
        columns[name] = column.ravel()
    rows = found.attributes.get("row.names")
    if rows is not None and isinstance(rows.value, np.ndarray) and rows.value.dtype == object:
        columns = {"rownames": rows.value} | columns
    if len({len(column) for column in columns.values()}) > 1:
        raise file.damaged("the columns of a data frame differ in length")
    return columns


def _choose_frame(workspace: Workspace, context: Context) -> str | None:
    """The data frame that holds the curves, unless a matrix does. `sheet` names one, as it would in a workbook."""
    names = list(workspace.frames)
    if wanted := context.options.sheet:
        if fitting := named(wanted, names):
            return names[fitting[0]]
        raise InputError(
            "invalid_request", f"`sheet` names {quote(wanted)}, but the data frames are {quote_all(names)}."
        )
    sizes = {
        name: sum(column.size for column in columns.values() if column.dtype != object)
        for name, columns in workspace.frames.items()
    }
    largest = max(sizes.values(), default=0)
    if not largest or largest <= max((each.size for each in workspace.arrays.values() if each.ndim > 1), default=0):
        return None
    if len(rivals := [name for name in names if 10 * sizes[name] >= largest]) > 1:
        detail = f"Several data frames could hold the curves: {quote_all(rivals)}."
        raise ambiguous(f"{detail} Name one as `sheet`.", "sheet", rivals)
    return rivals[0]


def _as_table(columns: Arrays, context: Context) -> Table:
    rows = (list(map(as_cell, row)) for row in zip(*(map(_item, each) for each in columns.values()), strict=True))
    return Table(enumerate(chain([list(columns)], rows), 1), context.max_bytes)


def _item(entry: object) -> object:
    return entry.item() if isinstance(entry, np.generic) else entry
