"""Thermo (Dionex) Chromeleon 6 and 7: fields, and then the time, the step to it and the signal."""

from curvewise.readers.exports.export import Export
from curvewise.readers.records import Records

SIGNATURE = r"(Chromatogram|Raw) Data( Information)?:|Injection Information:"


def read(export: Export) -> Records | None:
    titles = export.find(r"(Chromatogram|Raw) Data:")
    if len(titles) != 1 or len(names := export.cells(titles[0] + 1)) < 2 or not names[0].lower().startswith("time"):
        return None
    header, rows = export.header(0, titles[0]), export.numbers_in(titles[0] + 2, len(export.table))
    export.check_count(header.number("datapoints"), len(rows))
    # A diode array's field has a column for each wavelength, and the user must say which.
    signals = [column for column, name in enumerate(names) if name.lower().startswith("value")]
    traces = export.traces(rows, names, signals)
    export.skip_footer(rows[-1])
    return export.curve(traces, header)
