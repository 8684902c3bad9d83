"""Bruker (Siemens) DIFFRAC .uxd: fields that start with an underscore, and counts wrapped over several columns."""

import numpy as np

from curvewise.readers.exports.export import Export, Trace
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.tables.runs import limit_sections

SIGNATURE = r"_FILEVERSION\s*="


def read(export: Export) -> Records | None:
    """Each range is a curve. A range may instead list each angle beside its counts."""
    starts = export.find(r"_(2THETA)?(COUNTS|CPS)$")
    limit_sections(len(starts))
    scans, headers, above = [], [], 0
    for start in starts:
        headers.append(header := export.header(above, start))
        numbers = export.read_wrapped(start + 1, above := export.next("[_;]", start))
        origin, step = header.number("start"), header.number("stepsize")
        is_listed = export.firsts[start].upper().startswith("_2THETA")
        if is_listed and len(numbers) % 2 == 0:
            angles, counts = numbers.reshape(-1, 2).T.copy()
        elif not is_listed and origin is not None and step:
            angles, counts = origin + step * np.arange(len(numbers)), numbers
        else:
            return None
        scans.append([Trace("Intensity", angles, counts, describe("2θ (deg)", "Intensity"))])
    return export.curves(scans, headers) if scans else None
