"""Whether a table has its curves in rows, in columns or in long form."""

import numpy as np

from curvewise.readers.cells.positions import Series, find_series
from curvewise.readers.names import IDS, LABELS, POSITIONS, VALUES, best, has_role, key, tier
from curvewise.readers.options import LayoutName
from curvewise.readers.refusals import ambiguous
from curvewise.readers.tables.column_roles import position_column, unnamed_axes
from curvewise.readers.tables.headers import is_summary
from curvewise.readers.tables.runs import extent
from curvewise.readers.tables.side_columns import main_axis
from curvewise.readers.tables.survey import Survey


def guess_layout(survey: Survey) -> LayoutName:
    if _is_long(survey):
        return "long"
    if survey.name_row is not None and main_axis(survey.cells[survey.name_row]) is not None:
        return "columns"
    if survey.context.options.position or (len(survey.numeric) == 1 and not _has_text_column(survey)):
        return "columns"
    body = survey.cells[survey.first + (survey.last_words == survey.first) :]
    if unnamed_axes(0, list(range(1, extent(survey.cells[survey.first]))), body):
        return "columns"
    column = position_column(survey)
    corner = [survey.cells[row][column] for row in range(min(len(survey.cells), survey.first + 6))]
    down = _series_down(survey, column)
    has_label_row = any(tier(name, LABELS) is not None or key(name) == "split" for name in corner[1:])
    if has_label_row and (down or survey.is_number[-1, column]):
        heads = survey.cells[next(row for row, name in enumerate(corner) if row and has_role(name))]
        if not any(map(has_role, heads[column + 1 :])) and not _is_sparse_above(survey, corner, column):
            return "columns"
    row, across = survey.position_row or (survey.name_row, None)
    if across and down and len(across) <= 5 and len(down) >= 12 and down.is_monotonic and _is_bare(survey, row):
        return "columns"  # The first of many short rows is in order by chance.
    if row is not None and across:
        header = survey.table.row(row)
        words = [name for name in header if name and not any(map(str.isdigit, name)) and not is_summary(name)]
        if any(map(has_role, header[column + 1 :])) or (len(words) > 1 and _strength(across) > 1):
            return "rows"
    is_named = any(tier(name, POSITIONS) is not None for name in corner)
    is_shuffled = not _has_text_column(survey, column) and not (across and across.is_plain and across.is_monotonic)
    if down and is_named and (down.is_monotonic or is_shuffled):
        is_grid_too = across and across.is_plain and across.is_even and not across.is_counter and len(across) >= 8
        return _settle(survey, across, down) if is_grid_too else "columns"
    if _has_text_column(survey, column if down and down.is_plain else None):
        return "rows"
    if across and column in across.indices:
        return "rows" if across.is_plain else _settle(survey, across, None)
    return _weigh(survey, across, down, row, any(tier(name, IDS) is not None for name in corner))


def _is_bare(survey: Survey, row: int | None) -> bool:
    return row is not None and not survey.is_text[row:].any() and bool(survey.is_number[row, 0])


def _weigh(survey: Survey, across: Series | None, down: Series | None, header: int | None, has_id: bool) -> LayoutName:
    """For a table of nothing but numbers: the edge that looks more like positions holds them."""
    if down and not down.is_even and len(down) < 6 and (across or len(survey.numeric) > 2):
        down = None  # So few values may be in order by chance.
    if (
        has_id
        and down
        and (down.positions % 1 == 0).all()
        and not (down.is_even and abs(np.diff(down.positions)[0]) > 1)
    ):
        return "rows" if across is None or across.is_plain else _settle(survey, across, down)
    lead = _strength(across) - _strength(down)
    if has_id and across and across.is_plain:
        return "rows" if lead >= 0 else _settle(survey, across, down)
    if lead > 0 or (header is None and not _strength(down) and len(survey.numeric) > 2):
        return "rows"
    if lead < 0 and (header is not None or _strength(down) > 1 or len(survey.numeric) == 2):
        return "columns"
    return "rows" if survey.context.options.value else _settle(survey, across, down)


