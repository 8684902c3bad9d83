"""Weka's ARFF: a table with declared columns, or one relational attribute that holds a line for each channel."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from curvewise.engine import MAX_CHANNELS, MAX_CURVES, MAX_POINTS, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.ts import read_values
from curvewise.readers.names import LABELS, best
from curvewise.readers.records import Records, numbered_channels
from curvewise.readers.refusals import count, quote, unreadable
from curvewise.readers.tables.rows import find_points, read_body
from curvewise.readers.tables.table import Table
from curvewise.readers.tables.text import Text, clean

_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))\s*(.*)""", re.IGNORECASE)
_CELL = re.compile(r"""\s*(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)"|([^,]*))\s*(?:,|$)""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class Attribute:
    name: str
    kind: str

    @property
    def is_nominal(self) -> bool:
        return self.kind.startswith("{")

    @cached_property
    def default(self) -> str:
        """What a sparse row leaves out: zero, or the first class."""
        return _split(self.kind.strip("{} "))[0] if self.is_nominal else "0"


def is_arff(start: str) -> bool:
    return re.search(r"^[ \t]*@(relation|attribute)\s", start, re.IGNORECASE | re.MULTILINE) is not None


def read_arff(text: Text, context: Context) -> Records:
    lines = ((number, line.strip()) for number, line in enumerate(text, 1) if line.strip()[:1] not in ("", "%"))
    attributes = _read_attributes(lines)
    names = [attribute.name for attribute in attributes]
    rows = ((number, _read_row(line, number, attributes)) for number, line in lines)
    nested = [index for index, attribute in enumerate(attributes) if attribute.kind.lower() == "relational"]
    if nested:
        records = _read_relational(rows, names, nested[0]).where(context)
    else:
        table = Table(_after(names, rows), context.max_bytes, ",")
        if len(table) < 2:
            raise unreadable("The file has no curves after a line that reads @data.")
        body = np.arange(1, len(table))
        nominal = {index for index, attribute in enumerate(attributes) if attribute.is_nominal}
        records = read_body(table, body, names, find_points(table, 0, body, names, context, nominal), context)
    # By Weka's convention, the last attribute is the class.
    is_implied = attributes[-1].is_nominal and not best(dict(enumerate(names)), LABELS)
    return replace(records, label=len(records.names) - 1) if is_implied else records


def _after(names: list[str], rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    yield 1, [name or "?" for name in names]
    yield from rows


def _read_attributes(lines: Lines) -> list[Attribute]:
    attributes: list[Attribute] = []
    is_nested = False
    for number, line in lines:
        if (word := line.split()[0].lower()) == "@data" and attributes:
            return attributes
        if word == "@end":
            is_nested = False
        elif (match := _ATTRIBUTE.match(line)) and not is_nested:
            attributes.append(Attribute(clean(match[1] or match[2] or match[3] or ""), match[4].strip()))
            require_within(len(attributes), MAX_POINTS, "The number of attributes so far", "Use fewer points.")
            is_nested = attributes[-1].kind.lower() == "relational"
        elif word not in ("@relation", "@attribute"):
            raise unreadable(f"Line {number} reads {quote(line)}, where @attribute or @data is expected.")
    raise unreadable("The file has no line that reads @data.")


def _split(line: str) -> list[str]:
    if "'" not in line and '"' not in line:
        return line.split("," if "," in line else None) or [""]
    cells, start = [], 0
    while start < len(line) and (match := _CELL.match(line, start)):
        cell = match[3] if match[3] is not None else match[1] or match[2] or ""
        cells.append(re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), cell))
        start = match.end()
    return cells


def _read_row(line: str, number: int, attributes: list[Attribute]) -> list[str]:
    if not line.startswith("{"):
        if len(cells := _split(line)) != len(attributes):
            raise unreadable(
                f"Line {number} has {count(len(cells), 'value')} for {count(len(attributes), 'attribute')}."
            )
        return cells
    cells = [attribute.default for attribute in attributes]
    for entry in filter(str.strip, line.strip("{}").split(",")):
        index, _, cell = entry.strip().partition(" ")
        if not re.fullmatch(r"[0-9]{1,9}", index) or int(index) >= len(cells):
            raise unreadable(f"{quote(entry)} in line {number} is not an attribute's number followed by its value.")
        cells[int(index)] = cell.strip(" '\"")
    return cells


def _read_relational(rows: Iterator[tuple[int, list[str]]], names: list[str], nested: int) -> Records:
    instances: list[list[tuple[Vector | None, Vector]]] = []
    fields: dict[int, list[str]] = {index: [] for index in range(len(names)) if index != nested}
    places: list[str] = []
    total = 0
    for number, cells in rows:
        parts = cells[nested].strip().split("\n")
        if instances and len(parts) != len(instances[0]):
            raise unreadable(
                f"Line {number} has {count(len(parts), 'channel')}, and {places[0]} has {len(instances[0])}."
            )
        require_within(len(parts), MAX_CHANNELS, "The number of channels", "Leave some out.")
        require_within(
            total := total + len(parts) + len(fields), 2 * MAX_CURVES, "Curves × fields so far", "Send several files."
        )
        instances.append([(None, read_values(part, number)) for part in parts])
        places.append(f"line {number}")
        for index, column in fields.items():
            column.append(clean(cells[index]))
    if not instances:
        raise unreadable("The file has no curves after a line that reads @data.")
    return Records.of(numbered_channels(instances), {names[index]: cells for index, cells in fields.items()}, places)
