"""Wasatch Photonics ENLIGHTEN: fields, and then columns of axes and of readings, for one measurement or a session."""

from curvewise.readers.exports.export import Export, Header
from curvewise.readers.names import key
from curvewise.readers.records import Records

SIGNATURE = r"ENLIGHTEN Version\t"
AXES = ("wavelength", "wavenumber", "pixel")
"""In the order of preference. Without a laser there are no wavenumbers."""


def read(export: Export) -> Records | None:
    tops = [row for row in export.find("(pixel|wavelength|wavenumber)$") if "processed" in map(key, export.cells(row))]
    if len(tops) != 1:
        return None
    top, names = tops[0], export.cells(tops[0])
    axes = [column for column, name in enumerate(names) if key(name) in AXES]
    if len({key(names[column]) for column in axes}) < len(axes):
        return None  # Several spectrometers, each with axes of its own.
    rows = export.numbers_in(top, len(export.table))
    axis = min(axes, key=lambda column: AXES.index(key(names[column])))
    processed = [column for column, name in enumerate(names) if key(name) == "processed"]
    traces = export.traces(rows, names, processed, axis)
    if len(processed) == 1 or export.context.options.value:
        return export.curve(traces, export.header(0, top))
    # Each measurement of a session has its fields above its first column.
    above = [export.table.row(row) for row in range(min(top, 200))]
    headers = [Header((row[0], row[column]) for row in above if row[0] and row[column]) for column in processed]
    ids = [header.text("label") or header.text("measurementid") for header in headers]
    return export.curves([[trace] for trace in traces], headers, ids)
