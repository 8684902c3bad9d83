"""JCAMP-DX: one block, several linked blocks, or the pages of an NTUPLES block.

After McDonald and Wilks 1988, Applied Spectroscopy 42, and Davies and Lampen 1993, 47, for NTUPLES.
"""

import math
import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from curvewise.engine import MAX_CURVES, MAX_POINTS, SOLE_CHANNEL, InputError, Vector, require_within
from curvewise.readers.cells.text import Text, clean
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import LARGEST
from curvewise.readers.formats.instruments.jcamp_asdf import Lines, Ordinates, decode, plain_numbers
from curvewise.readers.formats.measurements import no_such_block
from curvewise.readers.names import key
from curvewise.readers.quantities import agreed, describe
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import count, expands_too_far, quote, quote_all, unreadable

TABLES = ("xydata", "xypoints", "datatable", "peaktable")
MAX_HEADERS = 5000
MAX_FIELD_LENGTH = 4000
MAX_BLOCK_LINES = 2 * MAX_POINTS
"""From one table's start to the next one's."""
MAX_OTHER_LINES = MAX_CURVES
"""Those that hold no points, in the whole file."""
MAX_TABLE_LENGTH = 100 * MAX_POINTS
_key = lru_cache(4096)(key)
NUMERIC_FIELDS = ("firstx", "lastx", "xfactor", "yfactor", "deltax", "firsty", "minx", "maxx", "miny", "maxy")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SIDE = re.compile(
    r"(^|[\W_])(dark|reference|ref|background|white|raw|scope)([ _-]*(spectrum|scan|current|data|counts))?\W*$",
    re.IGNORECASE,
)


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


def _data_tables(text: Text) -> Iterator[DataTable]:
    """Each as soon as it is complete, so that the lines of only one are held at a time."""
    headers: dict[str, str] = {}
    table, name, line = None, "", ""
    total = other_lines = last_start = length = depth = 0
    for place, line in enumerate(text, 1):
        if place - last_start > MAX_BLOCK_LINES or other_lines > MAX_OTHER_LINES or length > MAX_TABLE_LENGTH:
            _check_sizes(place, place - last_start, other_lines, length)
        written = clean(line.partition("$$")[0])
        if table and written and not written.startswith("##"):
            table.lines.append((place, written))
            length += len(written)
            continue
        other_lines += 1
        if not written.startswith("##"):
            _continue_field(headers, name, written)
            continue
        if table:
            yield _as_plain_block(table)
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
    is_whole = all((table, total == 1, depth <= 1, "npoints" in headers, line.endswith("\n")))
    if total and not (is_whole or _is_ended(text, name, depth)):
        raise unreadable("The file is cut short: it ends before its last ##END=. Copy or export it again.")
    if table:
        yield _as_plain_block(table)


def _check_sizes(place: int, block_lines: int, other_lines: int, length: int) -> None:
    advice = "Export fewer points, or send several files."
    require_within(block_lines, MAX_BLOCK_LINES, f"The line count of a block at line {place}", advice)
    require_within(other_lines, MAX_OTHER_LINES, f"The count of header lines at line {place}", advice)
    require_within(length, MAX_TABLE_LENGTH, f"The length of a table at line {place}", advice)


def _continue_field(headers: dict[str, str], name: str, line: str) -> None:
    if line and name in headers and len(headers[name]) < MAX_FIELD_LENGTH:
        headers[name] = f"{headers[name]}\n{line[:MAX_FIELD_LENGTH]}".lstrip()


def _is_ended(text: Text, last_field: str, depth: int) -> bool:
    """Some writers leave out the ##END= of the block that links the others, so those are counted instead."""
    if not last_field.startswith("end"):
        return False
    promised = re.search(r"##\s*BLOCKS\s*=\s*(\d{1,9})", text.start, re.IGNORECASE)
    return depth <= 0 or not promised or sum(line.lstrip()[:7].upper() == "##TITLE" for line in text) > int(promised[1])


def _as_plain_block(page: DataTable) -> DataTable:
    """NTUPLES lists each attribute once for all its variables, in the order of ##SYMBOL=."""
    if page.kind != "datatable":
        return page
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


