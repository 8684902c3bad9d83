"""Scans side by side, each with a column of positions of its own."""

import numpy as np

from curvewise.engine import Curves, Indices, Matrix
from curvewise.readers.cells.numbers import read_numbers, rough_number
from curvewise.readers.cells.table import Table
from curvewise.readers.names import (
    POSITIONS,
    key,
    tier,
)
from curvewise.readers.records import join
from curvewise.readers.refusals import unreadable
from curvewise.readers.tables.survey import Survey, are_quantities


def own_axes(
    position: int, curves: list[int], heads: list[str], sample: list[list[str]], may_guess: bool
) -> dict[int, int]:
    """For each column of values, its column of positions. Empty if they all share one."""
    is_named = tier(heads[position], POSITIONS) is not None
    twins = [
        j
        for j in curves
        if (is_named and key(heads[j].partition(".")[0]) == key(heads[position].partition(".")[0]))
        or (len(sample) > 3 and all(row[j] == row[position] for row in sample))
    ]
    if not twins and may_guess:
        twins = unnamed_axes(position, curves, sample)
    if not twins:
        return {}
    axes, curves = np.sort([position, *twins]), sorted(set(curves).difference(twins))
    if not curves:
        raise unreadable("Every column holds positions, and none holds measurements.")
    return {column: int(axes[np.searchsorted(axes, column) - 1]) for column in curves}


def unnamed_axes(position: int, curves: list[int], sample: list[list[str]]) -> list[int]:
    """Every second column, if each steps evenly over much the same span as the positions and the others do not."""
    if position != 0 or len(curves) < 3 or curves != list(range(1, len(curves) + 1)) or len(curves) % 2 == 0:
        return []

    def span(column: int) -> tuple[float, float] | None:
        values = np.array([rough_number(row[column]) for row in sample])
        steps = np.diff(values := values[~np.isnan(values)])
        is_even = len(steps) > 4 and np.ptp(steps) < 0.3 * abs(steps.mean())
        return (values.min(), values.max()) if is_even else None

    first = span(position)
    if not first or span(1):
        return []
    is_axis = [bool((own := span(j)) and own[0] < first[1] and first[0] < own[1]) for j in curves]
    return curves[1::2] if is_axis == [j % 2 == 0 for j in curves] else []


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
