"""Thermo (Dionex) Chromeleon 6 and 7: fields, and then the time, the step to it and the signal."""

from curvewise.readers.exports.export import Export
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

SIGNATURE = r"(Chromatogram|Raw) Data( Information)?:|Injection Information:"


def read(export: Export) -> Records | None:
    titles = export.find(r"(Chromatogram|Raw) Data:")
    names = export.cells(titles[0] + 1) if len(titles) == 1 else []
    if not (names and names[0].lower().startswith("time")):
        return None
    if len(names) == 1:
        detail = f"The columns in row {export.table.lines[titles[0] + 1]} have run together into one cell."
        raise unreadable(f"{detail} Send the file as Chromeleon wrote it, or name its `separator`.")
    header, rows = export.header(0, titles[0]), export.numbers_in(titles[0] + 2, len(export.table))
    export.check_count(header.number("datapoints"), len(rows))
    # A diode array's field has a column for each wavelength, and the user must say which.
    signals = [column for column, name in enumerate(names) if name.lower().startswith("value")]
    traces = export.traces(rows, names, signals)
    export.skip_footer(rows[-1])
    return export.curve(traces, header)
