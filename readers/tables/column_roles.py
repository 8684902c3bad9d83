"""For curves in columns: where the points start, and which columns are positions, curves or neither."""

import re
from collections import Counter

import numpy as np

from curvewise._file_options import is_none
from curvewise.engine import MAX_CHANNELS
from curvewise.readers.cells.numbers import is_blank, is_number, rough_number
from curvewise.readers.cells.positions import find_series
from curvewise.readers.context import Context, Findings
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
    matches,
    tier,
)
from curvewise.readers.quantities import describe
from curvewise.readers.refusals import ambiguous, quote_all, unreadable
from curvewise.readers.selection import each_name
from curvewise.readers.tables.headers import is_summary, warn_of_skipped
from curvewise.readers.tables.measurands import are_components, by_measurand, conditions_among, measurand_of, unit_of
from curvewise.readers.tables.side_columns import is_axis, main_axis, spectrum_columns
from curvewise.readers.tables.survey import Survey, extent, is_quantity, shape


def position_column(survey: Survey) -> int:
    """The column that is named as the positions, or else the first."""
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
    return _named_at_edge(survey, first) if first in survey.numeric else first


def _named_at_edge(survey: Survey, first: int) -> int:
    """Positions follow at most an index, or else come last."""
    edges = [column for column in (first, first + 1, int(survey.numeric[-1])) if column in survey.numeric]
    for row in survey.cells[: max(survey.first, survey.last_words or 0) + 1][::-1][:4]:
        if any(map(has_role, row[first + 1 :])) or tier(row[first], LABELS) is not None:
            continue
        if named := best({j: row[j] for j in edges if row[j] != "X" or j == first}, POSITIONS):
            return named[0]
    return first


def first_point(survey: Survey, column: int) -> int:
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


def holds_positions(survey: Survey, column: int, start: int) -> bool:
    if position := survey.context.options.position:
        return not is_none(position)
    if len(survey.numeric) == 1 and column in survey.numeric:
        return False
    heads = [row for row in survey.cells[max(0, start - 4) : start] if row[column] and sum(map(bool, row)) > 1]
    if any(tier(row[column], POSITIONS) is not None for row in heads):
        return True
    if unnamed_axes(
        column, list(range(1, max(map(extent, survey.cells[max(0, start - 1) : start + 1])))), survey.cells[start:]
    ):
        return True
    # A header like those beside it, such as "Sample 1" or "olive", makes this column just the first curve.
    if any(shape(row[column]) in map(shape, row[column + 1 :]) for row in heads):
        return False
    if any(has_role(row[column]) for row in heads):
        return True
    found = find_series([row[column] for row in survey.cells[start:]])
    return bool(found) and (found[0].is_monotonic or column not in survey.numeric)


def column_names(survey: Survey, start: int) -> list[str]:
    table = survey.table
    return table.row(start - 1 if survey.name_row is None else survey.name_row) if start else [""] * table.width


