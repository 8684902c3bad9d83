"""EMSA/MAS (ISO 22029), the exchange format of EDS, XRF and EELS: one spectrum, wrapped over several columns."""

import numpy as np

from curvewise.engine import Vector
from curvewise.readers.exports.export import Export, Trace
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable
from curvewise.readers.tables.runs import limit_sections

SIGNATURE = r"#FORMAT\s*:\s*EMSA"


def read(export: Export) -> Records | None:
    starts = export.find(r"#SPECTRUM\b")
    limit_sections(len(starts))
    spectra, headers, above = [], [], 0
    for start in starts:
        headers.append(header := export.header(above, start))
        numbers = export.read_wrapped(start + 1, above := export.next("#ENDOFDATA", start))
        # A keyword may be followed by its unit, as in "#OFFSET -eV".
        origin, step = header.number(r"offset\w{0,3}"), header.number(r"xperchan\w{0,3}")
        positions: Vector | None
        if header.text("datatype").upper() == "XY":
            if len(numbers) % 2:
                raise unreadable("The spectrum ends with a position that has no value. Export it again.")
            positions, values = numbers.reshape(-1, 2).T.copy()
        else:
            positions, values = (origin or 0) + step * np.arange(len(numbers)) if step else None, numbers
        export.check_count(header.number("npoints"), len(values))
        signal = header.text("ylabel") or header.text("yunits") or "Counts"
        spectra.append([Trace(signal, positions, values, describe(header.text("xunits"), signal))])
    return export.curves(spectra, headers) if spectra else None
