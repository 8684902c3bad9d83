"""`despike`: remove the spikes that cosmic rays leave on a detector.

A spike is a run of up to three points that stands far out of the noise, and that its flanks give no hint of: a real
peak has wings, which bend towards it. A peak too sharp to have wings is told apart because it recurs in training.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import bdtrc

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.preprocessing.normalization import average, cells, standardised
from curvewise.engine.stored import Axes, stored

_WIDEST = 3
_NOISE_LEVELS = 6.0
_BENDS = 4.0
"""A spike is this many times as high as the arc that its flanks suggest. A peak 3 points wide at half height is not."""
_USUAL_HEIGHTS = 3.0
"""On a peak that recurs, a spike is this many times as high as the peak usually is."""
_NOISE_WINDOW = 41
_FEWEST_POINTS = 8
_BLOCK_VALUES = 2**16
_ROUNDING = 1e-9


@stored("despike")
@dataclass(frozen=True)
class Despike:
    """`usual` is the height of the sharp peak that training curves share at each position, or 0."""

    grid: Annotated[Vector, Axes("step_points")]
    usual: Annotated[Vector, Axes("step_points")]

    def __post_init__(self) -> None:
        if len(self.grid) < 2 or (np.diff(self.grid) <= 0).any():
            raise ValueError("the grid must ascend")

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix) -> "Despike":
        heights = np.concatenate([_sharp_heights(grid, block) for block in _blocks(rows)])
        # A peak may move by a point from one curve to the next.
        padded = np.pad(heights, ((0, 0), (1, 1)))
        nearby = np.maximum(heights, np.maximum(padded[:, :-2], padded[:, 2:]))
        chance = _most_by_chance(np.count_nonzero(nearby, axis=0), len(rows))
        return cls(grid, np.sort(nearby, axis=0)[-1 - chance] if chance < len(rows) else np.zeros(len(grid)))

    def apply(self, rows: Matrix) -> Matrix:
        spikes = [_sharp_heights(self.grid, block) > _USUAL_HEIGHTS * self.usual for block in _blocks(rows)]
        return _bridged(self.grid, rows, np.concatenate(spikes))


def _blocks(rows: Matrix) -> list[Matrix]:
    return np.array_split(rows, min(len(rows), 1 + rows.size // _BLOCK_VALUES))


def _most_by_chance(counts: Indices, n_curves: int) -> int:
    """How many curves could have a spike at one position, were spikes binomial with the rate of ordinary positions."""
    most = n_curves
    for _ in range(3):
        rate = counts[counts <= most].mean() / n_curves
        most = max(int(np.argmax(bdtrc(np.arange(n_curves + 1), n_curves, rate) < 0.01 / len(counts))), 1)
    return most


def _sharp_heights(grid: Vector, rows: Matrix) -> Matrix:
    """How far each point of a sharp run stands out, over the spread of its curve without them. Elsewhere 0."""
    if len(grid) < _FEWEST_POINTS:
        return np.zeros(rows.shape)
    weights = cells(grid)
    shapes, _ = standardised(rows, weights)
    sharp = _sharp_runs(grid, shapes)
    # A large spike hides a smaller one beside it.
    if (spiked := sharp.any(axis=1)).any():
        sharp[spiked] |= _sharp_runs(grid, _bridged(grid, shapes[spiked], sharp[spiked]))
    rest = _bridged(grid, shapes, sharp)
    spread = average(np.abs(rest - average(rest, weights)), weights)
    return np.abs(shapes - rest) / (spread + _ROUNDING)


def _sharp_runs(grid: Vector, rows: Matrix) -> Array:
    points, sharp = len(grid), np.zeros(rows.shape, bool)
    every_row, noise = np.arange(len(rows))[:, None], _noise(grid, rows)
    for width in range(1, _WIDEST + 1):
        first = np.arange(points - width + 1)
        flanks = (first - 2, first - 1, first + width, first + width + 1)
        inner_values = [rows[:, _within(side, other, points)] for side, other in (flanks[1:3], flanks[2:0:-1])]
        highest, lowest = np.maximum(*inner_values), np.minimum(*inner_values)
        up, down = np.ones((2, len(rows), len(first)), bool)
        for at in first + np.arange(width)[:, None]:
            chord, arc = _across(grid, rows, every_row, flanks, at)
            excess = np.abs(rows[:, at] - chord - arc)
            clear = excess > np.maximum(_NOISE_LEVELS * noise[:, at], _BENDS * np.abs(arc))
            # A spike's neighbour is far from its own chord too, but level with its other flank.
            up &= clear & (rows[:, at] - highest > excess / 2)
            down &= clear & (lowest - rows[:, at] > excess / 2)
        for at in first + np.arange(width)[:, None]:
            sharp[:, at] |= up | down
    return sharp


def _noise(grid: Vector, rows: Matrix) -> Matrix:
    """The noise's standard deviation at each point. Shot noise grows with the signal, so it is judged locally."""
    from scipy.ndimage import median_filter  # Slow to import, and few models need it.

    share = (grid[1:-1] - grid[:-2]) / (grid[2:] - grid[:-2])
    residuals = np.abs(rows[:, 1:-1] - (1 - share) * rows[:, :-2] - share * rows[:, 2:])
    # The median magnitude of a standard normal is 0.6745.
    residuals /= 0.6745 * np.sqrt(1 + share**2 + (1 - share) ** 2)
    local = np.array([median_filter(row, min(_NOISE_WINDOW, len(row)), mode="reflect") for row in residuals])
    return np.pad(np.maximum(local, np.median(residuals, axis=1, keepdims=True)), ((0, 0), (1, 1)), "edge") + _ROUNDING


