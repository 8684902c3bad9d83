"""JASCO Spectra Manager text: fields, XYDATA, the numbers, and further fields.

The fields YUNITS, Y2UNITS, ... name the columns. In circular dichroism the second is the detector's voltage.
"""

from curvewise.readers.exports.export import Export, Header
from curvewise.readers.records import Records

SIGNATURE = r"XYDATA$"


def read(export: Export) -> Records | None:
    starts = export.find(SIGNATURE)
    if len(starts) != 1 or not any(export.cells(starts[0] + 1)[:1]):
        return None  # A series has a second axis along its top.
    stop = export.next(r"#####|\[", starts[0])
    header = Header(export.header(stop, len(export.table)) | export.header(0, starts[0]))
    signals = [header.text(f"y{number}units") for number in range(2, len(export.cells(starts[0] + 1)))]
    if not all(signals):
        return None
    rows = export.numbers_in(starts[0], stop)
    export.check_count(header.number("npoints"), len(rows))
    names = [header.text("xunits") or "X", header.text("yunits") or "Y", *signals]
    return export.curve(export.traces(rows, names, [1]), header)
