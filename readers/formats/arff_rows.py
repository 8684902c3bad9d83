"""From the lines of an ARFF file to cells: quotes, comments, weights and sparse rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from curvewise.engine import MAX_POINTS
from curvewise.readers.refusals import count, quote, unreadable

_CELL = re.compile(r"""\s*(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)"|([^,]*))\s*(?:,|$)""")
_QUOTED = r"""(?<![^\s,{])(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")"""
_QUOTED_OR_PERCENT = re.compile(f"{_QUOTED}|%")
_SPARSE_ENTRY = re.compile(f"(?:{_QUOTED}|[^,])++")
_WEIGHT = re.compile(r",?\s*\{\s*[0-9.eE+-]+\s*\}$")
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
        return self.levels[0] if self.is_nominal else "0"

    @cached_property
    def levels(self) -> list[str]:
        return [level.strip() for level in _split(self.kind.strip("{} "), MAX_POINTS)] or [""]


def without_comment(line: str, is_strict: bool) -> str:
    """By the format, any % outside quotes starts one. Unless `is_strict`, one inside a word does not, as in 5%."""
    for found in _QUOTED_OR_PERCENT.finditer(line) if "%" in line else ():
        if found[0] == "%" and (is_strict or line[found.start() - 1] in " \t}"):
            return line[: found.start()].strip()
    return line.strip()


def _has_bare_percent(text: str) -> bool:
    return without_comment(text, is_strict=True) != text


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


def read_rows(lines: Lines, attributes: list[Attribute]) -> Iterator[tuple[int, list[str]]]:
    defaults = [attribute.default for attribute in attributes]
    is_strict = not any(each.kind.lower() == "string" or _has_bare_percent(each.kind) for each in attributes)
    cells: list[str] = []
    for number, line in lines:
        line = without_comment(line, is_strict)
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