def _bridged(grid: Vector, rows: Matrix, gaps: Array) -> Matrix:
    """`rows`, with the points in `gaps` read off the two nearest other points on each side."""
    points, bridged = len(grid), np.array(rows, np.float64)
    gaps = gaps & ~gaps.all(axis=1, keepdims=True)
    row, at = np.nonzero(gaps)
    before = np.maximum.accumulate(np.where(gaps, -1, np.arange(points)), axis=1)
    after = np.minimum.accumulate(np.where(gaps, points, np.arange(points))[:, ::-1], axis=1)[:, ::-1]
    left, right = before[row, at], after[row, at]
    outer_left = np.where(left > 0, before[row, left - 1], -1)
    outer_right = np.where(right < points - 1, after[row, np.minimum(right + 1, points - 1)], points)
    chord, arc = _across(grid, rows, row, (outer_left, left, right, outer_right), at)
    bridged[row, at] = chord + arc
    return bridged


def _across(grid: Vector, rows: Matrix, row: Indices, flanks: tuple[Indices, ...], at: Indices) -> tuple[Array, Array]:
    """At t, the chord between the inner flanks b and c, and the arc q (t − b)(t − c) that a parabola adds to it.

    With outer flanks a and d, q = (slope from c to d − slope from a to b) / (c + d − a − b). A flank beyond the end
    of the curve falls back on the next one in, which makes the curve level there.
    """
    b, c = _within(flanks[1], flanks[2], len(grid)), _within(flanks[2], flanks[1], len(grid))
    a, d = _within(flanks[0], b, len(grid)), _within(flanks[3], c, len(grid))

    def slope(start: Indices, stop: Indices) -> Array:
        return (rows[row, stop] - rows[row, start]) / np.where(start == stop, 1.0, grid[stop] - grid[start])

    reach = grid[c] - grid[a] + grid[d] - grid[b]
    bend = (slope(c, d) - slope(a, b)) / np.where((a == d) | (b == c), np.inf, reach)
    return rows[row, b] + slope(b, c) * (grid[at] - grid[b]), bend * (grid[at] - grid[b]) * (grid[at] - grid[c])


def _within(places: Indices, otherwise: Indices, points: int) -> Indices:
    return np.where((places >= 0) & (places < points), places, otherwise)
