"""`baseline`: remove the smooth background that a curve's peaks stand on.

The baseline b minimises ∫ w (x − b)² + h⁶ ∫ (b‴)², a Whittaker smoother that cannot bend within less than about h.
The weight w is 1 below b and falls to 0 a few noise levels above it, so the two are found in turn, as in arPLS (Baek,
Park, Ahn and Choo 2015). b is kept at evenly spaced knots, so that h means the same on any grid.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.preprocessing.normalization import average, cells, standardised
from curvewise.engine.numerics.compiler import compiled, inner
from curvewise.engine.stored import Axes, stored

STIFFNESSES = tuple(0.1 * 2 ** (-rung / 2) for rung in range(8))
"""Candidates for h, as shares of the span."""
_KNOTS = 200
_ORDER = 3
_ROUNDS = 30
_PEAK_HEIGHT = 2.0
"""A point that is this many noise levels above the baseline has half its weight."""
_LEAST_NOISE = 0.02
"""As a share of the peaks' root mean square. On a curve with no noise, every point would else come to count as peak."""
_END_SHARE = 0.02
_CURVES_TO_LEARN_FROM = 24
_ROUNDING = 1e-6
"""What the smoother's own rounding may leave of a curve with no peaks, as a share of its spread."""


@stored("baseline")
@dataclass(frozen=True)
class Baseline:
    """`stiffness` is h. Peaks point down, as in transmittance, if `inverted`."""

    grid: Annotated[Vector, Axes("step_points")]
    stiffness: float
    inverted: bool = False

    def __post_init__(self) -> None:
        if len(self.grid) < 2 or (np.diff(self.grid) <= 0).any() or not 0 < self.stiffness <= 1:
            raise ValueError("the grid must ascend, and the stiffness must be a share of the span")

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix) -> "Baseline":
        """Take the stiffness at which a change of stiffness matters least.

        Too stiff a baseline leaves background behind, and too supple a one climbs into the peaks. Between the two lies
        a plateau, where neighbouring candidates agree (the quasi-optimality rule of Tikhonov and Glasko 1965).
        """
        weights = cells(grid)
        shapes, _ = standardised(rows[:: -(-len(rows) // _CURVES_TO_LEARN_FROM)], weights)
        inverted = cls(grid, STIFFNESSES[3])._points_down(shapes)
        peaks = np.array([cls(grid, stiffness, inverted).apply(shapes) for stiffness in STIFFNESSES])
        steps = np.pad((np.abs(np.diff(peaks, axis=0)) @ weights).sum(axis=1), 1, mode="edge")
        change = (steps[:-1] + steps[1:]) / 2
        # A baseline too stiff to follow a steep end takes it for a peak, and is steady too.
        at_ends = np.abs(peaks[:, :, [0, -1]]).sum(axis=(1, 2))
        size = (np.abs(peaks) @ weights).sum(axis=1) + _ROUNDING
        steadiest = int(np.argmin(np.round((change + _END_SHARE * at_ends) / size, 6)))
        return cls(grid, STIFFNESSES[steadiest], inverted)

    def apply(self, rows: Matrix) -> Matrix:
        shapes, size = standardised(rows, self._weights)
        sign = -1.0 if self.inverted else 1.0
        peaks = _above_baseline(sign * shapes, self._weights, *self._places, self._penalty, _ROUNDS)
        return sign * peaks * np.where(np.abs(peaks).max(axis=1, keepdims=True) > _ROUNDING, size, 0.0)

    def _points_down(self, shapes: Matrix) -> bool:
        """Whether the curves are clearly skewed downward about a plain smooth of them."""
        residuals = _above_baseline(shapes, self._weights, *self._places, self._penalty, 1)
        return bool(np.median(average(standardised(residuals, self._weights)[0] ** 3, self._weights)) < -0.5)

    @cached_property
    def _weights(self) -> Vector:
        return cells(self.grid)

    @cached_property
    def _places(self) -> tuple[Indices, Vector]:
        """The knot before each point, and how far the point lies towards the next."""
        places = (self.grid - self.grid[0]) / (self.grid[-1] - self.grid[0]) * (_KNOTS - 1)
        knots = np.minimum(places.astype(np.int64), _KNOTS - 2)
        return knots, places - knots

    @cached_property
    def _penalty(self) -> Matrix:
        """h⁶ ∫ (b‴)² as a banded matrix: entry (j, d) joins knots j and j + d."""
        differences = np.diff(np.eye(_KNOTS), _ORDER, axis=0)
        penalty = differences.T @ differences * (self.stiffness * _KNOTS) ** (2 * _ORDER) / _KNOTS
        return np.column_stack([np.pad(penalty.diagonal(d), (0, d)) for d in range(_ORDER + 1)])


@compiled
def _above_baseline(rows: Matrix, cells: Vector, knots: Indices, parts: Vector, penalty: Matrix, rounds: int) -> Matrix:
    """The number of rounds is fixed and the weights are smooth, so a small change in a curve has a small effect."""
    points = len(cells)
    # The baseline can pass through the lowest of a few points, which then say nothing of the noise.
    least = max(_LEAST_NOISE, 4 / points)
    residuals, weights = np.empty((len(rows), points)), np.empty(points)
    bands, baseline = np.empty(penalty.shape), np.empty(len(penalty))
    for i in range(len(rows)):
        for t in range(points):
            weights[t] = cells[t]
        for _ in range(rounds):
            _normal_equations(rows[i], weights, knots, parts, penalty, bands, baseline)
            _solve_banded(bands, baseline)
            # Noise puts half of the baseline's own points below it, where no peak reaches.
            below = above = on_baseline = 0.0
            for t in range(points):
                residuals[i, t] = rows[i, t] - (1 - parts[t]) * baseline[knots[t]] - parts[t] * baseline[knots[t] + 1]
                below += cells[t] * min(residuals[i, t], 0.0) ** 2
                above += cells[t] * max(residuals[i, t], 0.0) ** 2
                on_baseline += weights[t]
            noise = np.sqrt(2 * below / on_baseline + least**2 * above) + _ROUNDING
            for t in range(points):
                weights[t] = cells[t] / (1 + (max(residuals[i, t], 0.0) / (_PEAK_HEIGHT * noise)) ** 6)
    return residuals


@inner
def _normal_equations(
    row: Vector, weights: Vector, knots: Indices, parts: Vector, penalty: Matrix, bands: Matrix, sums: Vector
) -> None:
    """Fill `bands` with BᵀWB + penalty and `sums` with BᵀWx, where B interpolates linearly between knots."""
    for j in range(len(bands)):
        sums[j] = 0.0
        for d in range(bands.shape[1]):
            bands[j, d] = penalty[j, d]
    for t in range(len(row)):
        j, left, right = knots[t], weights[t] * (1 - parts[t]), weights[t] * parts[t]
        bands[j, 0] += left * (1 - parts[t])
        bands[j, 1] += left * parts[t]
        bands[j + 1, 0] += right * parts[t]
        sums[j] += left * row[t]
        sums[j + 1] += right * row[t]


@inner
def _solve_banded(bands: Matrix, vector: Vector) -> None:
    """Gaussian elimination on a symmetric banded matrix, in place. A direction that no point fixes is left at 0."""
    size, width = bands.shape
    for j in range(size):
        bands[j, 0] = max(bands[j, 0], 1e-9)
        for d in range(1, min(width, size - j)):
            ratio = bands[j, d] / bands[j, 0]
            vector[j + d] -= ratio * vector[j]
            for e in range(d, width):
                bands[j + d, e - d] -= ratio * bands[j, e]
    for j in range(size - 1, -1, -1):
        for d in range(1, min(width, size - j)):
            vector[j] -= bands[j, d] * vector[j + d]
        vector[j] /= bands[j, 0]
