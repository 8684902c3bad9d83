"""Spectra Vista and GER field spectrometers (.sig): fields, and then four columns without names."""

from curvewise.readers.exports.export import Export
from curvewise.readers.records import Records

SIGNATURE = r"/\*\*\*\sSpectra\sVista\sSIG|///GER\sSIGNATUR"
COLUMNS = ("Wavelength (nm)", "Reference", "Target", "Reflectance (%)")


def read(export: Export) -> Records | None:
    starts = export.find(r"data\s*=")
    if len(starts) != 1 or len(export.cells(starts[0] + 1)) != len(COLUMNS):
        return None
    rows = export.numbers_in(starts[0], len(export.table))
    traces = export.traces(rows, COLUMNS, [3])
    export.skip_footer(rows[-1])
    return export.curve(traces, export.header(0, starts[0]))
