"""Completing a curve that is only partly seen, by conditioning on its points (Yao, Müller and Wang 2005).

The model is X(t) = mean(t) + loadings(t)·ξ + spread(t)·r(t), with ξ ~ N(0, I). The paper's r is white noise. Here it
is an Ornstein–Uhlenbeck process, so that whatever the components miss is interpolated from the curve's own points.
It is Markov, so the work stays linear in the points. Its distances are counted in steps of the grid.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.observations import Observations
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

IMPUTATIONS = 32
DECAY_RANGE = (1e-4, 1.4)
"""Even white noise is given some correlation, so that a curve on a shifted grid keeps its own detail."""
_NEAR = 0.75
"""A grid point within this many steps of an observation counts as seen."""

_SAME_PLACE = 1e-7


@dataclass(frozen=True)
class Population:
    """A mean and a covariance on `grid`: loadings × loadingsᵀ, plus a remainder with standard deviation `spread`.

    The remainder's correlation is exp(−decay × steps of the grid). For `sparse` curves it is measurement error.

    Incomplete training curves become conditional means, which vary less than true curves do. A model has learnt
    nothing about variation that its rows lacked, so imputations leave it out too: they keep the share `reliability`
    of each score's spread, and `roughness` of the remainder's. Both are 1 for complete training curves.
    """

    grid: Annotated[Vector, Axes("grid_points")]
    mean: Annotated[Vector, Axes("grid_points")]
    loadings: Annotated[Matrix, Axes("grid_points", "loadings")]
    spread: Annotated[Vector, Axes("grid_points")]
    reliability: Annotated[Vector, Axes("loadings")]
    decay: float
    sparse: bool = False
    roughness: float = 1.0
    loading_error: float = 0.0
    """The variance of a loading's estimate, as a share of the remainder's."""

    def __post_init__(self) -> None:
        if len(self.grid) < 2 or (np.diff(self.grid) <= 0).any():
            raise ValueError("the grid must ascend through at least two points")
        if (self.spread <= 0).any() or not DECAY_RANGE[0] <= self.decay <= DECAY_RANGE[1]:
            raise ValueError("the spread or the decay is out of range")
        if self.loadings.shape[1] > 256 or not 0 <= self.roughness <= 1 or not 0 <= self.loading_error <= 1:
            raise ValueError("the number of loadings, their error or the roughness is out of range")

    def expect(self, points: Observations) -> tuple[Matrix, Array]:
        """Each curve's conditional mean, (curves, points), and whether part of the curve remains unknown."""
        rows, farthest = self._condition(points, 1, *self._no_noise)
        return rows[:, 0], (farthest > _NEAR) | self.sparse

    def draw(self, points: Observations, rng: np.random.Generator) -> Matrix:
        """One plausible version of each curve."""
        n_points, rank = self.loadings.shape
        noise = rng.standard_normal((len(points), rank)), rng.standard_normal((len(points), n_points))
        return self._condition(points, 1, *noise)[0][:, 0]

    def impute(self, curve: Observations, stream: int) -> Matrix:
        """Plausible versions of one curve, (imputations, points). Different streams are independent."""
        n_points, rank = self.loadings.shape
        noise = _balanced_noise(rank, stream, 0), _balanced_noise(n_points, stream, 1)
        return self._condition(curve, IMPUTATIONS, *noise)[0][0]

    def _condition(self, points: Observations, versions: int, scores: Matrix, paths: Matrix) -> tuple[Array, Vector]:
        seen = points.between(*self._reach)
        rows, farthest = np.empty((len(points), versions, len(self.grid))), np.empty(len(points))
        model = self.grid, self._table, self.decay, self.sparse, self.loading_error
        curves = seen.positions, seen.values, seen.offsets
        condition(*model, *curves, self.reliability, scores, self.roughness * paths, rows, farthest)
        return rows, farthest

    @cached_property
    def _table(self) -> Matrix:
        return np.ascontiguousarray(np.column_stack([self.loadings, self.mean, self.spread]))

    @cached_property
    def _no_noise(self) -> tuple[Matrix, Matrix]:
        return np.zeros((1, self.loadings.shape[1])), np.zeros((1, len(self.grid)))

    @cached_property
    def _reach(self) -> tuple[float, float]:
        """Points just beyond the grid still say something about its ends."""
        steps = 5.0 if self.sparse else 0.99
        first, last = np.diff(self.grid)[[0, -1]]
        return self.grid[0] - steps * first, self.grid[-1] + steps * last


