"""One curve a column."""

from collections import Counter
from functools import cache

import numpy as np

from curvewise.engine import MAX_POINTS, SOLE_CHANNEL, Curves, GridCurves, Indices, Quantities, require_within
from curvewise.readers.names import (
    IDS,
    LABELS,
    POSITIONS,
    best,
    choice_of,
    find,
    find_all,
    has_role,
    is_index,
    key,
    tier,
)
from curvewise.readers.options import is_none
from curvewise.readers.quantities import describe, measure_of
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import quote, quote_all, unreadable
from curvewise.readers.selection import reserved, select
from curvewise.readers.tables.asides import check_beyond, check_lengths, is_summary, warn_of_skipped, without
from curvewise.readers.tables.axes import axis_label, choose_channels, grid_of
from curvewise.readers.tables.numbers import is_blank, is_gap, is_number, notation_of, read_numbers, rough_number
from curvewise.readers.tables.positions import Series, find_series
from curvewise.readers.tables.side_columns import main_axis, spectrum_columns
from curvewise.readers.tables.survey import Survey, are_quantities, is_quantity, shape
from curvewise.readers.tables.table import Table

MAX_FIELDS = 500


def position_column(survey: Survey) -> int:
    """The column that is named as the positions, or else the first."""
    top = survey.cells[: max(survey.first, survey.last_words or 0) + 1]
    if (wanted := survey.context.options.position) and not is_none(wanted):
        return find(wanted, survey.cells[survey.name_row or 0], "position")
    if survey.name_row is not None and (axis := main_axis(survey.cells[survey.name_row])) is not None:
        return axis
    first = int(np.flatnonzero((survey.is_number | survey.is_text)[survey.typical].any(axis=0))[0])
    # The first of several pairs of columns may be the shortest.
    if first and survey.is_number[survey.first : survey.first + 5, :2].all():
        ends = np.flatnonzero(survey.is_number[:, 0])[-1]
        if not survey.is_number[ends + 1 :, 1].any():
            return 0
    # They follow at most an index, or else come last.
    edges = [first, first + 1, int(survey.numeric[-1])] if first in survey.numeric else [first]
    edges = [column for column in edges if column in survey.numeric]
    for row in top[::-1][:4]:
        if any(map(has_role, row[first + 1 :])) or tier(row[first], LABELS) is not None:
            continue
        if named := best({j: row[j] for j in edges if row[j] != "X" or j == first}, POSITIONS):
            return named[0]
    return first


def read_columns(survey: Survey) -> Records:
    table, context = survey.table, survey.context
    require_within(len(table), MAX_POINTS + MAX_FIELDS, "The number of rows", "Are the curves really in columns?")
    column = position_column(survey)
    start = _first_point(survey, column)
    has_positions = _has_positions(survey, column, start)
    names = table.column(column, np.arange(len(table))) if has_positions else [""] * len(table)
    curves, own = _curve_columns(survey, column if has_positions else None, start)
    heads = _heads(survey, start)
    curves = curves if own or context.options.value else _without_sides(survey, curves, heads, start)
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
    rows = _with_values(table, rows, list(own.values())) if own else rows
    rest = sorted(set(range(start, len(table))).difference(rows.tolist()))
    asides = []
    for row in rest:
        if row in taken:
            fields += [row] * (len(fields) < MAX_FIELDS)
            continue
        if not own:
            _check_position(survey, row, column, curves, is_inside=rows[0] < row < rows[-1], name=names[row])
        if (
            names[row]
            and not names[row].isdecimal()
            and not is_summary(names[row])
            and is_field(row)
            and len(fields) < MAX_FIELDS
        ):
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
        name: GridCurves(_read(survey, np.array(found.indices), kept), grid_of(found, context))
        for name, found in series.items()
    } or {SOLE_CHANNEL: _read_pairs(survey, rows, kept, own) if own else GridCurves(_read(survey, rows, kept))}
    return Records(
        channels,
        names,
        fields,
        lambda row: cells_of(row, kept),
        lambda i, row: table.place(row, kept[i]),
        "row",
        quantities=_quantities(
            survey, column if has_positions else None, curves, start, next(iter(series.values()), None)
        ),
        columns=[choice_of(j, heads) for j in kept] if len(kept) <= 20 else (),
    )


