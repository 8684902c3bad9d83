"""Curves in rows with no header, as in the UCR archive: which columns are not part of the curve?"""

import re

from curvewise.engine import Indices
from curvewise.readers.cells.numbers import is_gap, is_number
from curvewise.readers.refusals import ambiguous, unreadable
from curvewise.readers.tables.survey import Survey

_WHOLE = re.compile(r"[+-]?\d+([.,]0*)?|[+-]?\d\.\d?0*e\+0*[01]", re.IGNORECASE)


def split_columns(survey: Survey, rows: Indices, taken: set[int]) -> tuple[list[int], int | None]:
    """The columns of the points, and that of the labels if they are numbers."""
    table, context = survey.table, survey.context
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
    if len(points) < 3:
        return points, None

    def is_whole(column: int) -> bool:
        return all(_WHOLE.fullmatch(cell) for cell in table.column(column, rows) if cell)

    is_counts = all(map(is_whole, points[1:-1][:: max(1, len(points) // 5)]))
    firsts = table.column(points[0], rows)
    if not is_counts and len(rows) > 4 and is_whole(points[0]) and len(set(firsts)) == len(rows):
        points.pop(0)  # Row numbers or ids.
    has_words = any(cell and not is_number(cell) and not is_gap(cell) for cell in sample[0])
    if context.options.label is not None or has_words:
        return points, None
    sizes = [len(grid) for grid in context.expected.grids.values()] if context.expected else []
    if sizes == [len(points)]:
        return points, None
    for column in (points[0], points[-1]):
        distinct = len(set(table.column(column, rows)) - {""})
        is_coded = sizes == [len(points) - 1] or 2 <= distinct <= max(2, 0.6 * len(rows))
        if not (is_coded and is_whole(column)):
            continue
        is_archive = column == 0 and re.search(r"\.tsv$|_(train|test)\b", context.filename.lower())
        if not is_counts or is_archive or sizes == [len(points) - 1]:
            return [point for point in points if point != column], column
        detail = f"The file has no header, and column {column + 1} could be labels or a point of the curves."
        raise ambiguous(f"{detail} Set `label` to a column's number, or to none.", "label", (column + 1, "none"))
    return points, None
