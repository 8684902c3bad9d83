"""From the lines of a JCAMP-DX file to its tables, each with the header fields in force."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from curvewise.engine import MAX_CURVES, MAX_POINTS, require_within
from curvewise.readers.cells.text import Text, clean
from curvewise.readers.names import key
from curvewise.readers.refusals import quote, unreadable

TABLES = ("xydata", "xypoints", "datatable", "peaktable")
MAX_HEADERS = 5000
MAX_FIELD_LENGTH = 4000
MAX_BLOCK_LINES = 2 * MAX_POINTS
"""From one table's start to the next one's."""
MAX_OTHER_LINES = MAX_CURVES
"""Those that hold no points, in the whole file."""
MAX_TABLE_LENGTH = 100 * MAX_POINTS
_key = lru_cache(4096)(key)


@dataclass(frozen=True)
class DataTable:
    """`headers` are keyed without case or punctuation, as the format asks. `lines` are numbered."""

    kind: str
    form: str
    start: int
    headers: dict[str, str]
    block: dict[str, str]
    """Those of its whole block, with any that follow it."""
    lines: list[tuple[int, str]] = field(default_factory=list)

    @property
    def symbol(self) -> str:
        """The variable that it lists, such as R in (X++(R..R))."""
        return "".join(re.findall(r"\.\.(\w+)", self.form)[:1])

    @property
    def is_peak_list(self) -> bool:
        is_centroided = _key(self.headers.get("datatype", "")) == "massspectrum" and self.kind != "xypoints"
        return self.kind == "peaktable" or ("++" not in self.form and ("PEAK" in self.form or is_centroided))

    def number(self, name: str, default: float | None = None) -> float:
        """A remark may follow it."""
        text = self.headers.get(name, "").partition("\n")[0]
        try:
            value = default if not text and default is not None else float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            detail = f"The table at line {self.start} needs a number in ##{name.upper()}=, and has {quote(text)}."
            raise unreadable(detail)
        return value


def data_tables(text: Text) -> Iterator[DataTable]:
    """Each as soon as it is complete, so that the lines of only one are held at a time."""
    headers: dict[str, str] = {}
    table, name, line = None, "", ""
    total = other_lines = last_start = length = depth = 0
    for place, line in enumerate(text, 1):
        if place - last_start > MAX_BLOCK_LINES or other_lines > MAX_OTHER_LINES or length > MAX_TABLE_LENGTH:
            advice = "Export fewer points, or send several files."
            require_within(place - last_start, MAX_BLOCK_LINES, f"The line count of a block at line {place}", advice)
            require_within(other_lines, MAX_OTHER_LINES, f"The count of header lines at line {place}", advice)
            require_within(length, MAX_TABLE_LENGTH, f"The length of a table at line {place}", advice)
        written = clean(line.partition("$$")[0])
        if table and written and not written.startswith("##"):
            table.lines.append((place, written))
            length += len(written)
            continue
        other_lines += 1
        if not written.startswith("##"):
            if written and len(headers.get(name, " " * MAX_FIELD_LENGTH)) < MAX_FIELD_LENGTH:
                headers[name] = f"{headers[name]}\n{written[:MAX_FIELD_LENGTH]}".lstrip()
            continue
        if table:
            yield _as_plain_block(table) if table.kind == "datatable" else table
        label, _, value = written[:MAX_FIELD_LENGTH].partition("=")
        table, name = None, _key(label)
        depth += (name in ("title", "ntuples")) - (name in ("end", "endntuples"))
        if name in TABLES:
            total += 1 + len(headers) // 50
            require_within(total, MAX_CURVES // 10, "The number of spectra so far", "Send several files.")
            table = DataTable(name, value.replace(" ", "").upper(), place, dict(headers), headers)
            last_start, length = place, 0
        elif name == "title":
            headers = {name: value.strip()}
        elif len(headers) < MAX_HEADERS or name in headers:
            headers[name] = value.strip()
    # A lone table needs no ##END= if its count of points, and the end of its last line, show that it is whole.
    is_whole = table and total == 1 and depth <= 1 and "npoints" in headers and line.endswith("\n")
    is_ended = name.startswith("end") and (depth <= 0 or not _is_short_of_blocks(text))
    if total and not (is_whole or is_ended):
        raise unreadable("The file is cut short: it ends before its last ##END=. Copy or export it again.")
    if table:
        yield _as_plain_block(table) if table.kind == "datatable" else table


def _is_short_of_blocks(text: Text) -> bool:
    """Some writers leave out the ##END= of the block that links the others."""
    promised = re.search(r"##\s*BLOCKS\s*=\s*(\d{1,9})", text.start, re.IGNORECASE)
    return bool(promised and sum(line.lstrip()[:7].upper() == "##TITLE" for line in text) <= int(promised[1]))


def _as_plain_block(page: DataTable) -> DataTable:
    """NTUPLES lists each attribute once for all its variables, in the order of ##SYMBOL=."""
    symbols = [symbol.strip().upper() for symbol in page.headers.get("symbol", "").split(",")]
    own = re.findall(r"\((\w+)\+\+", page.form) or ["X"]
    x = symbols.index(own[0]) if own[0] in symbols else 0
    listed = page.symbol if "++" in page.form else "Y"
    y = symbols.index(listed) if listed in symbols else 1

    def entry(name: str, variable: int) -> str:
        return "".join(page.headers.get(name, "").split(",")[variable : variable + 1]).strip()

    named = {"firstx": ("first", x), "lastx": ("last", x), "xfactor": ("factor", x), "yfactor": ("factor", y)}
    implied = {"npoints": "" if page.is_peak_list else entry("vardim", x)}
    implied |= {"xunits": entry("units", x), "yunits": entry("units", y)}
    return replace(page, headers=implied | page.headers | {name: entry(*source) for name, source in named.items()})