def _strength(series: Series | None) -> int:
    if series is None or not series.is_monotonic:
        return 0
    counts_anything = series.is_counter and key(series.stem) not in POSITIONS.keys() - {"x"}
    return 1 if counts_anything or not series.is_plain else 2


def _settle(survey: Survey, across: Series | None, down: Series | None) -> LayoutName:
    """Only the number of points that a model expects can settle it now."""
    if (expected := survey.context.expected) and len(expected.grids) == 1:
        points = len(next(iter(expected.grids.values())))
        height = len(survey.table) - survey.first - bool(across and not across.stem)
        fits_rows, fits_columns = survey.table.width - points in (0, 1), height == points
        if fits_rows != fits_columns:
            return "rows" if fits_rows else "columns"
    if across and _is_series_of_spectra(survey, across, down):
        detail = "Both edges of the table could be positions. Those along the top look like an instrument's axis"
        survey.context.warn("layout_guessed", f"{detail}, so each row is a curve. If not, set `layout` to columns.")
        return "rows"
    raise ambiguous(
        "The file does not show which way its curves run. Set `layout` to `rows` (one curve a row), "
        "`columns` (one curve a column) or `long` (one measurement a row).",
        "layout",
        ("rows", "columns"),
    )


def _is_series_of_spectra(survey: Survey, across: Series, down: Series | None) -> bool:
    """A calibrated axis has many points, at fractions, and does not start from 0 as a clock or a stage does."""
    is_calibrated = len(across) >= 20 and across.positions[0] != 0 and (across.positions % 1 != 0).mean() > 0.5
    is_wide = survey.table.width > 2 * len(survey.table)
    return is_calibrated and not across.stem and (is_wide or (down is not None and down.positions[0] == 0))


def _series_down(survey: Survey, column: int) -> Series | None:
    start = survey.first if survey.last_words is None else survey.last_words + 1
    cells = [survey.cells[row][column] for row in survey.full if row >= start]
    cells = [cell for cell in cells if not has_role(cell)]
    found = find_series(cells := cells[: extent(cells)])
    return found[0] if found and len(found[0]) > max(1, len(cells) / 2) else None


def _has_text_column(survey: Survey, but: int | None = None) -> bool:
    worded = survey.is_text[survey.typical].mean(axis=0) > 0.5
    return any(column != but for column in np.flatnonzero(worded))


def _is_sparse_above(survey: Survey, corner: list[str], column: int) -> bool:
    """Whether the role's name is only a detail above the table, such as "Class:, 3B"."""
    rows = [row for row, name in enumerate(corner) if row and has_role(name)]
    return all(sum(map(bool, survey.cells[row][column + 1 :])) < 2 for row in rows)


def _is_long(survey: Survey) -> bool:
    """Long form has a column of positions that starts again with each curve, or a column that names the curves."""
    options = survey.context.options
    if survey.name_row is None or survey.last_words is None:
        return False
    names = dict(enumerate(survey.cells[survey.name_row]))
    series = next(iter(find_series(list(names.values()))), None)
    if series and len(series) > 2 and (series.is_plain or not series.is_counter):
        return False
    positions, ids = best(names, POSITIONS), best(names, IDS)
    if options.channel or (options.position and options.id and options.value):
        return True
    if not (positions or options.position):
        return bool(ids and best(names, VALUES) and len(survey.numeric) <= 4)
    if len(positions) > 1 and len({names[column] for column in positions}) == 1:
        return False  # Each curve has a column of positions of its own.
    body = survey.cells[survey.last_words + 1 :]

    def repeats(column: int) -> bool:
        cells = [row[column] for row in body if row[column]]
        return len(set(cells)) < 0.8 * len(cells)

    if series and len(series) > 2:
        return bool(ids) and repeats(ids[0])
    if any(key(names[column]) not in ("index", "row", "no", "nr") and repeats(column) for column in ids):
        return True
    has_words = _has_text_column(survey, positions[0] if positions else None)
    return has_words or any(map(repeats, positions)) or bool(ids and best(names, VALUES))
