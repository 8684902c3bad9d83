"""JCAMP-DX spectra: one block, several linked blocks, or the pages of an NTUPLES block."""

import re
from collections import ChainMap
from dataclasses import dataclass, replace

from curvewise.engine import SOLE_CHANNEL, InputError, Vector
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.formats.blocks import no_such_block
from curvewise.readers.formats.jcamp.blocks import DataTable, data_tables
from curvewise.readers.formats.jcamp.points import read_points
from curvewise.readers.names import key
from curvewise.readers.quantities import agreed, describe
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import count, expands_too_far, quote_all, unreadable

_SIDE = re.compile(
    r"(^|[\W_])(dark|reference|ref|background|white|raw|scope)([ _-]*(spectrum|scan|current|data|counts))?\W*$",
    re.IGNORECASE,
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
    for table in data_tables(text):
        try:
            points = read_points(table)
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
        chosen = [each for each in spectra if not each.table.is_peak_list] or spectra
        chosen = [
            each for each in chosen if each.table.kind != "datatable" or each.table.symbol == chosen[0].table.symbol
        ]
        samples = [each for each in chosen if not _is_side(each)]
        sides = [each.name for each in chosen if _is_side(each)]
        # Among many samples, one that is called "reference" is a sample too.
        if samples and sides and (len(sides) >= len(samples) or any("dark" in name.lower() for name in sides)):
            chosen = samples
            detail = f"{count(len(sides), 'block')} went unread, as not of the sample: {quote_all(sides)}."
            context.warn("skipped_blocks", f"{detail} To read one instead, name it as `value`.")
    if len(chosen) < len(spectra):
        taken = set(map(id, chosen))
        context.found["block"] = chosen[0].name if len(chosen) == 1 else None
        context.found["unused"] = list(dict.fromkeys(each.name for each in spectra if id(each) not in taken))[:100]
    return chosen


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
