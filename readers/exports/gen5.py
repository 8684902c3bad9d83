"""BioTek (Agilent) Gen5: a titled table for each read, with the time, the temperature and a column for each well.

The procedure and the plate's layout stand above the tables, and results below them.
"""

from itertools import pairwise

from curvewise.readers.cells.table import Row
from curvewise.readers.exports.export import Export
from curvewise.readers.exports.wells import Read, read_plates
from curvewise.readers.names import is_well
from curvewise.readers.records import Records
from curvewise.readers.tables.runs import limit_sections
from curvewise.readers.tables.sections import warn_of_the_rest
from curvewise.readers.tables.survey import is_quantity

SIGNATURE = r"Reader Type:|Software Version\t[123]\.\d|Time\tT[^\t\n]*\t[A-P]\d\d?\t"
AXES = ("time", "wavelength")


def read(export: Export) -> Records | None:
    table = export.table
    headers = [
        (row, axis)
        for row in export.find(r"$|time|wavelength|kinetic read")
        if (axis := _axis(export.cells(row))) is not None
    ]
    limit_sections(len(headers))
    if not headers:
        return None
    plates = export.find("Plate Number")
    reads: list[Read] = []
    rest = []
    for (header, axis), (below, _) in pairwise([*headers, (len(table), 0)]):
        (line, names), *body = table.rows(header, below)
        end = max(
            (index + 1 for index, (_, row) in enumerate(_until_next_title(body)) if is_quantity(row[axis])), default=0
        )
        columns = [axis, *(column for column, name in enumerate(names) if is_well(name))]
        rows = [(own, [row[column] for column in columns]) for own, row in [(line, names), *body[:end]]]
        plate = sum(row < header for row in plates)
        reads.append(Read(f"Plate {plate}", _title(export, header) or (reads[-1].title if reads else ""), rows))
        rest.append((header + 1 + end, below))
        export.context.findings.unused = [name for column, name in enumerate(names) if name and column not in columns]
    warn_of_the_rest(table, rest[-1:], export.context)
    return read_plates(reads, export)


def _axis(cells: list[str]) -> int | None:
    """The column of times or wavelengths, if this row heads a table of wells."""
    axes = [column for column, name in enumerate(cells[:3]) if name.lower() in AXES]
    return axes[0] if axes and is_well(cells[-1]) and all(map(is_well, cells[axes[0] + 2 :])) else None


def _until_next_title(body: list[Row]) -> list[Row]:
    """A title is a row of one cell that is no time, such as "Results" or "600"."""
    for index, (_, row) in enumerate(body):
        if len(filled := list(filter(None, row))) == 1 and not (":" in filled[0] and is_quantity(filled[0])):
            return body[:index]
    return body


def _title(export: Export, header: int) -> str:
    """A comma in a title such as "GFP:485,528" may have split it."""
    cells = list(filter(None, export.cells(header - 1))) if header else []
    return ",".join(cells) if 0 < len(cells) <= 2 and not (":" in cells[0] and is_quantity(cells[0])) else ""
