"""R's serialization format, in which .rds and .rda files are written. After "R Internals", section 1.8.

Code and environments are parsed only so as to get past them. Nothing is evaluated.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from curvewise.engine import MAX_CURVES, require_within
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.refusals import expands_too_far

MAX_DEPTH = 100
MAX_OBJECTS = 250_000
MAX_STRINGS = 2 * MAX_CURVES
ADVICE = "Save only the curves and their labels."
SYMBOL, ENVIRONMENT, TEXT, LOGICAL, INTEGER, REAL, COMPLEX, STRINGS = 1, 4, 9, 10, 13, 14, 15, 16
LIST, EXPRESSION, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = 19, 20, 21, 22, 23, 24, 25
ALTREP, REPEAT, DEFINITION, NIL, REFERENCE = 238, 243, 244, 254, 255
PAIRS = (2, 3, 5, 6, 17)
"""Pair lists, closures, promises, calls and dots."""
PRIMITIVES = (7, 8)
NAMED_ENVIRONMENTS = (247, 248, 249)
CONSTANTS = (241, 242, 250, 251, 252, 253, NIL)
CODE_PAIRS = (2, 6, 239, 240)
"""In byte code. The last two have attributes."""
NUMBERS = {LOGICAL: "i4", INTEGER: "i4", REAL: "f8", COMPLEX: "c16", RAW: "u1"}
HAS_ATTRIBUTES, HAS_TAG, IS_LATIN_1 = 1 << 9, 1 << 10, 1 << 14


@dataclass
class RObject:
    """`value` is an array for a vector, a list for a list, a dictionary for a pair list, and text for a symbol."""

    kind: int
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)


def unserialize(file: Binary, start: int, max_bytes: int) -> RObject:
    """From the line that says whether numbers are big-endian (X) or as on the machine (B)."""
    return _Parser(file, start, max_bytes).item(0)


class _Parser:
    def __init__(self, file: Binary, start: int, max_bytes: int) -> None:
        self.file, self.place, self.max_bytes, self.room = file, start + 2, max_bytes, max_bytes
        self.order = ">" if file.content[start : start + 1] == b"X" else "<"
        self.references: list[RObject] = []
        self.n_objects = self.n_strings = 0
        version, _, _ = (self.integer() for _ in range(3))
        if version == 3:  # The name of the writer's encoding follows.
            self.take("u1", self.integer())

    def integer(self) -> int:
        self.place += 4
        return int(self.file.unpack(self.order + "i", self.place - 4)[0])

    def length(self) -> int:
        """Each entry takes at least a byte, so a true length is less than the file's."""
        length = self.integer()
        length = (self.integer() << 32) + self.integer() % 2**32 if length == -1 else length
        self.file.require(self.place, length)
        return length

    def take(self, dtype: str, count: int) -> Array:
        array = self.file.array(self.order + dtype, self.place, count)
        self.place += array.nbytes
        return array

    def item(self, depth: int, flags: int | None = None) -> RObject:
        self.n_objects += 1
        require_within(self.n_objects, MAX_OBJECTS, "The number of R objects so far", ADVICE)
        require_within(depth, MAX_DEPTH, "The depth of R objects so far", ADVICE)
        flags = self.integer() if flags is None else flags
        if (kind := flags & 0xFF) in CONSTANTS:
            return RObject(NIL)
        if kind == REFERENCE:
            if not 0 < (index := flags >> 8 or self.integer()) <= len(self.references):
                raise self.file.damaged("it refers to an object that it does not have")
            return self.references[index - 1]
        if kind in PAIRS:
            return self.pairs(flags, depth)
        if kind == ALTREP:
            return self.compact_vector(depth)
        if kind in (SYMBOL, ENVIRONMENT, *NAMED_ENVIRONMENTS):
            return self.shared(kind, depth)
        found = RObject(kind)
        if kind in (POINTER, WEAK_REFERENCE):
            self.references.append(found)
        found.value = self.content(kind, flags, depth)
        found.attributes = self.attributes(depth) if flags & HAS_ATTRIBUTES else {}
        return found

    def attributes(self, depth: int) -> dict[str, RObject]:
        listed = self.item(depth + 1).value
        return listed if isinstance(listed, dict) else {}

    def content(self, kind: int, flags: int, depth: int) -> Any:
        if kind in NUMBERS:
            return self.take(NUMBERS[kind], self.length())
        if kind == TEXT:
            return self.text(flags)
        if kind == STRINGS:
            self.n_strings += (count := self.length())
            require_within(self.n_strings, MAX_STRINGS, "The number of strings so far", ADVICE)
            return np.array([self.text(self.integer()) for _ in range(count)], object)
        if kind in (LIST, EXPRESSION, POINTER):
            return [self.item(depth + 1) for _ in range(2 if kind == POINTER else self.length())]
        if kind in PRIMITIVES:
            self.take("u1", self.integer())
        elif kind == BYTECODE:
            self.integer()
            self.skip_bytecode(depth + 1)
        elif kind not in (S4, WEAK_REFERENCE):
            raise self.file.damaged(f"there is no R object at byte {self.place - 4:,}")
        return None

    def text(self, flags: int) -> str:
        """NA is empty."""
        if flags & 0xFF != TEXT:
            raise self.file.damaged(f"there is no text at byte {self.place - 4:,}")
        written = self.take("u1", max(self.integer(), 0))[:10_000].tobytes()
        try:
            return written.decode("cp1252" if flags & IS_LATIN_1 else "utf-8")
        except UnicodeError:
            return written.decode(self.file.encoding or "cp1252", "replace")

    def pairs(self, flags: int, depth: int) -> RObject:
        """A linked list, which is followed in a loop since it may be long."""
        found = RObject(flags & 0xFF, {})
        while flags & 0xFF in PAIRS:
            if flags & HAS_ATTRIBUTES:
                self.item(depth + 1)
            tag = self.item(depth + 1).value if flags & HAS_TAG else None
            found.value[tag if isinstance(tag, str) else str(len(found.value))] = self.item(depth + 1)
            flags = self.integer()
        if (tail := self.item(depth + 1, flags)).kind != NIL:
            found.value[str(len(found.value))] = tail
        return found

    def shared(self, kind: int, depth: int) -> RObject:
        """What later objects may refer to by its number."""
        self.references.append(found := RObject(kind))
        if kind == SYMBOL:
            found.value = self.text(self.integer())
            return found
        self.integer()
        for _ in range(4 if kind == ENVIRONMENT else self.length()):
            self.item(depth + 1)
        return found

    def compact_vector(self, depth: int) -> RObject:
        """ALTREP: a sequence such as 1:100, numbers that stand for their own text, or a wrapper around a vector."""
        info, state, attributes = self.item(depth + 1).value, self.item(depth + 1).value, self.attributes(depth)
        name = next(iter(info.values())).value if isinstance(info, dict) and info else None
        if isinstance(state, np.ndarray) and state.dtype.kind == "f" and len(state) == 3:
            count, first, step = self.file.positions(state).tolist()
            self.room -= 8 * abs(count)
            if self.room < 0:
                raise expands_too_far("The R file", self.max_bytes)
            return RObject(REAL, first + step * np.arange(max(int(count), 0)), attributes)
        parts = list(state.values()) if isinstance(state, dict) else state
        if (
            isinstance(name, str)
            and name.startswith(("wrap_", "deferred_string"))
            and isinstance(parts, list)
            and parts
        ):
            return RObject(parts[0].kind, parts[0].value, attributes)
        return RObject(ALTREP)

    def skip_bytecode(self, depth: int) -> None:
        self.item(depth)
        for _ in range(self.length()):
            kind = self.integer()
            if kind == BYTECODE:
                self.skip_bytecode(depth + 1)
            else:
                self.skip_call(kind, depth + 1)

    def skip_call(self, kind: int, depth: int) -> None:
        """Byte code has its own way to write calls, in which parts that recur are numbered."""
        while kind == DEFINITION or kind in CODE_PAIRS:
            if kind == DEFINITION:
                _, kind = self.integer(), self.integer()
            for _ in range(2 if kind in CODE_PAIRS[2:] else 1):
                self.item(depth)
            self.skip_call(self.integer(), depth + 1)
            kind = self.integer()
        if kind == REPEAT:
            self.integer()
        else:
            self.item(depth)
