"""The normal-inverse-Wishart posterior of class means and covariances, and its Student-t predictives.

On m scores, Σ ~ IW(m + 1 + c, c·D) has mean D, the diagonal of the pooled covariance, and is worth c curves;
μ | Σ ~ N(0, Σ / κ₀). The posterior on the first m scores is then a margin of that on all of them, so one
Cholesky factor serves every m: distances and determinants are running sums.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy.special import gammaln

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

MEAN_STRENGTH = 0.05
"""κ₀: the prior on a class mean is worth this many curves."""
CLASS_STRENGTH = 0.25
"""Each class's share of the Dirichlet prior on class frequencies."""


@dataclass(frozen=True)
class Conjugate:
    """`whiteners` are the inverse Cholesky factors of Λₙ: one that all classes share, or one for each."""

    counts: Annotated[Vector, Axes("classes")]
    means: Annotated[Matrix, Axes("classes", "scores")]
    whiteners: Annotated[Matrix, Axes("covariances", "scores", "scores")]
    strength: float

    def __post_init__(self) -> None:
        if len(self.whiteners) not in (1, len(self.counts)) or self.counts.min() < 0 or self.strength <= 0:
            raise ValueError("the posterior needs one covariance or one a class, and positive counts")

    @classmethod
    def fit(cls, scores: Matrix, labels: Indices, n_classes: int, strength: float, shared: bool) -> "Conjugate":
        """μₙ = Σx / κₙ, and Λₙ = c·D + Σ (x − μₙ)(x − μₙ)ᵀ + κ₀ μₙμₙᵀ, summed over the classes if `shared`."""
        counts = np.bincount(labels, minlength=n_classes).astype(np.float64)
        parts = [scores[labels == k] for k in range(n_classes)]
        means = np.array([part.sum(axis=0) for part in parts]) / (counts + MEAN_STRENGTH)[:, None]
        scatter = np.zeros((1 if shared else n_classes, scores.shape[1], scores.shape[1]))
        for k, (part, mean) in enumerate(zip(parts, means, strict=True)):
            scatter[k % len(scatter)] += (part - mean).T @ (part - mean) + MEAN_STRENGTH * np.outer(mean, mean)
        # One curve's worth of the total variance, which is 1, keeps D positive when the classes have no spread.
        pooled = (np.einsum("kii->i", scatter) + 1) / (len(labels) - np.count_nonzero(counts) + 1)
        whiteners = np.tril(np.linalg.inv(np.linalg.cholesky(scatter + strength * np.diag(pooled))))
        return cls(counts, means, whiteners, strength)

    @property
    def shared(self) -> bool:
        return len(self.whiteners) == 1

    @cached_property
    def freedom(self) -> Vector:
        """Degrees of freedom of each class's Student-t, νₙ − m + 1."""
        return self.strength + 2 + (np.full_like(self.counts, self.counts.sum()) if self.shared else self.counts)

    @cached_property
    def precision(self) -> Vector:
        """κₙ of each class."""
        return self.counts + MEAN_STRENGTH

    @cached_property
    def white_means(self) -> Matrix:
        return np.matvec(self.whiteners, self.means)

    @cached_property
    def half_log_determinants(self) -> Matrix:
        """½ log |Λₙ| on the first m scores, (covariances, scores)."""
        return -np.cumsum(np.log(np.einsum("kii->ki", self.whiteners)), axis=1)

    def distances(self, scores: Matrix, dimensions: Indices) -> Array:
        """Squared distances in the metric Λₙ⁻¹ from each class mean, (curves, classes, dimensions)."""
        return _distances(np.ascontiguousarray(scores), self.whiteners, self.white_means, dimensions)

    def student(self, dimensions: Indices) -> "Student":
        determinants = self.half_log_determinants[:, dimensions - 1]
        return Student.of(self.counts[:, None], self.freedom[:, None], dimensions, determinants)

    def leave_one_out(self, scores: Matrix, label: int, dimensions: Indices) -> Array:
        """log P(class, scores) for training curves of one class, each left out, as (curves, classes, dimensions).

        Without a curve x of class l, its mean moves away, so that x − μ_l grows by the factor a = κ_l / (κ_l − 1),
        and Λₙ loses a·rrᵀ, with r = x − μ_l. In coordinates where Λₙ = I, Sherman and Morrison's formula gives
        gᵀΛ⁻¹g = gᵀg + a (gᵀr)² / (1 − a rᵀr) for any gap g, and |Λ| falls by the factor 1 − a rᵀr.
        """
        own = np.arange(len(self.counts)) == label
        loses_curve = (own | self.shared)[:, None]
        inflation = self.precision[label] / (self.precision[label] - 1)
        gaps = np.matvec(self.whiteners, scores[:, None, :]) - self.white_means
        removed = gaps[:, own]
        gaps[:, own] *= inflation

        def dot(left: Array, right: Array) -> Array:
            """Over the first m scores, for each m in `dimensions`."""
            return np.cumsum(left * right, axis=2)[:, :, dimensions - 1]

        volume_left = np.maximum(1 - inflation * dot(removed, removed), 1e-12)
        distances = dot(gaps, gaps) + loses_curve * inflation * dot(gaps, removed) ** 2 / volume_left
        determinants = self.half_log_determinants[:, dimensions - 1] + loses_curve * np.log(volume_left) / 2
        counts, freedom = (self.counts - own)[:, None], self.freedom[:, None] - loses_curve
        return Student.of(counts, freedom, dimensions, determinants).log_joint(distances)


@dataclass(frozen=True)
class Student:
    """Class frequency times Student-t density, as a function of the squared distance d in the metric Λₙ⁻¹.

    With m scores, ν degrees of freedom and s = κₙ / (κₙ + 1), the density is
    Γ((ν + m) / 2) / Γ(ν / 2) · (s / π)^(m / 2) · |Λₙ|^−½ · (1 + s d)^−(ν + m) / 2
    (Gelman and others, Bayesian Data Analysis, section 3.6).
    """

    constant: Array
    power: Array
    shrinkage: Array

    @classmethod
    def of(cls, counts: Array, freedom: Array, dimensions: Indices, half_log_determinants: Array) -> "Student":
        shrinkage = (counts + MEAN_STRENGTH) / (counts + MEAN_STRENGTH + 1)
        power = (freedom + dimensions) / 2
        constant = gammaln(power) - gammaln(freedom / 2) + dimensions / 2 * np.log(shrinkage / np.pi)
        return cls(constant + np.log(counts + CLASS_STRENGTH) - half_log_determinants, power, shrinkage)

    def log_joint(self, distances: Array) -> Array:
        return self.constant - self.power * np.log1p(self.shrinkage * distances)


@compiled
def _distances(scores: Matrix, whiteners: Array, white_means: Matrix, dimensions: Indices) -> Array:
    n_classes, n_scores = white_means.shape
    distances = np.empty((len(scores), n_classes, len(dimensions)))
    white, running = np.empty(n_scores), np.empty(n_scores)
    for i in range(len(scores)):
        for k in range(n_classes):
            for j in range(n_scores if k < len(whiteners) else 0):
                product = 0.0
                for other in range(j + 1):
                    product += whiteners[k, j, other] * scores[i, other]
                white[j] = product
            distance = 0.0
            for j in range(n_scores):
                distance += (white[j] - white_means[k, j]) ** 2
                running[j] = distance
            for size in range(len(dimensions)):
                distances[i, k, size] = running[dimensions[size] - 1]
    return distances
