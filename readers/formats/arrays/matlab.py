"""MATLAB's MAT-files of level 4 or 5 (-v4, -v6 and -v7), after MathWorks' "MAT-File Format", and of version 7.3.

Cells, structures and PLS_Toolbox DataSets are unpacked into plain named arrays. scipy.io.loadmat is not used because it
trusts the sizes in a file, so that a damaged one can crash the process or fill its memory.
"""

import json
import math
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from curvewise.engine import MAX_CURVES, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.variables import read_variables
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.isolation import run_isolated
from curvewise.readers.records import Records
from curvewise.readers.refusals import expands_too_far, unreadable

LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
MAX_ARRAYS = 250_000
MAX_DEPTH = 8
MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
NUMBER_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
UTF8 = 16
CELL, STRUCT, OBJECT, CHAR, SPARSE, OPAQUE = 1, 2, 3, 4, 5, 17
NUMERIC = range(6, 16)
COMPLEX = 0x800
PROGRAM = Path(__file__).with_name("matlab_process.py")
ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
Element: TypeAlias = tuple[int, int, int]
"""A type, a start and a size."""
MOST_SEPARATE_ITEMS = 20
ADVICE = {
    "string": "convert it with cellstr",
    "categorical": "convert it with cellstr",
    "table": "save it as CSV with writetable",
    "sparse": "convert it with full",
    "complex": "convert it with real or abs",
    "uneven": "put its curves on one axis, as the rows of a matrix",
}


@dataclass(frozen=True)
class Struct:
    """`fields` has a list for each field, with an entry for each element."""

    class_name: str
    fields: dict[str, list["Value"]]


@dataclass(frozen=True)
class Cell:
    """`items` run down the columns."""

    shape: tuple[int, ...]
    items: list["Value"]


@dataclass(frozen=True)
class Unread:
    kind: str


# Text is an array of objects, with a string for each row.
Value: TypeAlias = Array | Cell | Struct | Unread


def _shaped(file: Binary, numbers: Array, shape: tuple[int, ...]) -> Array:
    if len(numbers) != math.prod(shape):
        raise file.damaged("a variable is not of its stated size")
    return numbers.reshape(shape, order="F")


def _as_lines(file: Binary, codes: Array, shape: tuple[int, ...]) -> Array:
    with np.errstate(invalid="ignore"):
        rows = _shaped(file, codes, (shape[0], math.prod(shape[1:]))).astype("<u4")
    require_within(len(rows), MAX_CURVES, "The number of rows of text", "Send the curves in several files.")
    return np.array([row.tobytes().decode("utf-32-le", "replace").strip("\0 ") for row in rows], object)


def _level_4_order(content: bytes) -> str | None:
    """Level 4 has no header, and starts with its first variable: a type, rows, columns, a flag and a name."""
    for order, machine in (("<", 0), (">", 1)) if len(content) > 22 else ():
        code, _, _, is_complex, length = struct.unpack_from(order + "5I", content)
        is_named = length <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length])
        if code // 100 == 10 * machine and is_complex <= 1 and is_named:
            return order
    return None


def _read_level_4(file: Binary, order: str) -> Iterator[tuple[str, Value]]:
    place = 0
    while place < len(file):
        code, rows, columns, is_complex, length = file.unpack(order + "5I", place)
        precision, kind = divmod(code % 1000, 10)
        if precision >= len(LEVEL_4_TYPES) or kind > 2 or is_complex > 1:
            raise file.damaged(f"there is no variable at byte {place:,}")
        name = file.text(place + 20, length)
        numbers = file.array(order + LEVEL_4_TYPES[precision], place + 20 + length, rows * columns * (1 + is_complex))
        place += 20 + length + numbers.nbytes
        if is_complex or kind == 2:
            yield name, Unread("complex" if is_complex else "sparse")
        elif len(numbers):
            yield name, (_as_lines if kind else _shaped)(file, numbers, (rows, columns))


def is_version_7_3(content: bytes) -> bool:
    return content[124:128] == b"\0\2IM"


def is_matfile(content: bytes) -> bool:
    return content[124:128] in ORDERS or is_version_7_3(content) or _level_4_order(content) is not None


def _read_workspace(file: Binary, max_bytes: int) -> dict[str, Value]:
    if is_version_7_3(file.content):
        return _read_hdf5(file, max_bytes)
    if (order := ORDERS.get(file.content[124:128])) is None:
        return dict(islice(_read_level_4(file, _level_4_order(file.content) or "<"), MAX_ARRAYS))
    parser, variables, room = _Parser(order), {}, max_bytes
    for element in parser.elements(file, 128, len(file)):
        source = file
        if element[0] == COMPRESSED:
            source = _inflate(file, element, order, room, max_bytes)
            element, room = next(parser.elements(source, 0, len(source))), room - len(source)
        name, value = parser.array(source, element, 0)
        variables[name] = value
    variables.pop("", None)  # MATLAB's own store of objects.
    return variables


