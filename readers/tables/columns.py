"""The `columns` layout: one curve a column, beside a column of positions that all share or that each has."""

from dataclasses import replace
from functools import cache

import numpy as np

from curvewise.engine import (
    MAX_CHANNELS,
    MAX_POINTS,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    Indices,
    Matrix,
    Quantities,
    require_within,
)
from curvewise.readers.cells.numbers import is_gap, is_number, notation_of, read_numbers
from curvewise.readers.cells.positions import Series, find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.names import (
    POSITIONS,
    choice_of,
    has_role,
    tier,
)
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import quote, unreadable
from curvewise.readers.selection import each_name, reserved, select, with_ignored
from curvewise.readers.tables.axes import choose_channels, grid_of, quantities_above
from curvewise.readers.tables.column_roles import (
    are_channels,
    column_names,
    curve_columns,
    first_point,
    holds_positions,
    position_column,
    with_units,
    without_baselines,
    without_conditions,
    without_ignored,
    without_sides,
)
from curvewise.readers.tables.headers import check_beyond, check_lengths, is_summary, without
from curvewise.readers.tables.runs import UNREAD_TIMES
from curvewise.readers.tables.survey import Survey, are_quantities, is_quantity

MAX_FIELDS = 500


class _Columns:
    """The parts of a table whose curves are in columns.

    The points begin at row `start`. `names` has each row's cell in the column of positions, if there is one. Where
    each of the `curves` has a column of positions of its own, `own_axes` gives it.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.table, self.context = survey, survey.table, survey.context
        self.row = cache(self.table.row)
        column = position_column(survey)
        self.start = first_point(survey, column)
        self.position = column if holds_positions(survey, column, self.start) else None
        height = len(self.table)
        self.names = [""] * height if self.position is None else self.table.column(column, np.arange(height))
        curves, self.own_axes = curve_columns(survey, self.position, self.start)
        self.heads = column_names(survey, self.start)
        self.curves = without_ignored(curves, self.heads, self.names, self.context)
        self.titles = with_units(survey, self.heads, self.start)
        if not self.context.options.value:
            self.curves = without_conditions(self.curves, self.titles, self.context)
            self.curves = (
                without_baselines(survey, self.curves, self.own_axes, self.start)
                if self.own_axes
                else without_sides(survey, column, self.curves, self.heads, self.start)
            )
        self.are_channels = are_channels(self.curves, self.heads, self.titles, self.context)
        if self.context.options.ignore and self.position is not None:
            _number_unnamed(self.names, self.table, each_name(self.context.options.ignore, self.names))

    def cells(self, row: int, columns: list[int]) -> list[str]:
        """A pair's name may stand above either of its columns."""
        cells = self.row(row)
        return [cells[j] or cells[self.own_axes.get(j, j)] for j in columns]

    def find_points(self) -> tuple[dict[str, Series], Indices, list[int]]:
        """Each channel's positions if the curves share them, the rows of points, and the rows that are fields."""
        table, start = self.table, self.start
        is_shared = self.position is not None and not self.own_axes
        taken = reserved(self.names, self.context, "row") if is_shared else set()
        series = _find_series(self.survey, self.names, start, self.curves, taken) if is_shared else {}
        rows = np.array(sorted(row for found in series.values() for row in found.indices) or range(start, len(table)))
        rows = _with_positions(table, rows, list(self.own_axes.values())) if self.own_axes else rows
        fields = self._find_fields(rows, taken)
        if fields and fields[0] < start:
            self.context.findings.header_row = int(table.lines[fields[0]])
            check_beyond(table, rows, [" ".join(cells).strip() for cells in zip(*map(self.row, fields), strict=True)])
        check_lengths(table, rows, self.curves[-1], self.context)
        return series, rows, fields

    def fields_of_pairs(self) -> list[int]:
        above = [row for row in range(max(0, self.start - 3), self.start) if all(self.cells(row, self.curves))]
        return [row for row in above if len(self.curves) == 1 or len(set(self.cells(row, self.curves))) > 1]

    def _find_fields(self, points: Indices, taken: set[int]) -> list[int]:
        """The rows above the points, and among them, that say something of each curve. The rest are notes."""
        fields = list(filter(self._is_field, range(self.start)))
        asides: list[int] = []
        if len(self.curves) == 1:
            fields = [row for row in fields if row == self.start - 1 or has_role(self.names[row])]
        for row in sorted(set(range(self.start, len(self.table))).difference(points.tolist())):
            if row in taken:
                fields += [row] * (len(fields) < MAX_FIELDS)
                continue
            self._check_position(row, is_inside=points[0] < row < points[-1])
            name = self.names[row]
            is_named = name and not is_quantity(name) and not is_summary(name)
            (fields if is_named and self._is_field(row) and len(fields) < MAX_FIELDS else asides).append(row)
        without(self.table, points, asides, self.context)
        return fields

    def _is_field(self, row: int) -> bool:
        filled = sum(bool(self.row(row)[curve]) for curve in self.curves)
        return filled > len(self.curves) / 2 or (filled > 1 and has_role(self.names[row]))

    def _check_position(self, row: int, is_inside: bool) -> None:
        """Measurements whose position was damaged must not drop out unnoticed."""
        if self.own_axes or self.position is None:
            return
        cells = self.table.row(row)
        position = cells[self.position]
        is_measured = sum(is_number(cells[curve]) for curve in self.curves) > len(self.curves) / 2
        if is_measured and (is_gap(position) or any(map(str.isdigit, position))) and (is_inside or position):
            detail = f"{quote(position)} in {self.table.place(row, self.position)} is not a position like the others."
            ignored = with_ignored(self.names[row] or str(self.table.lines[row]), self.context)
            raise unreadable(f"{detail} Correct it, or set `ignore` to {ignored!r}.")


