"""What plate readers and qPCR cyclers share: a curve for each well, and a channel for each read."""

from collections.abc import Sequence
from dataclasses import dataclass

from curvewise.readers.cells.table import Row, Table
from curvewise.readers.exports.export import Export
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable
from curvewise.readers.tables.reader import read_table, read_tables
from curvewise.readers.tables.sections import Section


@dataclass(frozen=True)
class Read:
    """One plate at one wavelength. The first of the `rows` names the axis and the wells."""

    plate: str
    title: str
    rows: list[Row]


def read_plates(reads: Sequence[Read], export: Export) -> Records:
    """Where a file has several plates, a well is called "Plate 1/A1"."""
    context, is_several = export.context, len({read.plate for read in reads}) > 1
    sections = []
    for read in reads:
        (line, (axis, *wells)), *body = read.rows
        names = [axis, *(f"{read.plate}/{well}" if is_several else well for well in wells)]
        sections.append(
            Section(Table([(line, names), *body], context.max_bytes, export.table.separator), [], line, read.title)
        )
    return read_tables(sections, context.with_options(layout="columns"))


def read_reactions(export: Export, names: list[str], rows: Sequence[Row], position: str, values: list[str]) -> Records:
    """For a table with one reading a row, whose first column names the reaction. The form overrides each column."""
    context, options = export.context, export.context.options
    if not rows:
        raise unreadable("The file has a header, but no measurements below it.")
    table = Table([(rows[0][0] - 1, names), *rows], context.max_bytes, export.table.separator)
    usual = {"id": names[0], "position": position, "value": values}
    return read_table(
        table,
        context.with_options(layout="long", **{name: getattr(options, name) or own for name, own in usual.items()}),
    )
