"""The `rows` layout: one curve a row, under a header of positions, under several axes, or with no header."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from curvewise.engine import SOLE_CHANNEL, Curves, GridCurves, Indices, Vector
from curvewise.readers.cells.numbers import is_gap, is_number, notation_of, read_numbers
from curvewise.readers.cells.positions import Series, find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.names import LABELS, POSITIONS, best, choice_of, find_all, has_role, is_index, is_well, tier
from curvewise.readers.quantities import describe, measure_of
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, quote, quote_all, unreadable
from curvewise.readers.selection import reserved, select, with_ignored
from curvewise.readers.tables.axes import axis_label, choose_channels, grid_of
from curvewise.readers.tables.headers import check_beyond, check_lengths, is_summary, without
from curvewise.readers.tables.side_columns import is_reciprocal
from curvewise.readers.tables.survey import Survey, is_quantity, shape

_WHOLE = re.compile(r"[+-]?\d+([.,]0*)?|[+-]?\d\.\d?0*e\+0*[01]", re.IGNORECASE)
_TEMPERATURE = re.compile(r"(temp\.?|temperature?|t ?°)\s*([(\[].*|°?C|\d+)?", re.IGNORECASE)
_STATISTICS = ("mean", "average", "median", "total")
MOST_AXES = 4


def read_rows(survey: Survey) -> Records:
    table, context = survey.table, survey.context
    survey.limit_rows()
    header = survey.position_row[0] if survey.position_row else survey.name_row
    if header is None:
        start = survey.first
        while start and not survey.is_text[start - 1, survey.numeric].any() and survey.is_number[start - 1].sum() > 2:
            start -= 1
        rows, names = np.arange(start, len(table)), [""] * table.width
        points, label = _split_columns(survey, rows, reserved(names, context, "column"))
        return read_body(table, rows, names, {SOLE_CHANNEL: (points, None)}, context, label)
    rows = without(table, np.arange(header + 1, len(table)), [], context)
    names = _with_row_names(table, header, survey.names(header), rows)
    context.findings.header_row = int(table.lines[header])
    check_beyond(table, rows, names)
    names = _with_coordinates(table, names, rows)
    records = read_body(table, rows, names, find_points(table, header, rows, names, context), context)
    if not survey.position_row:
        return records
    series = survey.position_row[1]
    # The axis may be named in the corner, or in a cell that is merged above the positions.
    titles = [names[series.indices[0] - 1] if series.indices[0] == 1 else ""]
    titles += [survey.cells[header - 1][series.indices[0]]] if header else []
    x = next(filter(None, (axis_label(series, title) for title in titles)), "")
    return replace(
        records, quantities=describe(x, series.stem if measure_of(series.stem) and series.stem != "a" else "")
    )


def read_body(
    table: Table,
    rows: Indices,
    names: list[str],
    points: dict[str, tuple[list[int], Vector | None]],
    context: Context,
    label: int | None = None,
) -> Records:
    """`points` has each channel's columns and their positions."""
    measured = sorted({column for columns, _ in points.values() for column in columns})
    others = sorted(set(range(table.width)).difference(measured))
    rows = without(table, rows, _find_asides(table, rows, names, measured, others[:10]), context)
    check_lengths(table, rows, measured[-1], context)
    body = rows
    rows = rows[select(len(rows), names, lambda column: table.column(column, body), context, "column")]
    cells = cache(lambda column: table.column(column, rows))
    channels: dict[str, Curves] = {
        name: GridCurves(read_numbers(table, rows, columns, context), grid) for name, (columns, grid) in points.items()
    }
    spare = [column for place, column in enumerate(others) if names[column] or (place < 20 and any(cells(column)))]
    return Records(channels, names, spare, cells, lambda curve, column: table.place(rows[curve], column), label=label)