def read_columns(survey: Survey) -> Records:
    table, context = survey.table, survey.context
    require_within(len(table), MAX_POINTS + MAX_FIELDS, "The number of rows", "Are the curves really in columns?")
    columns = _Columns(survey)
    series, rows, fields = columns.find_points()
    names, curves = columns.names, columns.curves
    context.findings.position = next((names[row] for row in fields if tier(names[row], POSITIONS) is not None), None)
    above = list(map(columns.row, range(max(0, columns.start - 3), columns.start)))
    quantities = quantities_above(above, columns.position, curves, next(iter(series.values()), None))
    if columns.are_channels:
        return _as_one_curve(columns, series, rows, quantities)
    if columns.own_axes:
        fields, names = columns.fields_of_pairs(), [name if has_role(name) else "" for name in names]
    kept = [curves[i] for i in select(len(curves), names, lambda row: columns.cells(row, curves), context, "row")]
    return Records(
        _read_channels(columns, series, rows, kept),
        names,
        fields,
        lambda row: columns.cells(row, kept),
        lambda i, row: table.place(row, kept[i]),
        "row",
        quantities=quantities,
        columns=[choice_of(j, columns.heads) for j in kept] if len(kept) <= 20 else (),
    )


def _as_one_curve(columns: _Columns, series: dict[str, Series], rows: Indices, quantities: Quantities) -> Records:
    require_within(len(columns.curves), MAX_CHANNELS, "The number of channels", "Name fewer as `value`.")
    channels = {
        f"{columns.titles[column]} {name}".strip(): curves
        for column in columns.curves
        for name, curves in _read_channels(columns, series, rows, [column]).items()
    }
    return replace(Records.of(channels, {}, ["the table"]), quantities=quantities)


def _read_channels(columns: _Columns, series: dict[str, Series], rows: Indices, kept: list[int]) -> dict[str, Curves]:
    survey = columns.survey
    if columns.own_axes:
        return {SOLE_CHANNEL: _read_pairs(survey, rows, kept, columns.own_axes)}
    return {
        name: GridCurves(_read_down(survey, np.array(found.indices), kept), grid_of(found, survey.context))
        for name, found in series.items()
    } or {SOLE_CHANNEL: GridCurves(_read_down(survey, rows, kept))}


def _number_unnamed(names: list[str], table: Table, ignored: list[str]) -> None:
    """Messages give a row's number in the file, blank lines and all, so that number must find it."""
    lines = {str(table.lines[row]): row for row in range(len(names)) if not names[row]}
    lines = {line: row for line, row in lines.items() if line in ignored and line != str(row + 1)}
    for row, name in enumerate(names):
        names[row] = name + ".0" * (name in lines)
    for line, row in lines.items():
        names[row] = line


def _find_series(survey: Survey, names: list[str], start: int, curves: list[int], taken: set[int]) -> dict[str, Series]:
    table, context = survey.table, survey.context
    notation = notation_of(table, np.arange(start, min(start + 50, len(table))), curves, context.apart())
    open_names = ["" if row < start or row in taken else name for row, name in enumerate(names)]
    # A run that was stopped early lists its remaining reads at time zero, with no values.
    for row in [row for row, name in enumerate(open_names) if name in UNREAD_TIMES][1:]:
        open_names[row] = names[row] if any(map(table.row(row).__getitem__, curves)) else ""
    found = find_series(open_names, notation.decimal)
    if not found:
        detail = f"{quote(names[start])} in {table.place(start, position_column(survey))} is not a position."
        raise unreadable(f"{detail} Set `position` to the right column or to none, or set another `layout`.")
    return choose_channels(found)


def _with_positions(table: Table, rows: Indices, axes: list[int]) -> Indices:
    """Below pairs of columns may come each scan's settings."""
    is_placed = np.any([are_quantities(table.raw_column(axis, rows)) for axis in sorted(set(axes))], axis=0)
    return rows[: np.flatnonzero(is_placed)[-1] + 1] if is_placed.any() else rows


def _read_down(survey: Survey, rows: Indices, columns: list[int]) -> Matrix:
    """A row of the result for each column."""
    return np.ascontiguousarray(read_numbers(survey.table, rows, columns, survey.context).T)


def _read_pairs(survey: Survey, rows: Indices, curves: list[int], own: dict[int, int]) -> Curves:
    positions, values = _read_down(survey, rows, [own[column] for column in curves]), _read_down(survey, rows, curves)
    for curve, point in np.argwhere(np.isnan(positions) & ~np.isnan(values))[:1]:
        raise unreadable(f"The value in {survey.table.place(rows[point], curves[curve])} has no position.")
    return join(
        [(grid[~np.isnan(grid)], curve[~np.isnan(grid)]) for grid, curve in zip(positions, values, strict=True)]
    )
