"""Class probabilities under draws of the means and covariances, by Bartlett's decomposition of the Wishart."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles
from curvewise.engine.families.discriminant.conjugate import CLASS_STRENGTH, Conjugate
from curvewise.engine.families.machinery.scores import N_DRAWS
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.softmax import softmax_draws
from curvewise.engine.stored import Axes


@dataclass(frozen=True)
class LinearDraws:
    """With a shared covariance, a draw's class scores are linear in the curve's."""

    slopes: Annotated[Singles, Axes("scores", "classes", N_DRAWS)]
    offsets: Annotated[Singles, Axes("classes", N_DRAWS)]

    @classmethod
    def sample(cls, posterior: Conjugate, dimensions: Indices, rng: np.random.Generator) -> "LinearDraws":
        """`dimensions` holds the number of scores that each draw uses.

        With A lower triangular, √χ² on its diagonal and normals below, R = AᵀW has RᵀR ~ Wishart(νₙ, WᵀW), a draw of
        Σ⁻¹. Then Rμ_k is normal about Rμₙ with variance 1 / κₙ, and class k scores xᵀRᵀRμ_k − ½|Rμ_k|² + log π_k.
        """
        slopes = np.zeros((*posterior.means.T.shape, len(dimensions)), np.float32)
        offsets = _log_frequencies(posterior, len(dimensions), rng)
        for draw, m in enumerate(dimensions):
            bartlett = np.tril(rng.standard_normal((m, m)), -1)
            np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(posterior.freedom[0] + m - 1 - np.arange(m))))
            root = bartlett.T @ posterior.whiteners[0, :m, :m]
            noise = rng.standard_normal((m, len(posterior.counts))) / np.sqrt(posterior.precision)
            white_means = root @ posterior.means[:, :m].T + noise
            slopes[:m, :, draw] = root.T @ white_means
            offsets[:, draw] -= (white_means**2).sum(axis=0) / 2
        return cls(slopes, offsets.astype(np.float32))

    def probabilities(self, scores: Matrix, distances: Array) -> Singles:
        return _linear(scores, self.slopes, self.offsets)


@dataclass(frozen=True)
class QuadraticDraws:
    """With a covariance for each class, the posterior looks the same in every whitened direction.

    Turn the first axis towards the curve: its log density is then offset − ½(stretch · distance − shift)².
    So each curve's draws have exactly the right distribution, and no matrix is drawn.
    """

    size_index: Annotated[Indices, Axes(N_DRAWS)]
    stretches: Annotated[Singles, Axes("classes", N_DRAWS)]
    shifts: Annotated[Singles, Axes("classes", N_DRAWS)]
    offsets: Annotated[Singles, Axes("classes", N_DRAWS)]

    @classmethod
    def sample(cls, posterior: Conjugate, dimensions: Indices, rng: np.random.Generator) -> "QuadraticDraws":
        stretches, shifts = np.empty((2, len(posterior.counts), len(dimensions)), np.float32)
        offsets = _log_frequencies(posterior, len(dimensions), rng)
        for draw, m in enumerate(dimensions):
            squares = rng.chisquare(posterior.freedom + m - 1 - np.arange(m)[:, None])
            noise = rng.standard_normal(squares.shape) / np.sqrt(posterior.precision)
            stretches[:, draw], shifts[:, draw] = np.sqrt(squares[0]), noise[0]
            offsets[:, draw] += (np.log(squares).sum(axis=0) - (noise[1:] ** 2).sum(axis=0)) / 2
            offsets[:, draw] -= posterior.half_log_determinants[:, m - 1]
        return cls(np.unique(dimensions, return_inverse=True)[1], stretches, shifts, offsets.astype(np.float32))

    def probabilities(self, scores: Matrix, distances: Array) -> Singles:
        return _quadratic(distances, self.size_index, self.stretches, self.shifts, self.offsets)


def _log_frequencies(posterior: Conjugate, n_draws: int, rng: np.random.Generator) -> Matrix:
    shapes = (posterior.counts + CLASS_STRENGTH)[:, None]
    return np.log(np.maximum(rng.standard_gamma(shapes, (len(shapes), n_draws)), 1e-30))


@compiled
def _linear(scores: Matrix, slopes: Singles, offsets: Singles) -> Singles:
    n_classes, n_draws = offsets.shape
    draws = np.empty((len(scores), n_classes, n_draws), np.float32)
    for i in range(len(scores)):
        for k in range(n_classes):
            for draw in range(n_draws):
                draws[i, k, draw] = offsets[k, draw]
            for j in range(len(slopes)):
                score = np.float32(scores[i, j])
                for draw in range(n_draws):
                    draws[i, k, draw] += score * slopes[j, k, draw]
        softmax_draws(draws[i])
    return draws


@compiled
def _quadratic(distances: Array, size_index: Indices, stretches: Singles, shifts: Singles, offsets: Singles) -> Singles:
    n_classes, n_draws = offsets.shape
    draws = np.empty((len(distances), n_classes, n_draws), np.float32)
    lengths = np.sqrt(distances).astype(np.float32)
    for i in range(len(distances)):
        for k in range(n_classes):
            for draw in range(n_draws):
                gap = lengths[i, k, np.uintp(size_index[draw])] * stretches[k, draw] - shifts[k, draw]
                draws[i, k, draw] = offsets[k, draw] - np.float32(0.5) * gap * gap
        softmax_draws(draws[i])
    return draws