def find_points(
    table: Table, header: int, rows: Indices, names: list[str], context: Context, fields: Iterable[int] = ()
) -> dict[str, tuple[list[int], Vector | None]]:
    """Each channel's columns and their positions. `fields` are known not to be part of the curve."""
    taken = reserved(names, context, "column").union(fields)
    chosen = set(find_all(context.options.value, names, "value")) or set(range(len(names)))
    open_names = [name if column in chosen and column not in taken else "" for column, name in enumerate(names)]
    notation = notation_of(table, rows[:50], range(table.width), context.apart())
    found = find_series(open_names, notation.decimal)
    if context.options.value and not (found and sum(map(len, choose_channels(found).values())) == len(chosen - taken)):
        return {SOLE_CHANNEL: (sorted(chosen - taken or chosen), None)}
    if not found or (len(found[0]) == 1 and not found[0].is_plain):
        raise ambiguous(
            f"The header, row {table.lines[header]}, gives no positions: it reads {quote_all(filter(None, names))}. "
            "Give the curve's first and last columns as `value`, with a colon between, or set another `layout`."
        )
    channels = choose_channels(found)
    for series in channels.values():
        _check_neighbours(table, header, rows, names, series, context)
        if series.is_counter and not series.stem and context.options.target is None and not any(map(has_role, names)):
            _check_ends(table, rows, names, series)
    return {name: (series.indices, grid_of(series, context)) for name, series in channels.items()}


def _with_row_names(table: Table, header: int, names: list[str], rows: Indices) -> list[str]:
    """R's write.table gives its column of row names no header, not even an empty one."""
    if table.separator is None or (table.lengths[rows] != table.lengths[header] + 1).any():
        return names
    firsts, lasts = table.column(0, rows), table.column(table.lengths[header], rows)
    is_names = all(not is_number(cell) or cell.isdecimal() for cell in firsts) and len(set(firsts)) == len(firsts)
    return ["", *names[:-1]] if is_names and any(lasts) else names


def _with_coordinates(table: Table, names: list[str], rows: Indices) -> list[str]:
    """A map's rows start with the stage's position, in columns without names."""
    lead = next((column for column, name in enumerate(names) if name), 0)
    if lead not in (2, 3) or not is_number(names[lead]):
        return names
    columns = [table.column(column, rows) for column in range(lead)]
    is_numeric = all(all(map(is_number, set(cells))) for cells in columns)
    # The last of them would otherwise be the curves' first point, whose values do not repeat or go in even steps.
    last = next(iter(find_series(columns[-1])), None) if is_numeric else None
    if last and (len(set(columns[-1])) <= len(rows) / 2 or last.is_even):
        return [f"stage {axis}" for axis in "xyz"[:lead]] + names[lead:]
    return names


def _check_neighbours(
    table: Table, header: int, rows: Indices, names: list[str], series: Series, context: Context
) -> None:
    """A column of the curve whose header was damaged must not drop out unnoticed."""
    span = range(max(1, series.indices[0] - 1), min(series.indices[-1] + 2, table.width))
    for column in sorted(set(span).difference(series.indices, reserved(names, context, "column")))[:20]:
        if is_gap(names[column]) or re.fullmatch(r"[+-]?inf(inity)?", names[column].lower()):
            cells = [cell for cell in table.column(column, rows[:50]) if cell]
            if cells and all(map(is_number, cells)):
                detail = f"{quote(names[column])} in {table.place(header, column)} is not a position."
                ignored = with_ignored(choice_of(column, names), context)
                raise unreadable(f"{detail} Give the column its position, or set `ignore` to {ignored!r}.")


def _check_ends(table: Table, rows: Indices, names: list[str], series: Series) -> None:
    """pandas numbers all the columns of a table that had no header, the labels' among them."""

    def is_whole(column: int) -> bool:
        return all(re.fullmatch(r"-?\d+([.,]0)?", cell) for cell in table.column(column, rows))

    for column, inner in ((series.indices[0], series.indices[1:3]), (series.indices[-1], series.indices[-3:-1])):
        is_coded = is_whole(column) and 2 <= len(set(table.column(column, rows))) <= len(rows) / 2
        if is_coded and inner and not any(map(is_whole, inner)):
            detail = f"Column {column + 1} holds a few whole numbers, and could be labels or a point of the curves."
            raise ambiguous(f"{detail} Set `label` to {column + 1}, or to none.", "label", (column + 1, "none"))


