"""From a grid of cells to records, through whatever an instrument wrote around its numbers."""

import re
from dataclasses import replace

import numpy as np

from curvewise._file_options import is_none
from curvewise.engine import MAX_POINTS, InputError
from curvewise.readers.cells.numbers import missing_words
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.names import has_role, key, matches
from curvewise.readers.quantities import measure_of
from curvewise.readers.records import Records, split
from curvewise.readers.refusals import AmbiguityError, ambiguous, count, quote, quote_all
from curvewise.readers.selection import each_condition, without_names
from curvewise.readers.tables.columns import read_columns
from curvewise.readers.tables.headers import closed_up, header_fields, mend_top, with_header_units
from curvewise.readers.tables.layout import LAYOUT_ADVICE, Guess, choose_layout
from curvewise.readers.tables.long import read_long
from curvewise.readers.tables.maps import Map, read_map
from curvewise.readers.tables.measurands import MOST_READINGS, by_measurand
from curvewise.readers.tables.plates import without_blank_wells
from curvewise.readers.tables.rows import AxisRows, read_rows, read_under_axes
from curvewise.readers.tables.runs import Run, find_runs
from curvewise.readers.tables.sections import (
    Section,
    cut_at_headers,
    cut_at_runs,
    read_sections,
    side_by_side,
    warn_of_the_rest,
)
from curvewise.readers.tables.survey import HEIGHT, Survey, are_quantities, extent, is_quantity

FEWEST_LINES = 40
FEW_POINTS, MANY_CURVES = 6, 20


def read_table(table: Table, context: Context) -> Records:
    table = table.without(missing_words(context))
    table = side_by_side(_with_decimal_commas(closed_up(table), context), context)
    if start := _start_of_lone_list(table):
        return _read_under(Survey(table.part([], start, len(table)), context), header_fields(table.rows(0, start)))
    runs = [] if context.options.layout in ("rows", "long") else find_runs(table)
    if len(runs) > 1 or (runs and runs[0].start > HEIGHT - 50):
        records = _read_stacked(table, runs, context)
    else:
        records = _read_whole(mend_top(table, runs[0].start, runs[0].width) if runs else table, runs, context)
    return replace(without_blank_wells(records, context), is_peak_list=_is_peak_list(records))


def read_tables(sections: list[Section], context: Context) -> Records:
    """For tables that have already been cut from their file."""
    return without_blank_wells(_read_sections(sections, context), context)


