"""Reading a binary file without trusting the offsets and counts in it."""

import struct
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from curvewise.engine import MAX_VALUES, InputError, require_within
from curvewise.readers.cells.text import clean
from curvewise.readers.refusals import unreadable

Array: TypeAlias = NDArray[Any]
COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")
"""The start of Microsoft's container of named streams, which old workbooks and some instruments use."""
LONGEST_TEXT = 1 << 16
LARGEST = 1e60
"""No instrument reads more. Stray bytes that are taken for a number often do."""


@dataclass(frozen=True)
class Binary:
    """Every read is checked against the file's length before anything is allocated. `title` names the format."""

    content: bytes
    title: str
    encoding: str | None = None

    def __len__(self) -> int:
        return len(self.content)

    def damaged(self, cause: str) -> InputError:
        return unreadable(f"The {self.title} file is damaged or incomplete: {cause}. Copy or save it again.")

    def require(self, start: int, size: int) -> None:
        if start < 0 or size < 0 or start + size > len(self.content):
            raise self.damaged(f"it has {len(self):,} bytes, and refers to {size:,} that start at byte {start:,}")

    def unpack(self, layout: str, start: int) -> tuple[Any, ...]:
        self.require(start, struct.calcsize(layout))
        return struct.unpack_from(layout, self.content, start)

    def array(self, dtype: str, start: int, count: int) -> Array:
        """A view of the file's own bytes."""
        self.require(start, count * np.dtype(dtype).itemsize)
        return np.frombuffer(self.content, dtype, count, start)

    def text(self, start: int, size: int) -> str:
        """Up to the first zero byte. Instruments run on Windows, and seldom say which code page they use."""
        self.require(start, size)
        written = self.content[start : start + min(size, LONGEST_TEXT)].partition(b"\0")[0]
        try:
            return clean(written.decode(self.encoding or "utf-8"))
        except UnicodeError:
            return clean(written.decode("cp1252", "replace"))

    def measured(self, values: Array, scale: float | Array = 1.0) -> Array:
        """As doubles, in which NaN is a gap."""
        require_within(values.size, MAX_VALUES, "The number of values", "Send the curves in several files.")
        with np.errstate(all="ignore"):
            scaled = np.multiply(values, scale, dtype=np.float64, order="C")
        if (scaled > LARGEST).any() or (scaled < -LARGEST).any():
            raise self.damaged("it holds a value that is infinite, or too large to be a measurement")
        return scaled

    def positions(self, listed: Array) -> Array:
        positions = self.measured(listed)
        if np.isnan(positions).any():
            raise self.damaged("one of its positions is not a number")
        return positions

    def evenly(self, first: float, last: float, count: int) -> Array:
        """Call this once the values have been read, so that `count` is known to be real."""
        if count > 1 and first == last:
            raise self.damaged(f"its axis starts and ends at {first:g}")
        start, stop = self.positions(np.array([first, last]))
        return np.linspace(start, stop, count)


def has_stream(content: bytes, name: str) -> bool:
    """Whether a compound file seems to have a stream of this name."""
    return f"{name}\0".encode("utf-16-le") in content


def from_24_bits(stored: Array) -> Array:
    """Signed integers from three bytes each, with the least significant first."""
    low, middle, high = stored.reshape(-1, 3).T
    return high.view("i1").astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low
