"""Shimadzu LabSolutions, LCsolution, GCsolution and GCMSsolution: sections under titles in square brackets.

Each detector's chromatogram is a channel. Peak tables and status traces, such as a pump's pressure, are left out.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

from curvewise.engine import Indices
from curvewise.readers.exports.export import Export, Header, Trace, not_curves
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.tables.runs import limit_sections

SIGNATURE = r"Application Name\s+(Lab|LC|GC|GCMS|LCMS) ?solution|\[Header\]\nData File Name|\[(LC |MS )?Chromatogram"
_TRACE = re.compile(r"\[(?P<kind>[^(\]]*(?:Chromatogram|Status Trace))\s*(?:\((?P<name>.*)\))?\]")


@dataclass(frozen=True)
class _Section:
    name: str
    kind: str
    header: Header
    rows: Indices


def read(export: Export) -> Records | None:
    starts = export.find(r"\[")
    limit_sections(len(starts))
    sections = [own for span in pairwise([*starts, len(export.table)]) if (own := _section(export, *span))]
    if not sections:
        if not export.find(r"\[(Peak Table|PDA 3D|MC Peak Table)"):
            return None
        advice = "Export it again with the chromatogram, or with one wavelength of the diode array, selected."
        raise not_curves("only tables of peaks or a diode array's matrix", advice)
    # Beside a total ion current, the traces of single ions are details.
    has_total = any(own.name.endswith("TIC") for own in sections)
    usual = [
        index
        for index, own in enumerate(sections)
        if "Status" not in own.kind and not (has_total and own.kind.startswith("MS") and not own.name.endswith("TIC"))
    ]
    chosen = export.choose([own.name for own in sections], usual)
    about = export.next(r"\[.*(Table|Chromatogram|Trace|Results|3D)", 0)
    return export.curve([_trace(export, sections[index]) for index in chosen], export.header(0, about))


def _section(export: Export, start: int, stop: int) -> _Section | None:
    title = _TRACE.fullmatch(" ".join(export.cells(start)))
    if not title:
        return None
    rows = export.numbers_in(start + 1, stop)
    header = export.header(start + 1, rows[0] if len(rows) else stop)
    export.check_count(header.number("ofpoints"), len(rows))
    return (
        _Section(title["name"] or header.text("mz") or title["kind"], title["kind"], header, rows)
        if len(rows)
        else None
    )


def _trace(export: Export, section: _Section) -> Trace:
    """The file holds whole numbers, which the multiplier turns into the stated unit."""
    times, counts = export.read(section.rows, [0, 1])
    unit, multiplier = section.header.text("intensityunits"), section.header.number("intensitymultiplier") or 1
    quantities = describe("Retention time (min)", f"Intensity ({unit})" if unit else "Intensity")
    return Trace(section.name, times, counts * multiplier, quantities)