def _heads(survey: Survey, start: int) -> list[str]:
    table = survey.table
    return table.row(start - 1 if survey.name_row is None else survey.name_row) if start else [""] * table.width


def _without_sides(survey: Survey, curves: list[int], heads: list[str], start: int) -> list[int]:
    table, context = survey.table, survey.context
    if len(curves) == 1 or len(curves) > 500 or any(tier(row[0], LABELS) is not None for row in survey.cells[:start]):
        return curves
    sample = [table.row(row) for row in range(start, len(table), max(1, (len(table) - start) // 30))]
    values = np.array([[rough_number(row[column]) for column in curves] for row in sample])
    kept = spectrum_columns(curves, heads, values)
    if sides := [heads[j] or f"column {j + 1}" for j in curves if j not in kept]:
        names = [heads[j] or f"column {j + 1}" for j in kept]
        detail = f"Only {quote_all(names)} counted as a curve, and not {quote_all(sides, 12)}."
        context.warn("side_columns", f"{detail} To choose otherwise, name the `value`.")
        context.found.update(unused=sides, value=names[0] if len(names) == 1 else None)
    return kept


def _quantities(
    survey: Survey, position: int | None, curves: list[int], start: int, series: Series | None
) -> Quantities:
    """From the names above the columns, and the units that may have a row of their own."""
    above = [survey.table.row(row) for row in range(max(0, start - 3), start)]
    measures = [{row[j] for j in curves[:50]} for row in above]
    y = next((min(own) for own in measures if len(kinds := set(map(measure_of, own))) == 1 and None not in kinds), "")
    names = [] if position is None else [row[position] for row in above if not row[position].endswith(":")]
    x = next(
        filter(
            None,
            (
                axis_label(series, name) if series else name
                for name in [*names[::-1], ""]
                if series or tier(name, POSITIONS) is not None
            ),
        ),
        "",
    )
    if len(names) > 1 and not describe(x, None).axis:
        x = " ".join(names[-2:])
    elif len(names) > 1 and not describe(x, None).unit and describe(names[-1], None).unit:
        x = f"{x} ({names[-1].strip('()[]')})"
    return describe(
        x if describe(x, None).unit or tier(x, POSITIONS) is not None else "",
        y if len(y) > 1 or len(curves) == 1 else "",
    )


def _number_unnamed(names: list[str], table: Table, ignored: list[str]) -> None:
    """Messages give a row's number in the file, blank lines and all, so that number must find it."""
    lines = {str(table.lines[row]): row for row in range(len(names)) if not names[row]}
    lines = {line: row for line, row in lines.items() if line in ignored and line != str(row + 1)}
    for row, name in enumerate(names):
        names[row] = name + ".0" * (name in lines)
    for line, row in lines.items():
        names[row] = line


def _with_values(table: Table, rows: Indices, axes: list[int]) -> Indices:
    """Below pairs of columns may come each scan's settings."""
    is_placed = np.any([are_quantities(table.raw_column(axis, rows)) for axis in sorted(set(axes))], axis=0)
    return rows[: np.flatnonzero(is_placed)[-1] + 1] if is_placed.any() else rows


def _read(survey: Survey, rows: Indices, columns: list[int]) -> np.ndarray:
    return np.ascontiguousarray(read_numbers(survey.table, rows, columns, survey.context).T)


def _read_pairs(survey: Survey, rows: Indices, curves: list[int], own: dict[int, int]) -> Curves:
    positions, values = _read(survey, rows, [own[column] for column in curves]), _read(survey, rows, curves)
    for curve, point in np.argwhere(np.isnan(positions) & ~np.isnan(values))[:1]:
        raise unreadable(f"The value in {survey.table.place(rows[point], curves[curve])} has no position.")
    return join(
        [(grid[~np.isnan(grid)], curve[~np.isnan(grid)]) for grid, curve in zip(positions, values, strict=True)]
    )


def _first_point(survey: Survey, column: int) -> int:
    if survey.last_words is not None:
        # "850 nm" beside one column of numbers makes half a row of words, never more.
        return survey.last_words + 1
    start = survey.first
    while start and is_quantity(survey.cells[start - 1][column]) and survey.table.lengths[start - 1] > 1:
        start -= 1
    if survey.context.options.header:
        return start + 1
    while start + 1 < len(survey.cells) and not find_series([survey.cells[start][column]]):
        start += 1
    return start


def _has_positions(survey: Survey, column: int, start: int) -> bool:
    if position := survey.context.options.position:
        return not is_none(position)
    if len(survey.numeric) == 1 and column in survey.numeric:
        return False
    heads = [row for row in survey.cells[max(0, start - 4) : start] if row[column] and sum(map(bool, row)) > 1]
    if any(tier(row[column], POSITIONS) is not None for row in heads):
        return True
    # A header like those beside it, such as "Sample 1" or "olive", makes this column just the first curve.
    if any(shape(row[column]) in map(shape, row[column + 1 :]) for row in heads):
        return False
    if any(has_role(row[column]) for row in heads):
        return True
    found = find_series([row[column] for row in survey.cells[start:]])
    return bool(found) and (found[0].is_monotonic or column not in survey.numeric)


def _curve_columns(survey: Survey, position: int | None, start: int) -> tuple[list[int], dict[int, int]]:
    """The columns of the curves, and for each its own column of positions if instruments wrote them in pairs."""
    table, context = survey.table, survey.context
    heads = _heads(survey, start)
    sample = [table.row(row) for row in range(start, len(table), max(1, (len(table) - start) // 20))]
    if not sample:
        raise unreadable("The file has a header, but no measurements below it.")
    chosen = find_all(context.options.value, heads, "value")
    curves, skipped = [], []
    repeats = Counter(heads)
    # Whatever stands to the left of the positions is an index, unless they come last.
    beside = range(table.width) if position is None else range(position + 1, table.width) or range(position)
    for column in sorted(chosen) or beside:
        cells = [row[column] for row in sample if not is_blank(row[column])]
        is_words = bool(cells) and not any(map(is_number, cells))
        is_extra = repeats[heads[column]] == 1 and (is_summary(heads[column]) or _is_other_axis(heads[column]))
        if (is_words or (is_extra and len(survey.numeric) > 2)) and not chosen:
            skipped.append((column + 1, heads[column]))
        elif cells or (heads[column] and repeats[heads[column]] > 1) or _has_number(survey, column, start, heads):
            curves.append(column)
    warn_of_skipped(skipped, "column", context)
    if not curves:
        raise unreadable("No column of measurements was found beside the positions. Is `layout` right?")
    if position is None:
        return curves, {}
    is_named = tier(heads[position], POSITIONS) is not None
    twins = [
        j
        for j in curves
        if (is_named and key(heads[j].partition(".")[0]) == key(heads[position].partition(".")[0]))
        or (len(sample) > 3 and all(row[j] == row[position] for row in sample))
    ]
    if not twins and not chosen:
        twins = _unnamed_axes(position, curves, sample)
    if not twins:
        return curves, {}
    axes, curves = np.sort([position, *twins]), sorted(set(curves).difference(twins))
    if not curves:
        raise unreadable("Every column holds positions, and none holds measurements.")
    return curves, {column: int(axes[np.searchsorted(axes, column) - 1]) for column in curves}


def _unnamed_axes(position: int, curves: list[int], sample: list[list[str]]) -> list[int]:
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


def _is_other_axis(name: str) -> bool:
    """Plate readers log the temperature beside the time."""
    return (
        IDS.get(key(name)) == 0
        or key(name) in ("index", "age", "cycle", "cyclenr")
        or name.lower().startswith(("temp.", "temperature", "t°"))
    )


def _has_number(survey: Survey, column: int, start: int, heads: list[str]) -> bool:
    """A named column with nothing in it is an empty curve, and is refused as one."""
    if heads[column] and not is_index(heads[column]):
        return key(heads[column]) not in ("note", "notes", "comment", "comments", "remarks")
    return column < len(survey.cells[0]) and survey.is_number[start:, column].sum() > 1


def _find_series(survey: Survey, names: list[str], start: int, curves: list[int], taken: set[int]) -> dict[str, Series]:
    table, context = survey.table, survey.context
    notation = notation_of(table, np.arange(start, min(start + 50, len(table))), curves, context.apart())
    stop = len(names)
    # A run that was stopped early lists its remaining reads at time zero, with no values.
    while stop > start + 2 and names[stop - 1] in ("0:00:00", "00:00:00") and not table.row(stop - 1)[curves[0]]:
        stop -= 1
    open_names = ["" if not start <= row < stop or row in taken else name for row, name in enumerate(names)]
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
