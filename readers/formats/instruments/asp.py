"""Agilent MicroLab (.asp): one number a line. Six come first: the count, the axis's two ends, and three settings."""

import re

from curvewise.engine import MAX_POINTS, require_within
from curvewise.readers.cells.numbers import Notation
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import as_records, on_grid
from curvewise.readers.records import Records

_END = rb"[ \t]*(?:\r\n?|\n)[ \t]*"
_WAVENUMBER = rb"([1-9]\d{1,4}(?:[.,]\d{1,20})?)" + _END
_SETTING = rb"\d{1,3}(?:[.,]0{1,9})?" + _END
_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?([1-9]\d{0,6})" + _END + 2 * _WAVENUMBER + 3 * _SETTING)
_FRACTION = re.compile(rb"-?\d{1,9}[.,]\d{0,9}[1-9]\S{0,30}(?:\s|$)")


def is_asp(content: bytes) -> bool:
    """It has no signature. A plain column of numbers does not start with its own length, nor turn into fractions."""
    if not (header := _HEADER.match(content, 0, 200)):
        return False
    first, last = _ends(header)
    if abs(first - last) < 50 or max(first, last) < 500:
        return False
    body = content[header.end() : header.end() + 64 * MAX_POINTS]
    return _FRACTION.match(body) is not None or len(body.split(None, int(header[1]))) == int(header[1])


def read_asp(content: bytes, context: Context) -> Records:
    file, header = Binary(content, "Agilent .asp"), _HEADER.match(content, 0, 200)
    assert header
    count = int(header[1])
    require_within(count, MAX_POINTS, "The length of the spectrum", "Export fewer points.")
    cells = content[header.end() : header.end() + 64 * (count + 1)].decode("latin-1").rstrip("\x1a").split()
    if len(cells) != count:
        raise file.damaged(f"it should have {count:,} values, and has {'more' if len(cells) > count else len(cells)}")
    values = Notation(".,").parse_all(cells, lambda index: f"line {index + 7}")
    return as_records(on_grid(file.measured(values), file.evenly(*_ends(header), count)), ("cm-1", None), [], context)


def _ends(header: re.Match[bytes]) -> tuple[float, float]:
    return float(header[2].replace(b",", b".")), float(header[3].replace(b",", b"."))