def curve_columns(survey: Survey, position: int | None, start: int) -> tuple[list[int], dict[int, int]]:
    """The columns of the curves, and for each its own column of positions if instruments wrote them in pairs."""
    table, heads = survey.table, column_names(survey, start)
    sample = [table.row(row) for row in range(start, len(table), max(1, (len(table) - start) // 20))]
    if not sample:
        raise unreadable("The file has a header, but no measurements below it.")
    chosen = sorted(find_all(survey.context.options.value, heads, "value"))
    repeats = Counter(heads)

    def has_values(column: int) -> bool:
        is_filled = not all(is_blank(row[column]) for row in sample)
        return (
            is_filled or bool(heads[column] and repeats[heads[column]] > 1) or _has_number(survey, column, start, heads)
        )

    if not (curves := list(filter(has_values, chosen or _without_notes(survey, position, heads, sample)))):
        raise unreadable("No column of measurements was found beside the positions. Is `layout` right?")
    if position is None:
        return curves, {}
    # A column that the form names keeps the positions beside it, whether or not the form names those too.
    beside = sorted({*curves, *(j for j in range(position + 1, len(heads)) if chosen and heads[j] == heads[position])})
    own = {
        j: axis for j, axis in own_axes(position, beside, heads, sample, may_guess=not chosen).items() if j in curves
    }
    return list(own) or curves, own


def _without_notes(survey: Survey, position: int | None, heads: list[str], sample: list[list[str]]) -> list[int]:
    """The columns beside the positions, but for words, totals and further axes."""
    repeats = Counter(heads)

    def is_note(column: int) -> bool:
        cells = [row[column] for row in sample if not is_blank(row[column])]
        is_extra = repeats[heads[column]] == 1 and (is_summary(heads[column]) or _is_index(heads[column]))
        return (bool(cells) and not any(map(is_number, cells))) or (is_extra and len(survey.numeric) > 2)

    # Whatever stands to the left of the positions is an index, unless they come last.
    beside = range(len(heads)) if position is None else range(position + 1, len(heads)) or range(position)
    notes = list(filter(is_note, beside))
    warn_of_skipped([(column + 1, heads[column]) for column in notes], "column", survey.context)
    return sorted(set(beside).difference(notes))


def without_ignored(curves: list[int], heads: list[str], rows: list[str], context: Context) -> list[int]:
    """Here `ignore` names rows, and failing that, curves."""
    for name in each_name(context.options.ignore, heads):
        if (gone := matches(name, heads)) and not matches(name, rows) and not name.isdecimal():
            curves = [column for column in curves if column not in gone]
            context.findings.ignored.append(name)
    if not curves:
        raise unreadable("No column is left for the curves. Check `ignore`.")
    return curves


def without_baselines(survey: Survey, curves: list[int], own: dict[int, int], start: int) -> list[int]:
    """Cary writes the scan of its empty beam as a pair of columns like any other."""
    titles = survey.table.row(start - 2) if start > 1 else [""] * survey.table.width
    baselines = [j for j in curves if re.fullmatch(r"Baseline 1?0?0%T", titles[own[j]])]
    if len(baselines) == len(curves):
        return curves
    warn_of_skipped([(j + 1, titles[own[j]]) for j in baselines], "column", survey.context)
    return [j for j in curves if j not in baselines]


def with_units(survey: Survey, heads: list[str], start: int) -> list[str]:
    """Each column's name, with its unit or the rest of a quantity's name if that stands in the row below."""
    below = [] if survey.name_row is None else survey.table.rows(survey.name_row + 1, start)

    def in_full(name: str, cell: str) -> str:
        if unit_of(with_unit := f"{name} ({cell.strip('()[]')})"):
            return with_unit
        return f"{name} {cell}" if measurand_of(cell).quantity and measurand_of(f"{name} {cell}").quantity else name

    return list(map(in_full, heads, below[-1][1])) if below else heads


def without_conditions(curves: list[int], names: list[str], context: Context) -> list[int]:
    """Instruments log the temperature, the step and the like beside their signal."""
    conditions = conditions_among({j: names[j] for j in curves})
    if conditions:
        shown = [names[j] for j in conditions]
        context.findings.unused = [*context.findings.unused, *shown][:100]
        detail = f"Conditions of the run are not samples, so {quote_all(shown)} did not count as data."
        context.warn("skipped_columns", f"{detail} To choose otherwise, name the `value`.")
    return sorted(set(curves).difference(conditions))


def are_channels(curves: list[int], heads: list[str], names: list[str], context: Context) -> bool:
    """Columns that measure different things are channels of one curve if the form names them, and else a question."""
    if len(curves) <= MAX_CHANNELS and are_components([names[j] for j in curves]):
        detail = f"The columns {quote_all(names[j] for j in curves)} are parts of one recording, so each is a channel."
        context.warn("channels_guessed", f"{detail} To keep only some, name them as `value`.")
        return True
    groups = by_measurand({j: names[j] for j in curves})
    if len(groups) == 1:
        return False
    if context.options.value and len(groups) == len(curves):
        return True
    choices = [",".join(choice_of(j, heads) if len(own) == 1 else str(j + 1) for j in own) for own in groups]
    if len(groups) == len(curves) and not any("," in choice for choice in choices):
        choices.append(",".join(choices))
    detail = (
        f"The columns {quote_all(names[own[0]] for own in groups)} measure different things, so they are not samples."
    )
    raise ambiguous(
        f"{detail} Name one as `value`, or several to take them as channels of one curve.", "value", choices
    )


def without_sides(survey: Survey, position: int, curves: list[int], heads: list[str], start: int) -> list[int]:
    table, context, corner = survey.table, survey.context, heads[position]
    if corner and not (tier(corner, POSITIONS) is not None or is_axis(corner) or describe(corner, None).unit):
        return curves
    if len(curves) == 1 or len(curves) > 500 or any(_is_row_of_labels(row) for row in survey.cells[:start]):
        return curves
    sample = [table.row(row) for row in range(start, len(table), max(1, (len(table) - start) // 30))]
    values = np.array([[rough_number(row[column]) for column in (position, *curves)] for row in sample])
    kept = spectrum_columns(curves, heads, values)
    if sides := [heads[j] or f"column {j + 1}" for j in curves if j not in kept]:
        names = [heads[j] or f"column {j + 1}" for j in kept]
        detail = f"Only {quote_all(names)} counted as a curve, and not {quote_all(sides, 12)}."
        context.warn("side_columns", f"{detail} To choose otherwise, name the `value`.")
        context.findings.update(
            Findings(unused=[*context.findings.unused, *sides], value=names[0] if len(names) == 1 else None)
        )
    return kept


def _is_row_of_labels(row: list[str]) -> bool:
    """A field with one entry, such as "Label, run 4", is about the whole file."""
    return tier(row[0], LABELS) is not None and sum(map(bool, row)) > 2


def _is_index(name: str) -> bool:
    return IDS.get(key(name)) == 0 or key(name) in ("index", "age", "cycle", "cyclenr")


def _has_number(survey: Survey, column: int, start: int, heads: list[str]) -> bool:
    """A named column with nothing in it is an empty curve, and is refused as one."""
    if heads[column] and not is_index(heads[column]):
        return key(heads[column]) not in ("note", "notes", "comment", "comments", "remarks")
    return column < len(survey.cells[0]) and int(survey.is_number[start:, column].sum()) > 1


def own_axes(
    position: int, curves: list[int], heads: list[str], sample: list[list[str]], may_guess: bool
) -> dict[int, int]:
    """For each column of values, its column of positions. Empty if they all share one."""
    is_named = tier(heads[position], POSITIONS) is not None or bool(unit_of(heads[position]))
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
