"""From the lines of one table to positions and values, with the checks that the format provides."""

import re
from functools import lru_cache

import numpy as np

from curvewise.engine import MAX_POINTS, InputError, Vector, require_within
from curvewise.readers.formats.binary import LARGEST
from curvewise.readers.formats.jcamp.asdf import Lines, Ordinates, decode, plain_numbers
from curvewise.readers.formats.jcamp.blocks import DataTable
from curvewise.readers.refusals import unreadable

NUMERIC_FIELDS = ("firstx", "lastx", "xfactor", "yfactor", "deltax", "firsty", "minx", "maxx", "miny", "maxy")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def read_points(table: DataTable) -> tuple[Vector, Vector]:
    """A comma between digits separates two numbers. Under some locales, though, it is written as a decimal mark."""
    expected = int(table.number("npoints", 0)) or None
    require_within(expected or 0, MAX_POINTS, f"##NPOINTS of the table at line {table.start}", "Export fewer points.")
    if not any("," in line for _, line in table.lines) or any("." in line for _, line in table.lines):
        return _read(table, table.lines, expected)
    readings = [table.lines, [(place, _DECIMAL_COMMA.sub(".", line)) for place, line in table.lines]]
    if any(_DECIMAL_COMMA.search(table.headers.get(name, "")) for name in NUMERIC_FIELDS):
        readings.reverse()
    try:
        return _read(table, readings[0], expected)
    except InputError as fault:
        try:
            if expected:
                return _read(table, readings[1], expected)
        except InputError:
            pass
        raise fault from None


def _read(table: DataTable, lines: Lines, expected: int | None) -> tuple[Vector, Vector]:
    most = abs(expected or MAX_POINTS)
    with np.errstate(all="ignore"):
        if "++" in table.form:
            ordinates = decode(lines, expected, most)
            _check_count(table, len(ordinates.values), expected)
            positions, values = (
                _evenly(table.number("firstx"), table.number("lastx"), len(ordinates.values)),
                ordinates.values,
            )
            _check_abscissae(table, ordinates, positions)
        else:
            width = 3 if re.search("XY[WM]", table.form) else 2
            numbers = plain_numbers(lines, width * most)
            _check_count(table, -(-len(numbers) // width), expected)
            if len(numbers) % width:
                raise unreadable(f"The table at line {table.start} has a position without its value.")
            positions, values = numbers[::width] * table.number("xfactor", 1), numbers[1::width]
        values = values * table.number("yfactor", 1)
    if (np.abs(values) > LARGEST).any() or not (np.abs(positions) <= LARGEST).all():
        raise unreadable(f"The table at line {table.start} holds a number that is not finite, or is far too large.")
    return positions, values


@lru_cache(1)
def _evenly(first: float, last: float, count: int) -> Vector:
    """The blocks of a file mostly share one axis, and so share its memory."""
    positions = np.linspace(first, last, count)
    positions.flags.writeable = False
    return positions


def _check_count(table: DataTable, found: int, expected: int | None) -> None:
    if expected is None:
        require_within(found, MAX_POINTS, f"The length so far of the table at line {table.start}", "Export fewer.")
    if found != (expected or found or 1):
        shown = "more" if found > (expected or 0) else f"{found:,}"
        raise unreadable(f"The table at line {table.start} should have {expected or 'some'} points, and has {shown}.")


def _check_abscissae(table: DataTable, ordinates: Ordinates, positions: Vector) -> None:
    """Each line starts with the position of its first point, which shows lines that were lost, repeated or swapped.

    Writers round these numbers, let them drift, and scale them wrongly. So each is held only to its neighbour: the
    two must lie as far apart as the points between them imply, give or take one point and the last digit.
    """
    starts, indices, rounding = ordinates.starts, ordinates.indices, ordinates.rounding
    if len(starts) < 2 or indices[-1] == indices[0] or not np.isfinite(starts).all() or not np.ptp(starts):
        return
    step = (starts[-1] - starts[0]) / (indices[-1] - indices[0])
    declared = positions / (table.number("xfactor", 1) or 1)
    at_first = np.abs(starts - declared[0]) <= rounding + abs(declared[1] - declared[0]) / 2
    if at_first.any() and (abs(step) != 1 or not at_first[0]):  # The lines give true positions, and do not just count.
        step = (declared[-1] - declared[0]) / (len(declared) - 1)
    gaps = np.diff(indices) * step
    slack = 1.01 * abs(step) + 0.02 * np.abs(gaps) + np.maximum(rounding[1:], rounding[:-1])
    is_wrong = (np.abs(np.diff(starts) - gaps) > slack) | (np.diff(starts) * step < 0)
    if is_wrong.any():
        line = int(np.argmax(is_wrong)) + 1
        raise unreadable(
            f"Line {ordinates.places[line]} fails its check: it starts at {starts[line]:g}, where its place in the "
            f"table implies {starts[line - 1] + gaps[line - 1]:g}. The file is damaged."
        )
