"""Stretches of rows that each begin with a position: what an instrument's export has between its headings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from curvewise.engine import MAX_POINTS, Indices, Vector, require_within
from curvewise.readers.cells.numbers import is_blank
from curvewise.readers.cells.positions import find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.tables.survey import are_quantities, extent

SHORTEST = 3
MAX_SECTIONS = 10_000
UNREAD_TIMES = ("0:00:00", "00:00:00")
FIRST_LOOK = 3000
MOST_ROWS = 25 * MAX_POINTS
MOST_LOOKED_AT = 200_000
"""Rows that need a look at every cell."""


@dataclass(frozen=True)
class Run:
    """Rows `start` to `stop`, whose first `width` cells are in use. `positions` may leave out a few of them."""

    start: int
    stop: int
    width: int
    positions: Vector

    def __len__(self) -> int:
        return self.stop - self.start

    @cached_property
    def direction(self) -> int:
        """1 or -1 if nearly every step goes that way, and otherwise 0."""
        steps = np.sign(np.diff(self.positions))
        mean = steps.mean() if len(steps) >= SHORTEST - 1 else 0
        return int(np.sign(mean)) if abs(mean) > 0.8 else 0

    def overlaps(self, other: "Run") -> bool:
        return bool(self.positions.min() < other.positions.max() and other.positions.min() < self.positions.max())


def find_runs(table: Table) -> list[Run]:
    """Empty unless the table has positions down its first or second column."""
    if table.width < 2 or len(table) > MOST_ROWS:
        return []
    for lead in range(min(2, table.width - 1)):
        runs = _runs(table, lead, min(len(table), FIRST_LOOK))
        if any(run.direction and len(run) >= 5 for run in runs):
            # A run that is longer than any curve may be is refused by its layout, so the rest need not be searched.
            if len(table) > 2 * MAX_POINTS and any(
                len(run) > MAX_POINTS for run in _runs(table, lead, MAX_POINTS + FIRST_LOOK)
            ):
                return []
            runs = runs if len(table) <= FIRST_LOOK else _runs(table, lead, len(table))
            return [run for run in runs if len(run) >= SHORTEST]
        if any(len(run) >= 5 for run in runs):
            break
    return []


def _runs(table: Table, lead: int, height: int) -> list[Run]:
    leads = table.raw_column(lead, np.arange(height))
    is_placed = are_quantities(leads)
    if is_placed.sum() < 5:
        return []
    spans = spans_of(_are_measurements(table, lead, leads, is_placed))
    limit_sections(int((np.diff(spans) >= 5).sum()))
    runs: list[Run] = []
    for start, stop in spans.tolist():
        placed = start + np.flatnonzero(is_placed[start:stop])
        positions = _as_numbers([leads[row] for row in placed.tolist()])
        for run in _cut_at_blank_lines(table, placed, positions, start, stop) if len(positions) else ():
            if runs and _continues(runs[-1], run):
                last = runs.pop()
                run = Run(last.start, run.stop, max(last.width, run.width), np.append(last.positions, run.positions))
            runs.append(run)
    return runs


def _are_measurements(table: Table, lead: int, leads: list[str], is_placed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which rows hold measurements. `leads` are their cells in column `lead`, and `is_placed` marks the numbers."""
    is_data = is_placed & are_quantities(table.raw_column(lead + 1, np.arange(len(leads))))
    doubtful = np.flatnonzero(~is_data)
    if len(doubtful) * table.width > 50 * MOST_LOOKED_AT or len(doubtful) > MOST_LOOKED_AT:
        return np.zeros_like(is_data)
    for row in [row for row in doubtful.tolist() if is_placed[row] or not leads[row].strip()]:
        if cells := [cell for cell in table.row(row)[lead + 1 : 1000] if not is_blank(cell)]:
            # Measurements with a gap, or those of a longer curve beside a shorter one.
            is_data[row] = are_quantities(cells).all() and (is_placed[row] or is_data[row - 1])
        elif row > 0 and is_data[row - 1] and table.lines[row] == table.lines[row - 1] + 1:
            # A position with nothing beside it is a gap, unless it heads a table or pads a run that was stopped early.
            is_data[row] = table.lengths[row] > 1 and leads[row] not in UNREAD_TIMES
    return is_data


def spans_of(is_inside: NDArray[np.bool_]) -> Indices:
    """The start and the stop of each stretch of true entries."""
    return np.flatnonzero(np.diff(is_inside, prepend=False, append=False)).reshape(-1, 2)


def limit_sections(number: int) -> None:
    require_within(number, MAX_SECTIONS, "The number of tables in the file", "Send them in several files.")


def _as_numbers(cells: list[str]) -> Vector:
    """Only their order matters. Empty if they are not all of one kind."""
    try:
        numbers = np.array("\n".join(cells).replace(",", ".").split("\n") if cells else [], np.float64)
    except ValueError:
        found = find_series([cell.strip() for cell in cells])
        numbers = found[0].positions if found else np.empty(0)
    return numbers if len(numbers) == len(cells) and np.isfinite(numbers).all() else np.empty(0)


def _cut_at_blank_lines(table: Table, placed: Indices, positions: Vector, start: int, stop: int) -> list[Run]:
    """A blank line parts two runs only where the positions start again."""
    steps = np.sign(np.diff(positions))
    turns = np.flatnonzero((np.diff(table.lines[placed]) > np.diff(placed)) & (steps == -np.sign(steps.sum()))) + 1
    turns = turns if len(turns) < len(positions) / 5 else turns[:0]
    bounds = [start, *placed[turns].tolist(), stop]
    return [
        Run(first, last, max(extent(table.row(row)) for row in {first, (first + last) // 2, last - 1}), own)
        for first, last, own in zip(bounds, bounds[1:], np.split(positions, turns), strict=False)
    ]


def _continues(above: Run, below: Run) -> bool:
    """A note, a damaged row or the head of a new page does not end a run."""
    direction = above.direction or below.direction
    is_onward = direction * (below.positions[0] - above.positions[-1]) > 0 and below.direction in (0, direction)
    is_near = below.start - above.stop <= (3 if min(len(above), len(below)) >= SHORTEST else 1)
    return bool(is_onward) and is_near and (above.width == below.width or below.start - above.stop == 1)
