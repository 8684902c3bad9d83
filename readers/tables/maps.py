"""Maps and series in long form, where nothing names the curves: one ends where the positions start again."""

from dataclasses import dataclass

import numpy as np

from curvewise._file_options import FileOptions
from curvewise.engine import (
    MAX_CURVES,
    MAX_POINTS,
    SOLE_CHANNEL,
    Indices,
    InputError,
    RaggedCurves,
    Vector,
    require_within,
)
from curvewise.readers.cells.numbers import read_numbers
from curvewise.readers.context import Findings
from curvewise.readers.names import has_role, matches
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records, on_grid_if_shared
from curvewise.readers.refusals import count
from curvewise.readers.tables.side_columns import is_axis
from curvewise.readers.tables.survey import Survey, are_quantities, extent

SHORTEST_CURVE = 8
MOST_COORDINATES = 4


@dataclass(frozen=True)
class Map:
    """Columns of coordinates, if any, then positions, then values. Curve i starts at `rows[starts[i]]`."""

    names: list[str]
    rows: Indices
    starts: Indices
    coordinates: list[list[str]]


def find_map(survey: Survey) -> Map | None:
    table, start = survey.table, max(survey.first, survey.start)
    if not (names := _column_names(survey, start)) or not _suits(survey.context.options, names):
        return None
    position, rows = len(names) - 2, np.arange(start, len(table))
    if not are_quantities(table.raw_column(position, rows[-1:])).all():
        rows = rows[:-1]  # A mark at the end of the file.
    starts = _find_starts(survey, rows, position)
    if starts is None or (len(starts) == 1 and not (position and (is_axis(names[position]) or not any(names)))):
        return None
    require_within(len(starts), MAX_CURVES, "The number of curves", "Send them in several files.")
    coordinates = [table.column(column, rows[starts]) for column in range(position)]
    lasts = rows[np.append(starts[1:], len(rows)) - 1]
    stay_put = coordinates == [table.column(column, lasts) for column in range(position)]
    return Map(names, rows, starts, coordinates) if stay_put else None


def _column_names(survey: Survey, start: int) -> list[str]:
    """Empty unless the top of the table is a few columns of numbers, of which all but the last two stay put."""
    table = survey.table
    if len(table) - start < 2 * SHORTEST_CURVE or table.width > 2 * (MOST_COORDINATES + 2):
        return []
    width = extent(survey.cells[start]) if start < len(survey.cells) else 0
    names = [name.lstrip("#") for name in survey.cells[survey.name_row]] if survey.name_row is not None else []
    names = (names + [""] * width)[:width]
    # Without a header, the coordinates may be words, such as the names of samples.
    has_words = survey.is_text[start:, 0 if any(names) else max(0, width - 2) :].any()
    if not 2 <= width <= MOST_COORDINATES + 2 or any(map(has_role, names)) or has_words:
        return []
    first, second = survey.cells[start], survey.cells[min(start + 1, len(survey.cells) - 1)]
    return names if first[: width - 2] == second[: width - 2] else []


def _suits(options: FileOptions, names: list[str]) -> bool:
    """Whether the form allows the last two columns to be the positions and the values."""
    if options.id or options.channel or options.ignore or options.layout in ("rows", "columns"):
        return False
    asked = [(options.position, len(names) - 2), *((name, len(names) - 1) for name in options.value)]
    return all(not name or matches(name, names) == [column] or name == str(column + 1) for name, column in asked)


def _find_starts(survey: Survey, rows: Indices, position: int) -> Indices | None:
    def positions(own: Indices) -> Vector:
        return read_numbers(survey.table, own, [position], survey.context.apart())[:, 0]

    try:
        # Millions of rows are read only if the first curve ends in time, and is not too short.
        if (
            len(rows) > MAX_POINTS + 1
            and not next(iter(_turns(positions(rows[: MAX_POINTS + 1]))), 0) + 1 >= SHORTEST_CURVE
        ):
            return None
        return _starts(positions(rows))
    except InputError:
        return None


def _turns(positions: Vector) -> Indices:
    """The points after which the positions do not go on in their usual direction."""
    steps = np.diff(positions)
    return np.flatnonzero(~(steps * np.sign(np.sign(steps).sum()) > 0))


def _starts(positions: Vector) -> Indices | None:
    """Where each curve begins, if the positions run one way and then leap back, again and again."""
    turns = _turns(positions)
    starts = np.append(0, turns + 1)
    if np.diff(starts, append=len(positions)).min() < SHORTEST_CURVE:
        return None
    # Detectors whose ranges overlap step back only a little.
    spans = np.abs(positions[turns] - positions[starts[:-1]])
    return starts if (np.abs(positions[turns + 1] - positions[turns]) > 0.8 * spans).all() else None


def read_map(survey: Survey, found: Map) -> Records:
    table, context, rows, starts = survey.table, survey.context, found.rows, found.starts
    position = len(found.coordinates)
    numbers = read_numbers(table, rows, [position, position + 1], context)
    curves = RaggedCurves(numbers[:, 1].copy(), np.append(starts, len(rows)), numbers[:, 0].copy())
    titles = [name or f"column {column + 1}" for column, name in enumerate(found.names)]
    context.findings.update(Findings(position=titles[-2], value=titles[-1]))
    if len(starts) > 1:
        detail = f"The positions start again and again, so the file was read as {count(len(starts), 'curve')}."
        context.warn("several_tables", detail)
    # The coordinates together name each curve. Only those in words may be guessed to be its class.
    worded = [column for column, cells in enumerate(found.coordinates) if not are_quantities(cells).any()]
    fields = list(zip(titles, found.coordinates, strict=False))
    if position > 1:
        fields.append((", ".join(titles[:position]), list(map("/".join, zip(*found.coordinates, strict=True)))))
    return Records(
        {SOLE_CHANNEL: on_grid_if_shared(curves)},
        [name for name, _ in fields],
        [*worded, len(fields) - 1] if position > 1 else [0] * position,
        lambda index: fields[index][1],
        lambda curve, index: table.place(rows[starts[curve]], min(index, position)),
        id=len(fields) - 1 if fields else None,
        quantities=describe(*found.names[-2:]),
    ).where(context)
