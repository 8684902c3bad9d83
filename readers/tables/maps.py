"""Maps and series in long form, where nothing names the curves: one ends where the positions start again."""

import numpy as np

from curvewise.engine import MAX_CURVES, SOLE_CHANNEL, Indices, InputError, RaggedCurves, Vector, require_within
from curvewise.readers.cells.numbers import read_numbers
from curvewise.readers.names import has_role, matches
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records, on_grid_if_shared
from curvewise.readers.refusals import count
from curvewise.readers.tables.runs import extent
from curvewise.readers.tables.side_columns import is_axis
from curvewise.readers.tables.survey import Survey, are_quantities

SHORTEST_CURVE = 8
MOST_COORDINATES = 4


def read_map(survey: Survey) -> Records | None:
    """For coordinates, if any, then positions, then values. None if the table is not like that."""
    table, context, options = survey.table, survey.context, survey.context.options
    start = survey.first if survey.last_words is None else max(survey.first, survey.last_words + 1)
    if options.id or options.channel or options.ignore or options.layout in ("rows", "columns"):
        return None
    if len(table) - start < 2 * SHORTEST_CURVE or table.width > 2 * (MOST_COORDINATES + 2):
        return None
    names = [name.lstrip("#") for name in survey.cells[survey.name_row]] if survey.name_row is not None else []
    width = extent(survey.cells[start]) if start < len(survey.cells) else 0
    names = (names + [""] * width)[:width]
    if not 2 <= width <= MOST_COORDINATES + 2 or any(map(has_role, names)) or survey.is_text[start:].any():
        return None
    position, value = width - 2, width - 1
    asked = [(options.position, position), *((name, value) for name in options.value)]
    if any(name and matches(name, names) != [column] and name != str(column + 1) for name, column in asked):
        return None
    # Most tables fail this at once: coordinates stay put while the positions move.
    first, second = survey.cells[start], survey.cells[min(start + 1, len(survey.cells) - 1)]
    if first[:position] != second[:position]:
        return None
    rows = np.arange(start, len(table))
    if not are_quantities(table.raw_column(position, rows[-1:])).all():
        rows = rows[:-1]  # A mark at the end of the file.
    try:
        starts = _starts(read_numbers(table, rows, [position], context.apart())[:, 0])
    except InputError:
        return None
    if starts is None or (len(starts) == 1 and not (position and is_axis(names[position]))):
        return None
    require_within(len(starts), MAX_CURVES, "The number of curves", "Send them in several files.")
    offsets = np.append(starts, len(rows))
    coordinates = [table.column(column, rows[starts]) for column in range(position)]
    if coordinates != [table.column(column, rows[offsets[1:] - 1]) for column in range(position)]:
        return None
    numbers = read_numbers(table, rows, [position, value], context)
    curves = on_grid_if_shared(RaggedCurves(numbers[:, 1].copy(), offsets, numbers[:, 0].copy()))
    titles = [name or f"column {column + 1}" for column, name in enumerate(names)]
    context.found.update(layout="long", position=titles[position], value=titles[value])
    detail = f"The positions start again and again, so the file was read as {count(len(starts), 'curve')}."
    if len(starts) > 1:
        context.warn("several_tables", detail)
    # The coordinates together name each curve, and are never guessed to be its class.
    fields = list(zip(titles, coordinates, strict=False))
    if position > 1:
        fields.append((", ".join(titles[:position]), ["/".join(cells) for cells in zip(*coordinates, strict=True)]))
    return Records(
        {SOLE_CHANNEL: curves},
        [name for name, _ in fields],
        [len(fields) - 1] if fields else [],
        lambda index: fields[index][1],
        lambda curve, index: table.place(rows[starts[curve]], min(index, position)),
        id=len(fields) - 1 if fields else None,
        quantities=describe(names[position], names[value]),
    )


def _starts(positions: Vector) -> Indices | None:
    """Where each curve begins, if the positions run one way and then leap back, again and again."""
    steps = np.diff(positions)
    direction = np.sign(np.sign(steps).sum())
    turns = np.flatnonzero(~(steps * direction > 0))
    starts = np.append(0, turns + 1)
    if np.diff(starts, append=len(positions)).min() < SHORTEST_CURVE:
        return None
    # Detectors whose ranges overlap step back only a little.
    spans = np.abs(positions[turns] - positions[starts[:-1]])
    return starts if (np.abs(steps[turns]) > 0.8 * spans).all() else None
