"""Applied Biosystems QuantStudio, ViiA 7, StepOne and 7500: amplification curves, or else melt curves.

A text export has a section for each table, and a workbook a sheet. A reaction is one target in one well.
"""

from curvewise.readers.cells.numbers import is_blank
from curvewise.readers.cells.table import Row
from curvewise.readers.exports.export import Export, not_curves
from curvewise.readers.exports.wells import read_reactions
from curvewise.readers.names import key, matches
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote_all
from curvewise.readers.tables.plates import warn_of_blank_wells
from curvewise.readers.tables.runs import limit_sections

SIGNATURE = (
    r"\* Block Type =|\[(Sample Setup|Amplification Data|Melt Curve Raw Data)\]"
    r"|Well\t(Well Position\t)?(Cycle( Number)?\tTarget[^\n]*\tRn|Reading( Number)?\t[^\n]*Temperature)"
)
# The usual signal of each kind of table, and the columns that may hold its positions. The first kind is preferred.
KINDS = (("Rn", ("Cycle", "Cycle Number")), ("Fluorescence", ("Temperature",)))
SETUP_FIELDS = ("Well Position", "Sample Name", "Biogroup Name", "Task")


def read(export: Export) -> Records | None:
    headers = {row: export.cells(row) for row in export.find("Well$")}
    limit_sections(len(headers))
    tables = [
        (row, signal, axis)
        for signal, axes in KINDS
        for row, names in headers.items()
        for axis in axes
        if matches(signal, names) and matches(axis, names)
    ]
    if not tables:
        if not export.find(r"\[(Results|Sample Setup)\]") or export.find(r"\[(Raw|Multicomponent|Melt)"):
            return None
        raise not_curves("only the setup or the results", "Export it again with the amplification data selected.")
    asked = [name.strip() for entry in export.context.options.value for name in entry.split(",")]
    header, signal, axis = max(tables, key=lambda table: sum(bool(matches(name, headers[table[0]])) for name in asked))
    names, rows = _with_setup(export, headers, header, _used(export, header, matches(signal, headers[header])[0]))
    others = [export.firsts[row] for row in export.find(r"\[.*(Data|Results?)\]") if row != header - 1]
    if others:
        export.context.warn("skipped_blocks", f"The sections {quote_all(others)} did not count as data.")
    ids = _ids(names, rows, matches(axis, names)[0])
    rows = [(line, [name, *row]) for name, (line, row) in zip(ids, rows, strict=True)]
    return read_reactions(export, ["Reaction", *names], rows, axis, [signal])


def _body(export: Export, header: int) -> list[Row]:
    """Wells are given by number or by position, and anything else ends the table."""
    width, stop = len(export.cells(header)), export.next(r"(?![A-P]?\d)", header)
    return [(line, row[:width]) for line, row in export.table.rows(header + 1, stop)]


def _used(export: Export, header: int, signal: int) -> list[Row]:
    """Unused wells are listed too, with empty cells."""
    rows = _body(export, header)
    used = {row[0] for _, row in rows if not is_blank(row[signal])}
    warn_of_blank_wells(list(dict.fromkeys(row[0] for _, row in rows if row[0] not in used)), export.context)
    return [(line, row) for line, row in rows if row[0] in used]


def _with_setup(
    export: Export, headers: dict[int, list[str]], header: int, rows: list[Row]
) -> tuple[list[str], list[Row]]:
    """With further columns for what the plate's setup says of each well."""
    names = headers[header]
    setup = next((row for row, own in headers.items() if matches("Sample Name", own)), header)
    added = [j for name in SETUP_FIELDS if not matches(name, names) for j in matches(name, headers[setup])[:1]]
    known = {row[0]: [row[j] for j in added] for _, row in _body(export, setup)} if added else {}
    if not added or any(row[0] not in known for _, row in rows):
        return names, rows
    return [*names, *(headers[setup][j] for j in added)], [(line, [*row, *known[row[0]]]) for line, row in rows]


def _ids(names: list[str], rows: list[Row], axis: int) -> list[str]:
    """Each row's well, with its target if wells were read several times in each cycle."""
    columns = matches("Well Position", names)[:1] or [0]
    if len({(row[0], row[axis]) for _, row in rows}) < len(rows):
        columns += [column for column, name in enumerate(names) if key(name) in ("target", "targetname")]
    return [" ".join(row[column] for column in columns) for _, row in rows]
