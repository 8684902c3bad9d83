"""A short cut for the commonest folder: files of two columns that differ only in their numbers and remarks.

The first file is read in full and serves as a template for the rest. On folders of some hundred spectra that is about
four times as fast as working out the layout of each.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from curvewise.engine import MAX_POINTS, GridCurves, Matrix
from curvewise.readers.cells.numbers import find_notation
from curvewise.readers.names import has_role, key
from curvewise.readers.records import Records
from curvewise.readers.tables.headers import X_FIELDS, Y_FIELDS, header_fields

FEWEST_POINTS = 8
MOST_BYTES = 40 * MAX_POINTS
_NUMBER = rb" *+[-+]?+[\d.%s]{1,30}+(?:[eE][-+]?\d{1,3}+)?+ *+"
_SCALE = re.compile(r"unit|multiplier|factor|points|pixels|axis")
_ROWS = {
    separator: re.compile(rb"(?:%s%s%s(?:\r?\n|\Z))++" % (number, separator.encode(), number))
    for separator, number in ((",", _NUMBER % b""), (";", _NUMBER % b","), ("\t", _NUMBER % b","))
}


@dataclass(frozen=True)
class Template:
    """A file that was read in full: the lines in `head`, and then rows of a position and a value."""

    head: list[bytes]
    separator: str
    decimal: str | None
    records: Records

    @classmethod
    def of(cls, content: bytes, records: Records, separator: str | None, decimal: str | None) -> "Template | None":
        """None unless the short cut gives just what the full reading gave."""
        curves = next(iter(records.channels.values()))
        is_one = len(records.channels) == len(records) == 1 and records.quantities.unit != "m/z"
        if not (is_one and separator in _ROWS and isinstance(curves, GridCurves) and curves.grid is not None):
            return None
        lines = content[:MOST_BYTES].rstrip().split(b"\n")
        template = cls(lines[: -len(curves.grid)], separator, decimal, records)
        numbers = template._numbers(b"\n".join(lines[-len(curves.grid) :]))
        return template if numbers is not None and np.array_equal(numbers.T, [curves.grid, curves.values[0]]) else None

    def read(self, content: bytes) -> Records | None:
        """None if the file differs in any other way."""
        *head, body = content[: MOST_BYTES + 1].split(b"\n", len(self.head))
        if len(content) > MOST_BYTES or len(head) < len(self.head) or (changed := self._changes(head)) is None:
            return None
        if (numbers := self._numbers(body.rstrip())) is None:
            return None
        # An export that says how many points it has must not pass if it was cut short.
        if self.head and len(numbers) < next(iter(self.records.channels.values())).values.size:
            return None
        records, (grid, values) = self.records, np.ascontiguousarray(numbers.T)
        stale = set(map(key, changed))
        return replace(
            records,
            channels=dict.fromkeys(records.channels, GridCurves(values[None], grid)),
            headers=[{**records.each_header()[0], **changed}],
            spare=[index for index in records.spare if key(records.names[index]) not in stale],
        )

    def _changes(self, head: list[bytes]) -> dict[str, str] | None:
        """The header fields with other entries. None if a change could alter what the numbers mean."""
        changed: dict[str, str] = {}
        for number, pair in enumerate(zip(self.head, head, strict=True), 1):
            if pair[0] == pair[1]:
                continue
            if any(not line.isascii() or b'"' in line or not re.match(rb"[#\s]*[A-Za-z]", line) for line in pair):
                return None
            rows = [[cell.strip() for cell in line.decode().split(self.separator)] for line in pair]
            old, new = (header_fields([(number, row)]) for row in rows)
            # The last lines may name the columns or give their units.
            is_name = len(rows[0]) > 1 and any(rows[0][1:]) and number > len(head) - 2 and not rows[0][0].endswith(":")
            is_unit = any(map(_is_about_scale, new))
            if len(rows[0]) != len(rows[1]) or old.keys() != new.keys() or is_unit:
                return None
            if is_name and (number == len(head) or not has_role(rows[0][0])):
                return None
            changed |= new
        return changed

    def _numbers(self, body: bytes) -> Matrix | None:
        if not _ROWS[self.separator].fullmatch(body):
            return None
        cells = body.decode().replace(self.separator, " ").split()
        numbers = find_notation([cells], self.separator, self.decimal).parse_plain(cells)
        if numbers is None or not FEWEST_POINTS <= len(numbers) / 2 <= MAX_POINTS:
            return None
        steps = np.diff(numbers[::2])
        return numbers.reshape(-1, 2) if (steps > 0).all() or (steps < 0).all() else None


def _is_about_scale(field: str) -> bool:
    return key(field) in X_FIELDS + Y_FIELDS or _SCALE.search(key(field)) is not None