def _find_asides(table: Table, rows: Indices, names: list[str], points: list[int], fields: list[int]) -> list[int]:
    """Rows that have few numbers or are called totals, and whose ids and labels are unlike the others'."""
    columns = {field: table.column(field, rows) for field in fields}
    is_sparse = np.array([not is_number(cell) for cell in table.column(points[len(points) // 2], rows)])
    is_total, is_header = _totals_and_headers(columns or {points[0]: table.column(points[0], rows)}, names)
    usual = np.flatnonzero(~(is_sparse | is_total))
    shapes = {field: {shape(cells[index]) for index in usual[:2000]} - {""} for field, cells in columns.items()}
    body = _Body(names, points, shapes, has_usual_rows=len(usual) > 0)
    asides = []
    for index in np.flatnonzero(is_sparse | is_total | is_header):
        row = table.row(rows[index])
        is_repeat = is_header[index] and body.repeats_header(row)
        if is_header[index] and not (is_repeat or is_sparse[index]) and body.is_new_header(row):
            raise unreadable(f"Row {table.lines[rows[index]]} starts a second table. Put each in a file of its own.")
        if is_repeat or (body.is_total if is_total[index] else body.is_note)(row):
            asides.append(int(rows[index]))
    return asides


def _totals_and_headers(columns: dict[int, list[str]], names: list[str]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rows have a cell that is called a total, and which have one that repeats its column's name."""
    is_total, is_header = [], []
    for field, cells in columns.items():
        counts = Counter(cells)
        is_classes = len(counts) <= len(cells) / 2
        totals = {cell for cell, number in counts.items() if is_summary(cell) and (number == 1 or not is_classes)}
        is_total.append([cell in totals for cell in cells])
        is_header.append([cell == names[field] and has_role(cell) for cell in cells])
    return np.any(is_total, axis=0), np.any(is_header, axis=0)


@dataclass(frozen=True)
class _Body:
    """What the usual rows are like. `shapes` has the shapes of their cells in each column that is not a point."""

    names: list[str]
    points: list[int]
    shapes: dict[int, set[str]]
    has_usual_rows: bool

    def repeats_header(self, row: list[str]) -> bool:
        return all(name in ("", cell) for name, cell in zip(self.names, row, strict=True))

    def is_new_header(self, row: list[str]) -> bool:
        return sum(cell in self.names for cell in row[:20] if has_role(cell)) > 1

    def is_total(self, row: list[str]) -> bool:
        """A class's mean is no curve, but a patient may be called Max and a class "average"."""
        labels, usual = best({field: self.names[field] for field in self.shapes}, LABELS), self._usual_fields(row)
        if labels and is_summary(row[labels[0]]) and any(not is_index(self.names[field]) for field in usual):
            return False
        is_named = any(is_summary(row[field]) for field in self.shapes if field not in labels)
        is_statistic = any(row[field].lower().rstrip(":") in _STATISTICS for field in self.shapes)
        return set(usual).isdisjoint(labels) or (is_named and is_statistic)

    def is_note(self, row: list[str]) -> bool:
        if all(map(is_gap, row)):
            return bool(self.shapes)
        is_alike = any(not is_number(row[field]) or field == min(self.shapes) for field in self._usual_fields(row))
        if is_alike or not self.has_usual_rows or is_well(row[0]):
            return False
        numbers = sum(is_number(row[column]) for column in self.points)
        has_words = any(not is_gap(cell) and not is_number(cell) for cell in row)
        return has_words and numbers <= (2 if len(self.points) >= 8 else 0)

    def _usual_fields(self, row: list[str]) -> list[int]:
        return [field for field, shapes in self.shapes.items() if shape(row[field]) in shapes]


def _split_columns(survey: Survey, rows: Indices, taken: set[int]) -> tuple[list[int], int | None]:
    """With no header, as in the UCR archive: the columns of the points, and that of the labels if they are numbers."""
    table = survey.table
    points = _measured_columns(table, rows, taken)
    if len(points) < 3:
        return points, None
    is_counts = all(_is_whole(table.column(column, rows)) for column in points[1:-1][:: max(1, len(points) // 5)])
    firsts = table.column(points[0], rows)
    if not is_counts and len(rows) > 4 and _is_whole(firsts) and len(set(firsts)) == len(rows):
        points.pop(0)  # Row numbers or ids.
    has_words = any(not is_number(cell) and not is_gap(cell) for cell in table.row(rows[0]))
    if survey.context.options.target is not None or has_words:
        return points, None
    label = _coded_labels(survey, rows, points, is_counts)
    return [point for point in points if point != label], label


def _measured_columns(table: Table, rows: Indices, taken: set[int]) -> list[int]:
    """The free columns, without those of words at either end."""
    sample = [table.row(row) for row in rows[:20]]

    def is_measured(column: int) -> bool:
        cells = [row[column] for row in sample if not is_gap(row[column])]
        return sum(map(is_number, cells)) > len(cells) / 2 if cells else any(table.column(column, rows))

    points = [column for column in range(table.width) if column not in taken]
    for end in (0, -1):
        for _ in range(20):
            if points and not is_measured(points[end]):
                points.pop(end)
    if not points:
        raise unreadable("No column is left for the curves. Check `label`, `id`, `covariates` and `ignore`.")
    return points


def _is_whole(cells: list[str]) -> bool:
    return all(map(_WHOLE.fullmatch, filter(None, cells)))


def _coded_labels(survey: Survey, rows: Indices, points: list[int], is_counts: bool) -> int | None:
    """A few whole numbers at either end. If the curves are whole numbers too, it takes more to tell them apart."""
    context = survey.context
    sizes = [len(grid) for grid in context.expected.grids.values()] if context.expected else []
    is_one_over = sizes == [len(points) - 1]
    for column in (points[0], points[-1]) if sizes != [len(points)] else ():
        cells = survey.table.column(column, rows)
        if not (_is_whole(cells) and (is_one_over or 2 <= len(set(cells) - {""}) <= max(2, 0.6 * len(rows)))):
            continue
        is_archive = column == 0 and re.search(r"\.tsv$|_(train|test)\b", context.filename.lower())
        if not is_counts or is_archive or is_one_over:
            return column
        detail = f"The file has no header, and column {column + 1} could be labels or a point of the curves."
        raise ambiguous(f"{detail} Set `label` to a column's number, or to none.", "label", (column + 1, "none"))
    return None


@dataclass(frozen=True)
class AxisRows:
    """Rows at the top that each give an axis, such as cycle, time and temperature. The `best` gives the positions."""

    rows: list[int]
    best: int


def find_axis_rows(survey: Survey) -> AxisRows | None:
    """None unless the table has more than one."""
    found = _axis_rows(survey)
    axes = [row for row in found if found[row].is_monotonic and not _TEMPERATURE.fullmatch(survey.cells[row][0])]
    if len(found) < 2 or not axes or _has_positions_below(survey, max(found)):
        return None
    return AxisRows(list(found), next((row for row in axes if not found[row].is_counter), axes[0]))


def _has_positions_below(survey: Survey, last: int) -> bool:
    """If so, the rows above are about curves in columns."""
    below = next(iter(find_series([survey.cells[row][0] for row in survey.full if row > last])), None)
    return below is not None and len(below) > 8 and not below.stem and not below.is_counter


def read_under_axes(survey: Survey, axes: AxisRows) -> Records:
    table, context = survey.table, survey.context
    places = {row: f"row {table.lines[row]} ({quote(survey.cells[row][0])})" for row in axes.rows}
    detail = f"The positions are in {places.pop(axes.best)}."
    context.warn("skipped_rows", f"{detail} Other axes did not count as data: {', '.join(places.values())}.")
    table = table.part(table.rows(axes.best, axes.best + 1), axes.rows[-1] + 1, len(table))
    return read_rows(Survey(table, context.with_options(header=True)))


def _axis_rows(survey: Survey) -> dict[int, Series]:
    """The first rows of numbers, as long as each is named like an axis, or is the reciprocal of the first."""
    found: dict[int, Series] = {}
    for row in range(survey.first, min(survey.first + MOST_AXES, len(survey.cells) - 1)):
        name, *cells = survey.cells[row]
        series = None if is_quantity(name) or len(cells) < 5 else next(iter(find_series(cells)), None)
        if series is None or len(series) < 5 or series.indices[0] > 0:
            break
        first = found.get(survey.first, series)
        is_after_axis = first.is_counter or _names_axis(survey.cells[survey.first][0])
        is_axis = series.is_monotonic and _names_axis(name) and is_after_axis
        if found and not (is_axis or _TEMPERATURE.fullmatch(name) or _is_reciprocal(series, first)):
            break
        if has_role(name) and not found and (series.is_counter or is_quantity(survey.cells[-1][0])):
            break
        found[row] = series
    return found


def _names_axis(name: str) -> bool:
    is_named = len(name) > 1 and tier(name, POSITIONS) is not None
    return is_named or describe(name, None).unit in ("nm", "µm", "cm⁻¹", "eV")


def _is_reciprocal(one: Series, other: Series) -> bool:
    return one.indices == other.indices and one.is_monotonic and is_reciprocal(one.positions, other.positions)