def _with_decimal_commas(table: Table, context: Context) -> Table:
    """One number a line, with a decimal comma, looks like two columns of whole numbers."""
    options = context.options
    if (
        table.separator != ","
        or options.separator
        or options.decimal == "."
        or not FEWEST_LINES <= len(table) <= MAX_POINTS
    ):
        return table
    tail = np.arange(len(table) - FEWEST_LINES // 2, len(table))
    if table.lengths[tail].max() != 2:
        return table
    wholes, parts = table.column(0, tail), table.column(1, tail)
    if not all(
        re.fullmatch(r"[-+]?\d{1,9},\d*([eE][-+]?\d+)?", f"{a},{b}") for a, b in zip(wholes, parts, strict=True)
    ):
        return table
    if options.decimal is None:
        steps = np.diff(list(map(int, wholes)))
        if options.layout or (steps > 0).mean() > 0.8 or (steps < 0).mean() > 0.8:
            return table
        detail = f"Row {table.lines[-1]} reads {quote(f'{wholes[-1]},{parts[-1]}')}, which could be one number or two."
        raise ambiguous(
            f"{detail} Set `decimal` to `comma` if it is one, or else to `point`.", "decimal", ("comma", "point")
        )
    rows = (
        (line, [",".join(row).rstrip(",")] if row[0][-1:].isdecimal() else row)
        for line, row in table.rows(0, len(table))
    )
    return Table(rows, context.max_bytes, ";")


def _start_of_lone_list(table: Table) -> int | None:
    """Where one number a line begins, below fields that have more cells than that and would pass for its header."""
    if not FEWEST_LINES <= len(table) <= MAX_POINTS or table.width == 1 or extent(table.row(len(table) - 1)) > 1:
        return None
    rows = np.arange(len(table))
    is_numeric = are_quantities(table.raw_column(0, rows))
    start = int(is_numeric.argmax())
    is_alone = is_numeric[start:].all() and not any(table.column(1, rows[start:])) and 2 * start < len(table)
    return start if is_alone and all(extent(row) <= 1 for _, row in table.rows(start, start + 20)) else None


def _read_stacked(table: Table, runs: list[Run], context: Context) -> Records:
    trial = context.apart()
    try:
        records = _read_sections(cut_at_runs(table, runs, trial), trial)
    except InputError as error:
        # Curves in rows, or in long form, may have rising numbers in their first column too.
        is_about_signals = isinstance(error, AmbiguityError) and any(own.field == "value" for own in error.choices)
        if is_about_signals or _guess_or_none(table, context) not in ("rows", "long"):
            raise
    else:
        if trial.findings.layout == "columns":
            context.adopt(trial)
            return records
    return _read_whole(table, [], context)


def _guess_or_none(table: Table, context: Context) -> str | None:
    try:
        return choose_layout(Survey(table, context.apart())).layout
    except InputError:
        return None


def _read_sections(sections: list[Section], context: Context) -> Records:
    if len(sections) > 1:
        return read_sections(sections, lambda table, own: _read_one(Survey(table, own)), context).where(context)
    return _read_under(Survey(sections[0].table, context), header_fields(sections[0].notes))


def _read_whole(table: Table, runs: list[Run], context: Context) -> Records:
    trial = context.apart()
    below = table.rows(runs[0].stop, runs[0].stop + HEIGHT) if runs else []
    try:
        survey = Survey(_without_results(table, runs[0], trial) if runs else table, trial)
        if not runs and (sections := cut_at_headers(table, survey.first, trial)):
            records = _read_sections(sections, trial)
        else:
            top = max(survey.first, runs[0].start if runs else 0)
            records = _read_under(survey, header_fields([*below, *table.rows(0, top)]))
    except InputError as error:
        # Settings above the numbers, or results below them, can hide what the table is.
        runs = find_runs(table) if runs else []
        if len(runs) != 1 or (runs[0].start < 4 and len(table) - runs[0].stop < 3):
            raise
        try:
            records = _read_sections(cut_at_runs(table, runs, trial := context.apart()), trial)
        except InputError:
            raise error from None
        if trial.findings.layout != "columns" or not _is_all_apart(table, runs[0]):
            raise
    context.adopt(trial)
    return records


def _without_results(table: Table, run: Run, context: Context) -> Table:
    """A blank line and a title, such as "Results", start another table."""
    for row in range(run.stop, min(run.stop + HEIGHT, len(table) - 2)):
        cells = list(filter(None, table.row(row)))
        if len(cells) > 1:
            break
        if table.lines[row] > table.lines[row - 1] + 1 and cells and not is_quantity(cells[0]):
            rest = [own for _, own in table.rows(row, row + HEIGHT)]
            if len(table) - row > HEIGHT or any(has_role(own[0]) and sum(map(bool, own)) > 2 for own in rest):
                break
            warn_of_the_rest(table, [(row, len(table))], context)
            return table.part([], 0, row)
    return table


def _is_all_apart(table: Table, run: Run) -> bool:
    """Whether words or a blank line close the run. A damaged position next to it is a fault to report."""

    def is_like_data(row: int, neighbour: int) -> bool:
        cells = table.row(row)
        is_adjacent = abs(int(table.lines[row]) - int(table.lines[neighbour])) == 1
        return is_adjacent and extent(cells) == run.width and cells[run.width - 1].lstrip("+-")[:1].isdigit()

    return not (run.stop < len(table) and is_like_data(run.stop, run.stop - 1))


def _read_under(survey: Survey, fields: dict[str, str]) -> Records:
    """The form may name the header's `fields` as well as the table's own."""
    context = survey.context
    named = [row for row in survey.cells[: survey.first + 1] if sum(map(bool, row)) > 2 and not row[0].endswith(":")]
    keys = set(map(key, fields)) - {""}

    def is_in_header(name: str) -> bool:
        return key(name) in keys and not name.isdecimal() and not any(matches(name, row) for row in named)

    own = without_names(context, is_in_header) if keys else context
    own = own.with_options(ignore=context.options.ignore)
    records = _read_one(survey if own.options == context.options else Survey(survey.table, own))
    records = replace(records, headers=[fields], quantities=with_header_units(records.quantities, fields))
    left = [each for each in each_condition(context.options.where) if each not in each_condition(own.options.where)]
    return records.where(context.with_options(where=left))


def _read_one(survey: Survey) -> Records:
    guess = choose_layout(survey)
    findings = survey.context.findings
    findings.layout, findings.table_width = guess.layout, survey.table.width
    match guess:
        case Guess(structure=AxisRows() as axes):
            return read_under_axes(survey, axes)
        case Guess(structure=Map() as found):
            return read_map(survey, found)
        case Guess(layout="rows"):
            return _unless_implausible(_of_one_kind(read_rows(survey)), survey)
        case Guess(layout="columns"):
            return read_columns(survey)
        case _:
            return read_long(survey)


def _of_one_kind(records: Records) -> Records:
    """A few rows that are named as different quantities are no more samples than such columns are."""
    for field in records.spare[:1] if len(records) <= MOST_READINGS else ():
        names = records.cells(field)
        if len(set(names)) == len(names) and len(by_measurand(dict(enumerate(names)))) > 1:
            filters = [f"{records.names[field] or field + 1}={name}" for name in names]
            detail = f"The rows {quote_all(names)} measure different things, so they are not samples."
            raise ambiguous(f"{detail} Keep one with `where`, as in {quote(filters[0])}.", "where", filters)
    return records


def _unless_implausible(records: Records, survey: Survey) -> Records:
    """Many curves of a few points each are far more often a few long columns that were not recognised."""
    context, options, curves = survey.context, survey.context.options, next(iter(records.channels.values()))
    points = curves.values.shape[-1]
    if len(records.channels) > 1 or points > FEW_POINTS or len(records) < max(MANY_CURVES, 5 * points):
        return records
    is_as_trained = context.expected and [len(grid) for grid in context.expected.grids.values()] == [points]
    is_told = options.layout or options.value or (options.target and not is_none(options.target))
    if is_as_trained or is_told or (survey.table.width > 3 and _are_samples(records, survey)):
        return records
    detail = (
        f"With one curve a row, the file would hold {count(len(records), 'curve')} of only {count(points, 'point')}."
    )
    raise ambiguous(f"{detail} {LAYOUT_ADVICE}", "layout", ("columns", "rows"))


def _are_samples(records: Records, survey: Survey) -> bool:
    """Whether a header says so, or else the rows have names or classes and no column runs in order as an axis does."""
    if any(map(has_role, records.names)) or (survey.position_row and survey.position_row[1].is_even):
        return True
    values = next(iter(records.channels.values())).values
    rises = np.sign(np.diff(values[:1000], axis=0))
    has_axis = (np.abs(np.nan_to_num(rises).mean(axis=0)) > 0.7).any()
    return bool(records.spare) and values.shape[1] > 3 and not has_axis


def _is_peak_list(records: Records) -> bool:
    """Masses at uneven steps. A profile's steps change slowly, if at all."""
    if records.quantities.unit != "m/z" or measure_of(records.quantities.value or "") not in (None, "Intensity"):
        return records.is_peak_list
    for positions, _ in split(next(iter(records.channels.values())))[:20]:
        steps = np.abs(np.diff(positions)) if positions is not None else np.empty(0)
        is_jump = np.maximum(steps[1:], steps[:-1]) > 1.3 * np.minimum(steps[1:], steps[:-1])
        if 0 < len(steps) < 12 and np.median(steps) > 1.5 and len(records) == 1 and np.ptp(steps) > 0:
            return True
        if positions is not None and is_jump.any() and (is_jump.mean() > 0.25 or not (positions % 1).any()):
            return True
    return False
