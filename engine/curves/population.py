"""What the training curves say about a curve that is only partly seen."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.curves.conditioning import condition
from curvewise.engine.curves.observations import Observations
from curvewise.engine.stored import Axes

IMPUTATIONS = 32
DECAY_RANGE = (1e-4, 1.4)
"""Even white noise is given some correlation, so that a curve on a shifted grid keeps its own detail."""
_NEAR = 0.75
"""A grid point within this many steps of an observation counts as seen."""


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