def _read_hdf5(file: Binary, max_bytes: int) -> dict[str, Value]:
    if find_spec("h5py") is None:
        raise unreadable(
            'A MATLAB file of version 7.3 needs a further library. Install it with: pip install "curvewise[formats]". '
            "Or in MATLAB, save the file again with save('name.mat', '-v7')."
        )
    with run_isolated(PROGRAM, file.content, ".mat", max_bytes) as outcome:
        if outcome.is_too_large:
            raise expands_too_far("The MATLAB file", max_bytes)
        if outcome.failure is not None and b"refers to other files" in outcome.failure:
            raise unreadable("The MATLAB file refers to other files, which are never opened. Save it with its data.")
        if outcome.failure is not None:
            raise file.damaged("its HDF5 content cannot be read")
        output = Binary(outcome.output.read(), file.title)
    described = json.loads(output.content[output.content.rindex(b"\n") :])
    return {name: _from_description(each, output) for name, each in described.items()}


def _from_description(described: dict[str, Any], arrays: Binary) -> Value:
    if "unread" in described:
        return Unread(described["unread"])
    if "fields" in described:
        fields = {name: [_from_description(each, arrays) for each in own] for name, own in described["fields"].items()}
        return Struct(described["class"], {name: items for name, items in fields.items() if items})
    if not (shape := tuple(described.get("shape", ()))) or 0 in shape:
        return np.empty(0)
    if "items" in described:
        return Cell(shape, [_from_description(each, arrays) for each in described["items"]])
    numbers = arrays.array(described["dtype"], described["start"], math.prod(shape))
    return (_as_lines if described["is_text"] else _shaped)(arrays, numbers, shape)


