"""MAT-files of level 4, which some instruments and simulators still write."""

import re
import struct
from collections.abc import Iterator

from curvewise.readers.formats.arrays.matvalues import Unread, Value, as_lines, shaped
from curvewise.readers.formats.binary import Binary

LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


def level_4_order(content: bytes) -> str | None:
    """Level 4 has no header, and starts with its first variable: a type, rows, columns, a flag and a name."""
    for order, machine in (("<", 0), (">", 1)) if len(content) > 22 else ():
        code, _, _, is_complex, length = struct.unpack_from(order + "5I", content)
        is_named = length <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length])
        if code // 100 == 10 * machine and is_complex <= 1 and is_named:
            return order
    return None


def read_level_4(file: Binary, order: str) -> Iterator[tuple[str, Value]]:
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
            yield name, (as_lines if kind else shaped)(file, numbers, (rows, columns))