@lru_cache(maxsize=16)
def _balanced_noise(size: int, stream: int, part: int) -> Matrix:
    """Normal noise, (imputations, size), whose mean is exactly 0 and whose blocks of columns are exactly white."""
    half = IMPUTATIONS // 2
    # Only the legacy generator promises the same numbers in every release of NumPy.
    blocks = np.random.RandomState([stream, part]).standard_normal((-(-size // half), half, half))
    rotations, triangles = np.linalg.qr(blocks)
    rotations *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None, :] * np.sqrt(half)
    noise = rotations.transpose(1, 0, 2).reshape(half, len(blocks) * half)[:, :size]
    return np.ascontiguousarray(np.concatenate([noise, -noise]))


@compiled
def condition(
    grid: Vector,
    table: Matrix,
    decay: float,
    sparse: bool,
    loading_error: float,
    positions: Vector,
    values: Vector,
    offsets: Indices,
    reliability: Vector,
    score_noise: Matrix,
    path_noise: Matrix,
    out: Array,
    farthest: Vector,
) -> None:
    """Fill `out` (curves, versions, points), and `farthest` with the most steps from a grid point to an observation.

    `table` has a row for each grid point: the loadings, the mean, the spread. Successive versions take successive
    rows of the standard normal `score_noise` and `path_noise`, cyclically. Zero noise gives the conditional mean.
    Each score's departure from its mean is multiplied by its `reliability`.
    With `sparse`, r is measurement error, and is left out of the result.
    """
    rank, n_points = table.shape[1] - 2, len(grid)
    most = 0
    for curve in range(len(out)):
        most = max(most, offsets[curve + 1] - offsets[curve])
    steps, rows, white = np.empty(most), np.empty((most, rank + 2)), np.empty((most, rank + 2))
    gain, root = np.empty((rank, rank)), np.empty((rank, rank))
    bridge, following = np.empty((n_points, 4)), np.empty(n_points, np.int64)
    scores, expected, residuals = np.empty(rank), np.empty(rank), np.zeros(most + 1)
    for curve in range(len(out)):
        start, count = offsets[curve], offsets[curve + 1] - offsets[curve]
        same = curve > 0 and count == start - offsets[curve - 1]
        for i in range(count):
            same = same and positions[start + i] == positions[start - count + i]
        if same:
            farthest[curve] = farthest[curve - 1]
        else:
            _interpolate(grid, table, positions[start : start + count], steps, rows)
            farthest[curve] = _bridge(steps[:count], decay, bridge, following)
            if sparse or farthest[curve] > 0:
                _whiten(steps[:count], rows, decay, sparse, white)
                _posterior(white[:count], loading_error, gain, root)
        if not sparse and farthest[curve] == 0:
            for version in range(out.shape[1]):
                for j in range(n_points):
                    out[curve, version, j] = values[start + following[j]]
            continue
        _expect_scores(values[start : start + count], rows, white, gain, expected)
        for version in range(out.shape[1]):
            noise = (curve * out.shape[1] + version) % len(score_noise)
            _multiply(root, score_noise[noise], scores)
            for a in range(rank):
                scores[a] = expected[a] + reliability[a] * scores[a]
            for i in range(count):
                residuals[i] = (values[start + i] - _smooth_part(rows, i, scores)) / rows[i, rank + 1]
            residuals[count] = residual = 0.0
            for j in range(n_points):
                value, i = _smooth_part(table, j, scores), following[j]
                if not sparse:
                    residual = bridge[j, 0] * residual + bridge[j, 1] * residuals[max(i - 1, 0)]
                    residual += bridge[j, 2] * residuals[i] + bridge[j, 3] * path_noise[noise, j]
                    value = values[start + i] if bridge[j, 3] == 0 else value + table[j, rank + 1] * residual
                out[curve, version, j] = value


@compiled
def _smooth_part(table: Matrix, row: int, scores: Vector) -> float:
    total = 0.0
    for a in range(len(scores)):
        total += table[row, a] * scores[a]
    return total + table[row, len(scores)]


@compiled
def _interpolate(grid: Vector, table: Matrix, positions: Vector, steps: Vector, rows: Matrix) -> None:
    """The table at each position, by the cubic through four grid points, and the position in steps of the grid."""
    n_points, last = len(grid), table.shape[1] - 1
    order, weights, left = min(4, n_points), np.empty(4), 0
    for i in range(len(positions)):
        while left < n_points - 2 and grid[left + 1] <= positions[i]:
            left += 1
        share = min(max((positions[i] - grid[left]) / (grid[left + 1] - grid[left]), -1.0), 2.0)
        first, gain = min(max(left - 1, 0), n_points - order), 0.0
        for a in range(order):
            weights[a] = 1.0
            for b in range(order):
                if b != a:
                    weights[a] *= (positions[i] - grid[first + b]) / (grid[first + a] - grid[first + b])
            gain += abs(weights[a])
        # A cubic overshoots beside a hole in the grid, and far beyond its ends.
        if not gain < 8.0:
            weights[:] = 0.0
            weights[left - first], weights[left + 1 - first] = 1.0 - share, share
        rows[i] = 0.0
        for a in range(order):
            for column in range(last):
                rows[i, column] += weights[a] * table[first + a, column]
        steps[i], share = left + share, min(max(share, 0.0), 1.0)
        rows[i, last] = (1.0 - share) * table[left, last] + share * table[left + 1, last]


@compiled
def _bridge(steps: Vector, decay: float, bridge: Matrix, following: Indices) -> float:
    """The law of r at each grid point, given r at the grid point before it and at the observations either side.

    A row of `bridge` holds the weights of those three, then the standard deviation.
    """
    i, farthest = 0, 0.0
    for j in range(len(bridge)):
        while i < len(steps) and steps[i] < j - _SAME_PLACE:
            i += 1
        following[j] = i
        bridge[j] = 0.0
        behind = j - steps[i - 1] if i > 0 else math.inf
        ahead = steps[i] - j if i < len(steps) else math.inf
        if ahead <= _SAME_PLACE:
            bridge[j, 2] = 1.0
            continue
        farthest = max(farthest, min(behind, ahead))
        from_grid = j > 0 and behind > 1.0
        a, b = math.exp(-decay * (1.0 if from_grid else behind)), math.exp(-decay * ahead)
        bridge[j, 0 if from_grid else 1] = a * (1 - b * b) / (1 - a * a * b * b)
        bridge[j, 2] = b * (1 - a * a) / (1 - a * a * b * b)
        bridge[j, 3] = math.sqrt((1 - a * a) * (1 - b * b) / (1 - a * a * b * b))
    return farthest


@compiled
def _whiten(steps: Vector, rows: Matrix, decay: float, sparse: bool, white: Matrix) -> None:
    """A row of `white` holds the loadings with the correlation of r removed, then the weights of the observation and
    of the one before it that remove it.
    """
    rank = white.shape[1] - 2
    for i in range(len(steps)):
        before = max(i - 1, 0)
        correlation = 0.0 if sparse or i == 0 else math.exp(-decay * (steps[i] - steps[before]))
        # Points far closer than the grid's would otherwise be trusted to differ by almost nothing.
        innovation = math.sqrt(max(1 - correlation**2, 0.1 * decay))
        own, carried = 1 / (innovation * rows[i, rank + 1]), correlation / (innovation * rows[before, rank + 1])
        white[i, rank], white[i, rank + 1] = own, carried
        for a in range(rank):
            white[i, a] = own * rows[i, a] - carried * rows[before, a]


@compiled
def _posterior(white: Matrix, loading_error: float, gain: Matrix, root: Matrix) -> None:
    """The `gain` that takes loadingsᵀ × innovations to the mean of ξ, and the symmetric `root` of its covariance.

    Estimated loadings are never quite zero, and over many points their errors add up to what looks like information
    about a score that those points cannot see. So as much is taken off as noise alone gives: the edge of the
    Marchenko–Pastur law.
    """
    rank = len(gain)
    if rank == 0:
        return
    information = np.zeros((rank, rank))
    for i in range(len(white)):
        for a in range(rank):
            loading = white[i, a]
            for b in range(rank):
                information[a, b] += loading * white[i, b]
    apparent, axes = np.linalg.eigh(information)
    spurious = loading_error * (math.sqrt(len(white)) + math.sqrt(rank)) ** 2
    gain[:], root[:] = 0.0, 0.0
    for c in range(rank):
        trusted = 1.0 - spurious / apparent[c] if apparent[c] > spurious else 0.0
        variance = 1.0 / (1.0 + trusted**2 * apparent[c])
        axis = axes[:, c].copy()
        for a in range(rank):
            pull, spread = trusted * variance * axis[a], math.sqrt(variance) * axis[a]
            for b in range(rank):
                gain[a, b] += pull * axis[b]
                root[a, b] += spread * axis[b]


@compiled
def _expect_scores(values: Vector, rows: Matrix, white: Matrix, gain: Matrix, scores: Vector) -> None:
    """Leave E[ξ | values] in `scores`."""
    rank, previous = len(gain), 0.0
    evidence = np.zeros(rank)
    for i in range(len(values)):
        deviation = values[i] - rows[i, rank]
        innovation = white[i, rank] * deviation - white[i, rank + 1] * previous
        previous = deviation
        for a in range(rank):
            evidence[a] += white[i, a] * innovation
    _multiply(gain, evidence, scores)


@compiled
def _multiply(matrix: Matrix, vector: Vector, out: Vector) -> None:
    for a in range(len(out)):
        total = 0.0
        for b in range(len(out)):
            total += matrix[a, b] * vector[b]
        out[a] = total
