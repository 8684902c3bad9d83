"""Rigaku diffractometers: .ras from SmartLab and MiniFlex, and the older .asc. Each scan in a file is a curve."""

import numpy as np

from curvewise.readers.exports.export import Export, Header, Trace, cut_short
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable
from curvewise.readers.tables.runs import limit_sections

RAS_SIGNATURE = r"\*RAS_(DATA|HEADER)_START"
ASC_SIGNATURE = r"\*TYPE\s*=\s*Raw"


def read_ras(export: Export) -> Records | None:
    """Each row has the angle, the counts, and the factor by which the attenuator weakened the beam."""
    starts = export.find(r"\*RAS_INT_START")
    limit_sections(len(starts))
    scans, headers, above = [], [], 0
    for start in starts:
        if (stop := export.next(r"\*RAS_INT_END", start)) == len(export.table):
            raise cut_short("*RAS_INT_END")
        headers.append(header := _header(export, above, start))
        rows = np.arange(start + 1, stop)
        angles, counts, *factors = export.read(rows, range(min(3, max(2, len(export.cells(start + 1))))))
        export.check_count(header.number("measdatacount"), len(rows))
        axis = _axis(header.text("measscanaxisx"), header.text("measscanunitx"))
        scans.append([Trace("Intensity", angles, counts * np.prod(factors, axis=0), describe(axis, "Intensity"))])
        above = stop
    return export.curves(scans, headers) if scans else None


def read_asc(export: Export) -> Records | None:
    """Each scan gives its first angle and its step, and then counts in rows of four."""
    starts = export.find(r"\*BEGIN")
    limit_sections(len(starts))
    scans, headers = [], []
    for start in starts:
        if (stop := export.next(r"\*END$", start)) == len(export.table):
            raise cut_short("*END")
        first = min(stop, export.next(r"(?!\*)", start))
        headers.append(header := Header(export.header(0, starts[0]) | export.header(start, first)))
        counts = export.read_wrapped(first, stop)
        export.check_count(header.number("count"), len(counts))
        origin, step = header.number("start"), header.number("step")
        if origin is None or not step:
            raise unreadable(f"The scan in row {export.table.lines[start]} lacks its *START or *STEP. Export it again.")
        axis = _axis(header.text("scanaxis"), header.text("xunit"))
        scans.append([Trace("Intensity", origin + step * np.arange(len(counts)), counts, describe(axis, "Intensity"))])
    return export.curves(scans, headers) if scans else None


def _header(export: Export, start: int, stop: int) -> Header:
    rows = (" ".join(export.cells(row)).partition(" ") for row in range(start, min(stop, start + 5000)))
    return Header((name.lstrip("*"), entry.strip('" ')) for name, _, entry in rows if entry)


def _axis(name: str, unit: str) -> str:
    is_two_theta = not name or name.lower().startswith(("twotheta", "2theta", "2-theta", "theta/2"))
    return f"{'2θ' if is_two_theta else name} ({unit or 'deg'})"