def _inflate(file: Binary, element: Element, order: str, room: int, max_bytes: int) -> Binary:
    _, start, size = element
    packed = memoryview(file.content)[start : start + size]
    try:
        declared = 8 + struct.unpack(order + "4xI", zlib.decompressobj().decompress(packed[:4096], 8))[0]
        if declared > 1040 * size:  # Deflate can do no better.
            raise zlib.error
        if declared > room:
            raise expands_too_far("The MATLAB file", max_bytes)
        stream = zlib.decompressobj()
        content = stream.decompress(packed, declared + 8)
        if len(content) < declared:
            raise zlib.error
    except (zlib.error, struct.error):
        raise file.damaged("a variable cannot be unpacked") from None
    return Binary(content, file.title, file.encoding)


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order
        self.n_arrays = 0

    def elements(self, file: Binary, place: int, end: int) -> Iterator[Element]:
        while place < end:
            kind, size = file.unpack(self.order + "II", place)
            if kind >> 16:  # A small element has its size, type and data in eight bytes.
                yield kind & 0xFFFF, place + 4, min(kind >> 16, 4)
                place += 8
                continue
            if place + 8 + size > end:
                raise file.damaged(f"the part at byte {place:,} is cut short")
            yield kind, place + 8, size
            place += 8 + size + (-size % 8 if kind != COMPRESSED else 0)

    def numbers(self, file: Binary, element: Element | None, most: float = math.inf) -> Array:
        if element is None or element[0] not in NUMBER_TYPES:
            raise file.damaged("a variable lacks one of its parts")
        kind, start, size = element
        numbers = file.array(self.order + NUMBER_TYPES[kind], start, size // int(NUMBER_TYPES[kind][1]))
        if len(numbers) > most or (most < math.inf and numbers.dtype.kind == "f"):
            raise file.damaged("the description of a variable makes no sense")
        return numbers

    def name(self, file: Binary, element: Element | None) -> str:
        return _name(self.numbers(file, element, 4096).tobytes())

    def array(self, file: Binary, element: Element, depth: int) -> tuple[str, Value]:
        self.n_arrays += 1
        require_within(self.n_arrays, MAX_ARRAYS, "The number of arrays so far", "Save only the curves and labels.")
        kind, start, size = element
        if kind != MATRIX:
            raise file.damaged("something other than a variable stands in the place of one")
        if not size:
            return "", np.empty(0)
        parts = self.elements(file, start, start + size)
        flags = sum(self.numbers(file, next(parts, None), 2)[:1].tolist())
        if (array_class := flags & 0xFF) == OPAQUE:
            name, _, class_name = (self.name(file, next(parts, None)) for _ in range(3))
            return name, Unread(class_name)
        shape = tuple(self.numbers(file, next(parts, None), 32).tolist())
        name = self.name(file, next(parts, None))
        if min(shape, default=-1) < 0:
            raise file.damaged("a variable has no size")
        if 0 in shape:
            return name, np.empty(0)
        if array_class in (CELL, STRUCT, OBJECT) and depth < MAX_DEPTH:
            return name, self.container(file, parts, array_class, shape, depth)
        if array_class == CHAR:
            return name, self.text(file, next(parts, None), shape)
        if array_class not in NUMERIC or flags & COMPLEX:
            return name, Unread("complex" if flags & COMPLEX else "sparse" if array_class == SPARSE else "object")
        return name, _shaped(file, self.numbers(file, next(parts, None)), shape)

    def container(
        self, file: Binary, parts: Iterator[Element], array_class: int, shape: tuple[int, ...], depth: int
    ) -> Cell | Struct:
        class_name = self.name(file, next(parts, None)) if array_class == OBJECT else ""
        names = [""]
        if array_class != CELL:
            width = max(1, sum(self.numbers(file, next(parts, None), 1).tolist()))
            listed = self.numbers(file, next(parts, None), MAX_ARRAYS).tobytes()
            names = [_name(listed[place : place + width]) for place in range(0, len(listed), width)]
        items = [self.array(file, part, depth + 1)[1] for part in parts]
        if len(items) != len(names) * math.prod(shape):
            raise file.damaged("a cell array or structure is not of its stated size")
        if array_class == CELL:
            return Cell(shape, items)
        return Struct(class_name, {name: items[index :: len(names)] for index, name in enumerate(names)})

    def text(self, file: Binary, element: Element | None, shape: tuple[int, ...]) -> Array:
        codes = self.numbers(file, element, 16 * MAX_CURVES)
        if element and element[0] == UTF8:
            codes = np.frombuffer(codes.tobytes().decode("utf-8", "replace").encode("utf-32-le"), "<u4")
        return _as_lines(file, codes, shape) if len(codes) else np.empty(0)


def _name(written: bytes) -> str:
    return written.partition(b"\0")[0].decode("utf-8", "replace")


Named = Iterator[tuple[str, Array | Unread]]


def read_matlab(content: bytes, context: Context) -> Records:
    file = Binary(content, "MATLAB", context.options.encoding)
    arrays, unread = {}, {}
    for outer, value in _read_workspace(file, context.max_bytes).items():
        for name, inner in _unpack(outer, value):
            if not isinstance(inner, Unread):
                arrays[name] = inner
            else:
                unread[name] = f"is of the kind {inner.kind[:40]!r}: {ADVICE.get(inner.kind, 'convert it to a matrix')}"
    return read_variables(arrays, unread, file, context)


def _unpack(name: str, value: Value) -> Named:
    if isinstance(value, Cell):
        yield from _unpack_cell(name, value)
    elif isinstance(value, Struct) and {"data", "axisscale", "label"} <= value.fields.keys():
        yield from _unpack_dataset(name, {field: items[0] for field, items in value.fields.items()})
    elif isinstance(value, Struct):
        for field, items in value.fields.items():
            yield from _unpack(f"{name}.{field}", items[0] if len(items) == 1 else Cell((len(items), 1), items))
    else:
        yield name, value


def _unpack_cell(name: str, cell: Cell) -> Named:
    """Items that are alike are the rows of one array. A cell array of several columns is a table of such."""
    height = cell.shape[0]
    if 1 < height < len(cell.items):
        for column, start in enumerate(range(0, len(cell.items), height), 1):
            yield from _unpack_cell(f"{name}{column}", Cell((height, 1), cell.items[start : start + height]))
        return
    arrays = [item.squeeze() for item in cell.items if isinstance(item, np.ndarray)]
    is_plain = len(arrays) == len(cell.items)
    if is_plain and any(item.dtype == object for item in arrays) and all(item.size <= 1 for item in arrays):
        yield name, np.array([item.item() if item.size else "" for item in arrays], object)
    elif is_plain and all(item.dtype != object and item.shape == arrays[0].shape and item.ndim < 2 for item in arrays):
        yield name, np.stack(arrays)
    elif len(cell.items) <= MOST_SEPARATE_ITEMS:
        for number, item in enumerate(cell.items, 1):
            yield from _unpack(f"{name}{number}", item)
    else:
        yield name, Unread("uneven")


def _unpack_dataset(name: str, fields: dict[str, Value]) -> Named:
    """A DataSet's descriptions are cell arrays, with a row for each dimension of its data."""

    def described(field: str, dimension: int) -> Array | None:
        cell = fields.get(field)
        if not isinstance(cell, Cell) or dimension >= cell.shape[0]:
            return None
        found = [value for _, value in _unpack("", cell.items[dimension]) if isinstance(value, np.ndarray)]
        return found[0].ravel() if len(found) == 1 and found[0].size else None

    yield from _unpack(name, fields["data"])
    axis, classes = described("axisscale", 1), described("class", 0)
    lookup = fields.get("classlookup")
    if classes is not None and isinstance(lookup, Cell) and isinstance(lookup.items[0], Cell):
        columns = [value.ravel().tolist() for _, value in _unpack("", lookup.items[0]) if isinstance(value, np.ndarray)]
        if len(columns) == 2 and len(classes) <= 1 << 20:
            names = dict(zip(*columns, strict=False))
            classes = np.array([names.get(number, number) for number in classes.tolist()], object)
    parts = {
        "id": described("label", 0),
        "class": classes,
        "axisscale": described("label", 1) if axis is None else axis,
    }
    yield from ((f"{name}.{part}", values) for part, values in parts.items() if values is not None)
