"""The contents of a MAT-file of level 4 or 5 (MATLAB's -v4, -v6 and -v7), after MathWorks' "MAT-File Format".

scipy.io.loadmat trusts the sizes in a file, so that a damaged one can crash the process or fill its memory.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np

from curvewise.engine import MAX_CURVES, require_within
from curvewise.readers.formats.arrays.matfile4 import level_4_order, read_level_4
from curvewise.readers.formats.arrays.matvalues import Cell, Struct, Unread, Value, as_lines, shaped
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.refusals import expands_too_far

MAX_ARRAYS = 250_000
MAX_DEPTH = 8
MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
NUMBER_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
UTF8 = 16
CELL, STRUCT, OBJECT, CHAR, SPARSE, OPAQUE = 1, 2, 3, 4, 5, 17
NUMERIC = range(6, 16)
COMPLEX = 0x800
ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}


Element: TypeAlias = tuple[int, int, int]
"""A type, a start and a size."""


def is_matfile(content: bytes) -> bool:
    return content[124:128] in ORDERS or level_4_order(content) is not None


def read_matfile(file: Binary, max_bytes: int) -> dict[str, Value]:
    if (order := ORDERS.get(file.content[124:128])) is None:
        return dict(islice(read_level_4(file, level_4_order(file.content) or "<"), MAX_ARRAYS))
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
        return name, shaped(file, self.numbers(file, next(parts, None)), shape)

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
        return as_lines(file, codes, shape) if len(codes) else np.empty(0)


def _name(written: bytes) -> str:
    return written.partition(b"\0")[0].decode("utf-8", "replace")
