"""JCAMP-DX spectra: one block, several linked blocks, or the pages of an NTUPLES block."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from curvewise.engine import MAX_CURVES, MAX_POINTS, SOLE_CHANNEL, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.asdf import PLAIN_TOKEN, decode, number
from curvewise.readers.names import key
from curvewise.readers.quantities import agreed, describe
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import expands_too_far, quote, unreadable
from curvewise.readers.tables.text import Text, clean

TABLES = ("xydata", "xypoints", "datatable", "peaktable")
MAX_HEADERS = 5000


@dataclass(frozen=True)
class Spectrum:
    """`headers` are keyed without case or punctuation, as the format asks. `lines` are numbered."""

    kind: str
    form: str
    start: int
    headers: dict[str, str]
    lines: list[tuple[int, str]] = field(default_factory=list)

    def number(self, name: str, default: float | None = None) -> float:
        text = self.headers.get(name, "")
        try:
            value = default if not text and default is not None else float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise unreadable(
                f"The table at line {self.start} needs a number in ##{name.upper()}=, and has {quote(text)}."
            )
        return value


def is_jcamp(start: str) -> bool:
    return re.search(r"^[ \t]*##[ \t]*(JCAMP|TITLE[ \t]*=)", start, re.IGNORECASE | re.MULTILINE) is not None


def read_jcamp(text: Text, context: Context) -> Records:
    spectra = list(_spectra(text))
    # Peak lists and imaginary parts accompany a spectrum, and are not further curves.
    spectra = [each for each in spectra if each.kind != "peaktable"] or spectra
    spectra = [each for each in spectra if each.kind != "datatable" or _symbol(each) == _symbol(spectra[0])]
    if not spectra:
        raise unreadable("The file has no spectrum: no ##XYDATA=, ##XYPOINTS= or ##DATA TABLE= was found.")
    curves, room = [], context.max_bytes // 16
    for spectrum in spectra:
        curves.append(_read_points(spectrum))
        if (room := room - len(curves[-1][1])) < 0:
            raise expands_too_far("The file", context.max_bytes)
    quantities = agreed(describe(each.headers.get("xunits"), each.headers.get("yunits")) for each in spectra)
    fields = {"title": [each.headers.get("title", "") for each in spectra]}
    options = context.options
    asked = [options.label, options.id, options.group, *",".join(options.covariates).split(",")]
    asked += [condition.partition("=")[0] for condition in options.where]
    for name in (*filter(None, asked), *(context.expected.numeric_covariates if context.expected else ())):
        if key(name) != "title" and any(key(name) in each.headers for each in spectra):
            fields[name] = [each.headers.get(key(name), "") for each in spectra]
    records = Records.of({SOLE_CHANNEL: join(curves)}, fields, [f"the block at line {each.start}" for each in spectra])
    return replace(records, id=0, quantities=quantities).where(context)


def _spectra(text: Text) -> Iterator[Spectrum]:
    headers: dict[str, str] = {}
    current, total = None, 0
    for place, line in enumerate(text, 1):
        line = clean(line.partition("$$")[0])
        if not line.startswith("##"):
            if current and line:
                current.lines.append((place, line))
            continue
        name, _, value = line.partition("=")
        current, name = None, key(name)
        if name in TABLES:
            total += 1 + len(headers) // 50
            require_within(total, MAX_CURVES // 10, "The number of spectra so far", "Send several files.")
            yield (current := Spectrum(name, value.replace(" ", "").upper(), place, dict(headers)))
        elif name == "title":
            headers = {name: value.strip()}
        elif len(headers) < MAX_HEADERS or name in headers:
            headers[name] = value.strip()


def _symbol(spectrum: Spectrum) -> str:
    return "".join(re.findall(r"\.\.(\w+)", spectrum.form)[:1])


def _as_plain_block(page: Spectrum) -> Spectrum:
    """NTUPLES lists each attribute once for all its variables, in the order of ##SYMBOL=."""
    symbols = [symbol.strip().upper() for symbol in page.headers.get("symbol", "").split(",")]
    x = symbols.index(own[0]) if (own := re.findall(r"\((\w+)\+\+", page.form)) and own[0] in symbols else 0
    y = symbols.index(_symbol(page)) if _symbol(page) in symbols else 1

    def entry(name: str, variable: int) -> str:
        return "".join(page.headers.get(name, "").split(",")[variable : variable + 1]).strip()

    named = {"firstx": ("first", x), "lastx": ("last", x), "xfactor": ("factor", x), "yfactor": ("factor", y)}
    sized = {"npoints": entry("vardim", x)} | page.headers
    return replace(page, headers=sized | {name: entry(*source) for name, source in named.items()})


def _read_points(spectrum: Spectrum) -> tuple[Vector, Vector]:
    spectrum = _as_plain_block(spectrum) if spectrum.kind == "datatable" else spectrum
    expected = int(spectrum.number("npoints", 0)) or None
    require_within(
        expected or 0, MAX_POINTS, f"##NPOINTS of the table at line {spectrum.start}", "Export fewer points."
    )
    with np.errstate(all="ignore"):
        if "++" in spectrum.form:
            values = decode(spectrum.lines, expected, expected or MAX_POINTS)
            positions = np.linspace(spectrum.number("firstx"), spectrum.number("lastx"), len(values))
        else:
            numbers = [number(token, place) for place, line in spectrum.lines for token in PLAIN_TOKEN.findall(line)]
            width = 3 if "XYW" in spectrum.form else 2
            if len(numbers) % width:
                raise unreadable(f"The table at line {spectrum.start} has a position without its value.")
            positions, values = np.array(numbers[::width]) * spectrum.number("xfactor", 1), np.array(numbers[1::width])
        values = values * spectrum.number("yfactor", 1)
    require_within(len(values), MAX_POINTS, f"The length of the table at line {spectrum.start}", "Export fewer points.")
    if len(values) != (expected or len(values) or 1):
        found = "more" if len(values) > (expected or 0) else f"{len(values):,}"
        raise unreadable(
            f"The table at line {spectrum.start} should have {expected or 'some'} points, and has {found}."
        )
    if np.isinf(values).any() or not np.isfinite(positions).all():
        raise unreadable(f"The table at line {spectrum.start} holds a number that is not finite.")
    return positions, values
