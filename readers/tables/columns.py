"""The `columns` layout: one curve a column, beside a column of positions that all share or that each has."""

from functools import cache

import numpy as np

from curvewise.engine import MAX_POINTS, SOLE_CHANNEL, Curves, GridCurves, Indices, Matrix, require_within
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
from curvewise.readers.selection import reserved, select
from curvewise.readers.tables.axes import choose_channels, grid_of, quantities_above
from curvewise.readers.tables.column_roles import (
    column_names,
    curve_columns,
    first_point,
    holds_positions,
    position_column,
    without_baselines,
    without_ignored,
    without_sides,
)
from curvewise.readers.tables.headers import check_beyond, check_lengths, is_summary, without
from curvewise.readers.tables.runs import UNREAD_TIMES
from curvewise.readers.tables.survey import Survey, are_quantities, is_quantity

MAX_FIELDS = 500


def read_columns(survey: Survey) -> Records:
    table, context = survey.table, survey.context
    require_within(len(table), MAX_POINTS + MAX_FIELDS, "The number of rows", "Are the curves really in columns?")
    column = position_column(survey)
    start = first_point(survey, column)
    has_positions = holds_positions(survey, column, start)
    names = table.column(column, np.arange(len(table))) if has_positions else [""] * len(table)
    curves, own = curve_columns(survey, column if has_positions else None, start)
    heads = column_names(survey, start)
    curves = without_ignored(curves, heads, names, context)
    if not context.options.value:
        curves = (
            without_baselines(survey, curves, own, start)
            if own
            else without_sides(survey, column, curves, heads, start)
        )
    row_of = cache(table.row)
    if context.options.ignore and has_positions:
        _number_unnamed(names, table, context.options.ignore)
    taken = reserved(names, context, "row") if has_positions and not own else set()

    def is_field(row: int) -> bool:
        filled = sum(bool(row_of(row)[curve]) for curve in curves)
        return filled > len(curves) / 2 or (filled > 1 and has_role(names[row]))

    fields = [row for row in range(start) if is_field(row)]
    if len(curves) == 1:
        fields = [row for row in fields if row == start - 1 or has_role(names[row])]
    series = _find_series(survey, names, start, curves, taken) if has_positions and not own else {}
    rows = np.array(sorted(row for found in series.values() for row in found.indices) or range(start, len(table)))
    rows = with_values(table, rows, list(own.values())) if own else rows
    rest = sorted(set(range(start, len(table))).difference(rows.tolist()))
    asides = []
    for row in rest:
        if row in taken:
            fields += [row] * (len(fields) < MAX_FIELDS)
            continue
        if not own:
            _check_position(survey, row, column, curves, is_inside=rows[0] < row < rows[-1], name=names[row])
        is_named = names[row] and not is_quantity(names[row]) and not is_summary(names[row])
        if is_named and is_field(row) and len(fields) < MAX_FIELDS:
            fields.append(row)
        else:
            asides.append(row)
    without(table, rows, asides, context)
    if fields and fields[0] < start:
        context.found["header_row"] = int(table.lines[fields[0]])
        check_beyond(table, rows, [" ".join(cells).strip() for cells in zip(*map(row_of, fields), strict=True)])
    check_lengths(table, rows, curves[-1], context)
    context.found["position"] = next((names[row] for row in fields if tier(names[row], POSITIONS) is not None), None)

    def cells_of(row: int, columns: list[int]) -> list[str]:
        cells = row_of(row)
        return [cells[own[j]] if own and not cells[j] else cells[j] for j in columns]

    if own:
        fields = [row for row in range(max(0, start - 3), start) if all(cells_of(row, curves))]
        fields = [row for row in fields if len(curves) == 1 or len(set(cells_of(row, curves))) > 1]
        names = [name if has_role(name) else "" for name in names]
    kept = [curves[i] for i in select(len(curves), names, lambda row: cells_of(row, curves), context, "row")]
    channels: dict[str, Curves] = {
        name: GridCurves(read_down(survey, np.array(found.indices), kept), grid_of(found, context))
        for name, found in series.items()
    } or {SOLE_CHANNEL: read_pairs(survey, rows, kept, own) if own else GridCurves(read_down(survey, rows, kept))}
    above = [row_of(row) for row in range(max(0, start - 3), start)]
    return Records(
        channels,
        names,
        fields,
        lambda row: cells_of(row, kept),
        lambda i, row: table.place(row, kept[i]),
        "row",
        quantities=quantities_above(
            above, column if has_positions else None, curves, next(iter(series.values()), None)
        ),
        columns=[choice_of(j, heads) for j in kept] if len(kept) <= 20 else (),
    )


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


def _check_position(survey: Survey, row: int, column: int, curves: list[int], is_inside: bool, name: str) -> None:
    """Measurements whose position was damaged must not drop out unnoticed."""
    cells = survey.table.row(row)
    is_measured = sum(is_number(cells[curve]) for curve in curves) > len(curves) / 2
    is_damaged = is_gap(cells[column]) or any(map(str.isdigit, cells[column]))
    if is_measured and is_damaged and (is_inside or cells[column]):
        detail = f"{quote(cells[column])} in {survey.table.place(row, column)} is not a position like the others."
        raise unreadable(f"{detail} Correct it, or set `ignore` to {quote(name or str(survey.table.lines[row]))}.")


def with_values(table: Table, rows: Indices, axes: list[int]) -> Indices:
    """Below pairs of columns may come each scan's settings."""
    is_placed = np.any([are_quantities(table.raw_column(axis, rows)) for axis in sorted(set(axes))], axis=0)
    return rows[: np.flatnonzero(is_placed)[-1] + 1] if is_placed.any() else rows


def read_down(survey: Survey, rows: Indices, columns: list[int]) -> Matrix:
    """A row of the result for each column."""
    return np.ascontiguousarray(read_numbers(survey.table, rows, columns, survey.context).T)


def read_pairs(survey: Survey, rows: Indices, curves: list[int], own: dict[int, int]) -> Curves:
    positions, values = read_down(survey, rows, [own[column] for column in curves]), read_down(survey, rows, curves)
    for curve, point in np.argwhere(np.isnan(positions) & ~np.isnan(values))[:1]:
        raise unreadable(f"The value in {survey.table.place(rows[point], curves[curve])} has no position.")
    return join(
        [(grid[~np.isnan(grid)], curve[~np.isnan(grid)]) for grid, curve in zip(positions, values, strict=True)]
    )
