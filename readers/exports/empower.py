"""Waters Empower (.arw): the fields that the export method lists, and then times in minutes with their values.

The fields are either a row of names above a row of entries, or a name and its entry in each row.
"""

from curvewise.readers.exports.export import Export, Header
from curvewise.readers.names import key
from curvewise.readers.records import Records
from curvewise.readers.tables.survey import are_quantities

SIGNATURE = r"([^\n]*\t)?(SampleName|Sample Set Name|Acq Method Set|Channel Description|Date Acquired)(\t|$)"
_FIELDS = (
    "SampleName, Channel, Channel Name, Channel Description, Channel Id, Sample Set Name, Sample Type, Vial, Label, "
    "Instrument Method Name, Acq Method Set, Date Acquired, Injection, Injection Id, Injection Volume, System Name, "
    "Acquired By, Det. Units, Run Time, Comments"
)
FIELDS = frozenset(map(key, _FIELDS.split(",")))
FEWEST_POINTS = 8


def read(export: Export) -> Records | None:
    tops = [row for row in range(min(10, len(export.table))) if not FIELDS.isdisjoint(map(key, export.cells(row)))]
    if not tops:
        return None
    names = export.cells(top := tops[0])
    is_across = len(names) != 2 or key(names[1]) in FIELDS
    rows = export.numbers_in(top + 1 + is_across, len(export.table))
    if len(rows) < FEWEST_POINTS:
        return None
    header = Header(zip(names, export.cells(top + 1), strict=False)) if is_across else export.header(top, rows[0])
    # A diode array's field has a row of wavelengths, and the user must say which.
    wavelengths = [row for row in export.find("Wavelength$") if row < rows[0] and len(export.cells(row)) > 2]
    if wavelengths:
        return export.curve(export.traces(rows, ["Time (min)", *export.cells(wavelengths[0])[1:]], []), header)
    if not all(len(cells := export.cells(row)) == 2 and are_quantities(cells).all() for row in rows[:FEWEST_POINTS]):
        return None
    # A table of one's own may have a column called SampleName too, but hardly one of fractions of a minute.
    if all(export.firsts[row].isdecimal() for row in rows[:FEWEST_POINTS]):
        return None
    traces = export.traces(rows, ["Time (min)", "Value"], [1])
    export.skip_footer(rows[-1])
    return export.curve(traces, header)
