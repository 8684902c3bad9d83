"""Weka's ARFF: a table with declared columns, or one relational attribute that holds a line for each channel."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile

import numpy as np

from curvewise.engine import MAX_CHANNELS, MAX_CURVES, MAX_POINTS, MAX_VALUES, Vector, require_within
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text, clean
from curvewise.readers.context import Context
from curvewise.readers.formats.ts import read_values
from curvewise.readers.names import LABELS, best
from curvewise.readers.records import Records, numbered_channels
from curvewise.readers.refusals import count, quote, unreadable
from curvewise.readers.tables.rows import find_points, read_body

_CELL = re.compile(r"""\s*(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)"|([^,]*))\s*(?:,|$)""")
_QUOTED = r"""(?<![^\s,{])(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")"""
_QUOTED_OR_PERCENT = re.compile(f"{_QUOTED}|%")
_SPARSE_ENTRY = re.compile(f"(?:{_QUOTED}|[^,])++")
_WEIGHT = re.compile(r",?\s*\{\s*[0-9.eE+-]+\s*\}$")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
Lines = Iterator[tuple[int, str]]
_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))\s*(.*)""", re.IGNORECASE)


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
        return self.levels[0] if self.is_nominal else "0"

    @cached_property
    def levels(self) -> list[str]:
        return [level.strip() for level in _split(self.kind.strip("{} "), MAX_POINTS)] or [""]


def _without_comment(line: str, is_strict: bool) -> str:
    """By the format, any % outside quotes starts one. Unless `is_strict`, one inside a word does not, as in 5%."""
    for found in _QUOTED_OR_PERCENT.finditer(line) if "%" in line else ():
        if found[0] == "%" and (is_strict or line[found.start() - 1] in " \t}"):
            return line[: found.start()].strip()
    return line.strip()


def _has_bare_percent(text: str) -> bool:
    return _without_comment(text, is_strict=True) != text


def _split(line: str, most: int) -> list[str]:
    """Stops once past `most` cells."""
    if "'" not in line and '"' not in line:
        return line.split("," if "," in line else None, most) or [""]
    cells: list[str] = []
    start = 0
    while start < len(line) and len(cells) <= most and (match := _CELL.match(line, start)):
        cell = match[3] if match[3] is not None else match[1] or match[2] or ""
        cells.append(re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), cell))
        start = match.end()
    return cells


def _read_rows(lines: Lines, attributes: list[Attribute]) -> Iterator[tuple[int, list[str]]]:
    defaults = [attribute.default for attribute in attributes]
    is_strict = not any(each.kind.lower() == "string" or _has_bare_percent(each.kind) for each in attributes)
    cells: list[str] = []
    for number, line in lines:
        line = _without_comment(line, is_strict)
        if line.endswith("}") and (weight := _WEIGHT.search(line, max(1, len(line) - 60))):
            line = line[: weight.start()].rstrip()
        cells = _read_sparse(line, number, defaults) if line.startswith("{") else _split(line, len(attributes))
        if len(cells) != len(attributes):
            found = "too many values" if len(cells) > len(attributes) else count(len(cells), "value")
            raise unreadable(f"Line {number} has {found} for {count(len(attributes), 'attribute')}.")
        yield number, cells
    last, levels = "".join(cells[-1:]).strip(), attributes[-1].levels if cells and attributes[-1].is_nominal else []
    if last not in levels and any(level.startswith(last) for level in levels):
        raise unreadable(f"The file is cut short: its last line ends in {quote(last)}, which is only part of a class.")


def _read_sparse(line: str, number: int, defaults: list[str]) -> list[str]:
    if not line.endswith("}"):
        raise unreadable(f"Line {number} starts with a brace that is never closed. The file may be cut short.")
    cells = defaults.copy()
    for place, found in enumerate(_SPARSE_ENTRY.finditer(line, 1, len(line) - 1)):
        index, cell, *_ = *found[0].split(None, 1), "", ""
        if index and not (re.fullmatch(r"[0-9]{1,9}", index) and max(int(index), place) < len(cells) and cell):
            raise unreadable(f"{quote(found[0])} in line {number} is not an attribute's number followed by its value.")
        if index:
            cells[int(index)] = _split(cell, 1)[0] if cell[0] in "'\"" else cell.strip()
    return cells


def is_arff(start: str) -> bool:
    return re.search(r"^[ \t]*@(relation|attribute)\s", start, re.IGNORECASE | re.MULTILINE) is not None


def read_arff(text: Text, context: Context) -> Records:
    attributes = _read_attributes(lines := _lines(text))
    _check_sizes(lines, len(attributes))
    names = [attribute.name for attribute in attributes]
    rows = _read_rows(dropwhile(lambda entry: entry[1][0] == "@", _lines(text)), attributes)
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


def _lines(text: Text) -> Lines:
    return ((number, line) for number, line in enumerate(map(str.strip, text), 1) if line[:1] not in ("", "%"))


def _check_sizes(lines: Lines, width: int) -> None:
    """A sparse row of two characters stands for a value of every attribute, so the rows are counted first."""
    values = 0
    for rows, (number, line) in enumerate(lines, 1):
        values += max(width, line.count(","))
        if rows > MAX_CURVES or values > MAX_VALUES:
            require_within(rows, MAX_CURVES, f"The number of curves at line {number}", "Send several files.")
            require_within(values, MAX_VALUES, f"The number of values at line {number}", "Send several files.")


def _after(names: list[str], rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    yield 1, [name or "?" for name in names]
    yield from rows


def _read_attributes(lines: Lines) -> list[Attribute]:
    attributes: list[Attribute] = []
    is_nested = False
    for number, line in lines:
        if (word := line.split(None, 1)[0].partition("%")[0].lower()) == "@data" and attributes:
            return attributes
        if word == "@end":
            is_nested = False
        elif (match := _ATTRIBUTE.match(line)) and not is_nested:
            kind = _without_comment(match[4], not match[4].startswith("{"))
            attributes.append(Attribute(clean(match[1] or match[2] or match[3] or ""), kind))
            require_within(len(attributes), MAX_POINTS, "The number of attributes so far", "Use fewer points.")
            is_nested = attributes[-1].kind.lower() == "relational"
        elif word not in ("@relation", "@attribute"):
            raise unreadable(f"Line {number} reads {quote(line)}, where @attribute or @data is expected.")
    raise unreadable("The file has no line that reads @data.")


def _read_relational(rows: Iterator[tuple[int, list[str]]], names: list[str], nested: int) -> Records:
    instances: list[list[tuple[Vector | None, Vector]]] = []
    fields: dict[int, list[str]] = {index: [] for index in range(len(names)) if index != nested}
    places: list[str] = []
    total = 0
    for number, cells in rows:
        parts = cells[nested].strip().split("\n", MAX_CHANNELS)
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