def _read_points(table: DataTable) -> tuple[Vector, Vector]:
    """A comma between digits separates two numbers. Under some locales, though, it is written as a decimal mark."""
    expected = int(table.number("npoints", 0)) or None
    require_within(expected or 0, MAX_POINTS, f"##NPOINTS of the table at line {table.start}", "Export fewer points.")
    if not any("," in line for _, line in table.lines) or any("." in line for _, line in table.lines):
        return _read(table, table.lines, expected)
    readings = [table.lines, [(place, _DECIMAL_COMMA.sub(".", line)) for place, line in table.lines]]
    if any(_DECIMAL_COMMA.search(table.headers.get(name, "")) for name in NUMERIC_FIELDS):
        readings.reverse()
    try:
        return _read(table, readings[0], expected)
    except InputError as fault:
        try:
            if expected:
                return _read(table, readings[1], expected)
        except InputError:
            pass
        raise fault from None


def _read(table: DataTable, lines: Lines, expected: int | None) -> tuple[Vector, Vector]:
    most = abs(expected or MAX_POINTS)
    with np.errstate(all="ignore"):
        if "++" in table.form:
            ordinates = decode(lines, expected, most)
            _check_count(table, len(ordinates.values), expected)
            positions, values = (
                _evenly(table.number("firstx"), table.number("lastx"), len(ordinates.values)),
                ordinates.values,
            )
            _check_abscissae(table, ordinates, positions)
        else:
            width = 3 if re.search("XY[WM]", table.form) else 2
            numbers = plain_numbers(lines, width * most)
            _check_count(table, -(-len(numbers) // width), expected)
            if len(numbers) % width:
                raise unreadable(f"The table at line {table.start} has a position without its value.")
            positions, values = numbers[::width] * table.number("xfactor", 1), numbers[1::width]
        values = values * table.number("yfactor", 1)
    if (np.abs(values) > LARGEST).any() or not (np.abs(positions) <= LARGEST).all():
        raise unreadable(f"The table at line {table.start} holds a number that is not finite, or is far too large.")
    return positions, values


@lru_cache(1)
def _evenly(first: float, last: float, count: int) -> Vector:
    """The blocks of a file mostly share one axis, and so share its memory."""
    positions = np.linspace(first, last, count)
    positions.flags.writeable = False
    return positions


def _check_count(table: DataTable, found: int, expected: int | None) -> None:
    if expected is None:
        require_within(found, MAX_POINTS, f"The length so far of the table at line {table.start}", "Export fewer.")
    if found != (expected or found or 1):
        shown = "more" if found > (expected or 0) else f"{found:,}"
        raise unreadable(f"The table at line {table.start} should have {expected or 'some'} points, and has {shown}.")


def _check_abscissae(table: DataTable, ordinates: Ordinates, positions: Vector) -> None:
    """Each line starts with the position of its first point, which shows lines that were lost, repeated or swapped.

    Writers round these numbers, let them drift, and scale them wrongly. So each is held only to its neighbour: the
    two must lie as far apart as the points between them imply, give or take one point and the last digit.
    """
    starts, indices, rounding = ordinates.starts, ordinates.indices, ordinates.rounding
    if len(starts) < 2 or indices[-1] == indices[0] or not np.isfinite(starts).all() or not np.ptp(starts):
        return
    step = (starts[-1] - starts[0]) / (indices[-1] - indices[0])
    declared = positions / (table.number("xfactor", 1) or 1)
    at_first = np.abs(starts - declared[0]) <= rounding + abs(declared[1] - declared[0]) / 2
    if at_first.any() and (abs(step) != 1 or not at_first[0]):  # The lines give true positions, and do not just count.
        step = (declared[-1] - declared[0]) / (len(declared) - 1)
    gaps = np.diff(indices) * step
    slack = 1.01 * abs(step) + 0.02 * np.abs(gaps) + np.maximum(rounding[1:], rounding[:-1])
    is_wrong = (np.abs(np.diff(starts) - gaps) > slack) | (np.diff(starts) * step < 0)
    if is_wrong.any():
        line = int(np.argmax(is_wrong)) + 1
        raise unreadable(
            f"Line {ordinates.places[line]} fails its check: it starts at {starts[line]:g}, where its place in the "
            f"table implies {starts[line - 1] + gaps[line - 1]:g}. The file is damaged."
        )


@dataclass(frozen=True)
class Spectrum:
    """A table that cannot be read matters only if it is one of those chosen."""

    table: DataTable
    points: tuple[Vector, Vector] | InputError

    @property
    def title(self) -> str:
        return self.table.headers.get("title", "").partition("\n")[0]

    @property
    def name(self) -> str:
        is_listed = self.table.kind == "datatable" or self.table.is_peak_list
        part = "peaks" if self.table.is_peak_list else self.table.symbol
        return f"{self.title} ({part})" if is_listed else self.title


def is_jcamp(start: str) -> bool:
    return re.search(r"^[ \t]*##[ \t]*(JCAMP|TITLE[ \t]*=)", start, re.IGNORECASE | re.MULTILINE) is not None


def read_jcamp(text: Text, context: Context) -> Records:
    spectra, room = [], context.max_bytes // 16
    for table in _data_tables(text):
        try:
            points = _read_points(table)
        except InputError as fault:
            if fault.code != "unreadable_file" or not (table.is_peak_list or table.kind == "datatable"):
                raise
            spectra.append(Spectrum(replace(table, lines=[]), fault.with_traceback(None)))
            continue
        spectra.append(Spectrum(replace(table, lines=[]), points))
        if (room := room - len(points[1])) < 0:
            raise expands_too_far("The file", context.max_bytes)
    if not spectra:
        raise unreadable("The file has no spectrum: no ##XYDATA=, ##XYPOINTS= or ##DATA TABLE= was found.")
    chosen, curves = _choose(spectra, context), []
    for each in chosen:
        if isinstance(each.points, InputError):
            raise each.points
        curves.append((each.points[0], each.points[1]))
    headers = [ChainMap(each.table.headers, each.table.block) for each in chosen]
    places = [f"the block at line {each.table.start}" for each in chosen]
    return replace(
        Records.of({SOLE_CHANNEL: join(curves)}, {"title": [each.title for each in chosen]}, places),
        id=0,
        quantities=agreed((describe(each.get("xunits"), each.get("yunits")) for each in headers), places),
        headers=headers,
        is_peak_list=all(each.table.is_peak_list for each in chosen),
    ).where(context)


def _choose(spectra: list[Spectrum], context: Context) -> list[Spectrum]:
    """Peak lists, imaginary parts, and dark or reference readings accompany a spectrum, and are not further curves."""
    if context.options.value and len(spectra) > 1:
        chosen = _asked(spectra, context.options.value)
    else:
        whole = [each for each in spectra if not each.table.is_peak_list] or spectra
        real = [each for each in whole if each.table.kind != "datatable" or each.table.symbol == whole[0].table.symbol]
        chosen = _without_references(real, context)
    if len(chosen) < len(spectra):
        taken = set(map(id, chosen))
        context.findings.block = chosen[0].name if len(chosen) == 1 else None
        context.findings.unused = list(dict.fromkeys(each.name for each in spectra if id(each) not in taken))[:100]
    return chosen


def _without_references(spectra: list[Spectrum], context: Context) -> list[Spectrum]:
    samples = [each for each in spectra if not _is_side(each)]
    sides = [each.name for each in spectra if _is_side(each)]
    # Among many samples, one that is called "reference" is a sample too.
    if not (samples and sides and (len(sides) >= len(samples) or any("dark" in name.lower() for name in sides))):
        return spectra
    detail = f"{count(len(sides), 'block')} went unread, as not of the sample: {quote_all(sides)}."
    context.warn("skipped_blocks", f"{detail} To read one instead, name it as `value`.")
    return samples


def _is_side(spectrum: Spectrum) -> bool:
    return bool(_SIDE.search(spectrum.title)) or "interferogram" in spectrum.table.headers.get("datatype", "").lower()


def _asked(spectra: list[Spectrum], wanted: list[str]) -> list[Spectrum]:
    """A word of the title is enough, since the rest of it differs from file to file."""
    names, found = [each.name for each in spectra], set()
    for entry in wanted:
        word = re.compile(rf"(?<![^\W_]){re.escape(entry.strip())}(?![^\W_])", re.IGNORECASE)
        fitting = {name for name in names if key(name) == key(entry)} or set(filter(word.search, names))
        if not fitting:
            raise no_such_block(entry, names)
        found |= fitting
    return [each for each in spectra if each.name in found]
