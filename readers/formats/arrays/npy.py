"""NumPy's .npy, and .npz, which is a zip of them. Arrays of objects are pickles, and are never opened."""

import io
import math
import warnings
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.variables import as_table, read_variables
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.zips import open_zip, read_entry
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable
from curvewise.readers.tables.reader import read_table

PICKLED = "holds Python objects, which could run code if opened: convert it with .astype(str) or .astype(float)"


def is_npy(content: bytes) -> bool:
    return content.startswith(b"\x93NUMPY")


def is_npz(content: bytes) -> bool:
    """A zip with one file for each spectrum is not one. Its files are in folders, or are mostly of one size."""
    if not content.startswith(b"PK\x03\x04") or b".npy" not in content[:1000]:
        return False
    with open_zip(content) as archive:
        entries = archive.infolist()
    is_flat = all(each.filename.endswith(".npy") and "/" not in each.filename for each in entries)
    is_by_numpy = content[18:26] == b"\xff" * 8 or content[28:30] == b"\x14\0"  # It always makes room for 64-bit sizes.
    return (
        is_flat and bool(entries) and (is_by_numpy or 1 < len(entries) < 2 * len({each.file_size for each in entries}))
    )


def read_npy(content: bytes, context: Context) -> Records:
    file = Binary(content, "NumPy")
    array = _readable(file)
    if array.dtype.names and array.ndim == 1 and not any(array.dtype[name].shape for name in array.dtype.names):
        return read_table(npy_table(content, context), context)
    return read_variables(_fields("array", array), {}, file, context)


def npy_table(content: bytes, context: Context) -> Table:
    array = _readable(Binary(content, "NumPy"))
    if array.ndim > 2 or not array.size or (array.dtype.names and array.ndim != 1):
        raise unreadable(f"The NumPy array has the shape {array.shape}, and is not a table.")
    return as_table(array.reshape(len(array), -1) if array.ndim and not array.dtype.names else array.ravel(), context)


def read_npz(content: bytes, context: Context) -> Records:
    with open_zip(content, context.max_bytes) as archive:
        entries = {each.filename.removesuffix(".npy"): read_entry(archive, each) for each in archive.infolist()}
    arrays: dict[str, Array] = {}
    unread = {}
    for name, entry in entries.items():
        if isinstance(array := _array(Binary(entry, "NumPy")), str):
            unread[name] = array
        else:
            arrays |= _fields(name, array)
    return read_variables(arrays, unread, Binary(content, "NumPy"), context)


def _fields(name: str, array: Array) -> dict[str, Array]:
    return {f"{name}.{field}": array[field] for field in array.dtype.names} if array.dtype.names else {name: array}


def _readable(file: Binary) -> Array:
    if isinstance(array := _array(file), str):
        raise unreadable(f"The NumPy array {array}.")
    return array


def _array(file: Binary) -> Array | str:
    """Or else why it cannot be read. numpy.load would allocate whatever the header asks for."""
    stream = io.BytesIO(file.content)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first_version = npy.read_magic(stream) == (1, 0)
            header = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError, LookupError, OverflowError):
        raise file.damaged("its header makes no sense") from None
    shape, is_by_column, dtype = header
    if dtype.hasobject:
        return PICKLED
    kinds = {dtype[name].base.kind for name in dtype.names} if dtype.names else {dtype.kind}
    if not kinds <= set("biufUSM"):
        return "holds neither real numbers nor text: convert it with .real, numpy.abs or .astype(str)"
    if min(shape, default=0) < 0 or len(shape) > 32:
        raise file.damaged("its header makes no sense")
    if not dtype.itemsize or 0 in shape:
        return np.empty(0)
    file.require(stream.tell(), math.prod(shape) * dtype.itemsize)
    array = np.frombuffer(file.content, dtype, math.prod(shape), stream.tell())
    for text in _fields("", array).values():
        if text.dtype.kind == "U" and text.dtype.itemsize and _code_points(text).max(initial=0) > 0x10FFFF:
            raise file.damaged("its text is not text")
    return array.reshape(tuple(map(int, shape)), order="F" if is_by_column else "C")


def _code_points(text: Array) -> Array:
    return np.frombuffer(text.tobytes(), text.dtype.str[0] + "u4")
