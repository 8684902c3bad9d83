"""Bayesian linear regression with a flat intercept. One eigendecomposition serves every noise level."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector

NOISE_LEVELS = 10.0 ** np.arange(-4.5, 1.6, 0.75)
"""Noise variances, as multiples of the prior variance of the function."""
ROWS_AT_ONCE = 1024


@dataclass(frozen=True)
class Ridge:
    """Centred `features` have the Gram matrix `vectors` · diag(`eigenvalues`) · `vectors`ᵀ."""

    features: Array
    vectors: Array
    eigenvalues: Vector
    noises: Vector

    @classmethod
    def decompose(cls, centred: Array) -> "Ridge":
        """Works on the smaller side, so the cost is linear in the curves once they outnumber the features."""
        dual = len(centred) <= centred.shape[1]
        gram = centred @ centred.T if dual else centred.T @ centred
        variance = float(np.trace(gram)) / len(centred)
        eigenvalues, vectors = np.linalg.eigh(gram.astype(np.float64, copy=False))
        rounding = float(np.finfo(centred.dtype).eps) * max(eigenvalues[-1], 1.0)
        kept = eigenvalues > rounding
        eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
        if not dual:
            vectors = centred @ (vectors / np.sqrt(eigenvalues)).astype(centred.dtype)
        return cls(centred, vectors, eigenvalues, np.maximum(variance * NOISE_LEVELS, 10 * rounding + 1e-9))

    def residuals(self, targets: Matrix, noise: float) -> Matrix:
        centred = targets - targets.mean(axis=0)
        shrunk = _product(self.vectors.T, centred) * self._shrinkage(noise)[:, None]
        return centred - _product(self.vectors, shrunk)

    @cached_property
    def unexplained(self) -> Matrix:
        """One minus each curve's leverage, (noises, curves)."""
        shrinkage = np.column_stack([self._shrinkage(noise) for noise in self.noises])
        blocks = np.array_split(self.vectors, 1 + len(self.vectors) // ROWS_AT_ONCE)
        leverages = np.vstack([np.square(block, dtype=np.float64) @ shrinkage for block in blocks])
        return np.maximum(1 - 1 / len(self.vectors) - leverages.T, 1e-12)

    def held_out(self, targets: Matrix, groups: Indices | None) -> Array:
        """Exact predictions (noises, curves, targets) without each curve or, if they are given, each group.

        The fit is Hy, with the hat matrix H = 11ᵀ/n + V diag(λ / (λ + noise)) Vᵀ. Leaving out the rows g turns their
        residuals e_g into (I − H_gg)⁻¹ e_g, which for one curve is e / (1 − leverage) (Cook and Weisberg 1982, §3.6).
        """
        centred = targets - targets.mean(axis=0)
        rotated = _product(self.vectors.T, centred)
        predictions = np.empty((len(self.noises), *targets.shape), np.float32)
        for level, noise in enumerate(self.noises):
            shrinkage = self._shrinkage(noise)
            residuals = centred - _product(self.vectors, rotated * shrinkage[:, None])
            if groups is None:
                residuals /= self.unexplained[level][:, None]
            else:
                for rows in _groups_by_size(groups):
                    # The intercept is one more eigenvector, which is never shrunk.
                    intercept = np.full((*rows.shape, 1), len(groups) ** -0.5)
                    root = np.concatenate([self.vectors[rows] * np.sqrt(shrinkage), intercept], axis=2)
                    residuals[rows] = _without_block(root, residuals[rows])
            predictions[level] = targets - residuals
        return predictions

    def slopes(self, targets: Array, noises: Vector) -> Matrix:
        """The posterior mean weights Xᵀ(XXᵀ + noise · I)⁻¹y, (features, targets), summed over the `noises`.

        `targets` has shape (noises, curves, targets).
        """
        rotated = sum(
            _product(self.vectors.T, own - own.mean(axis=0)) / (self.eigenvalues + noise)[:, None]
            for own, noise in zip(targets, noises, strict=True)
        )
        return _product(self.features.T, _product(self.vectors, np.asarray(rotated)))

    def _shrinkage(self, noise: float) -> Vector:
        return self.eigenvalues / (self.eigenvalues + noise)


def _groups_by_size(groups: Indices) -> Iterator[Indices]:
    """The rows of groups of one size, (groups, size), in lots of about ROWS_AT_ONCE."""
    sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
    for size in np.unique(sizes[sizes > 0]):
        rows = order[sizes[groups[order]] == size].reshape(-1, size)
        yield from np.array_split(rows, min(1 + rows.size // ROWS_AT_ONCE, len(rows)))


def _without_block(root: Array, residuals: Array) -> Array:
    """(I − UUᵀ)⁻¹ e for each group, solved on the smaller side: by Woodbury's identity it is e + U(I − UᵀU)⁻¹Uᵀe."""
    size, rank = root.shape[1:]
    if size <= rank:
        return np.linalg.solve(np.eye(size) - root @ root.mT, residuals)
    return residuals + root @ np.linalg.solve(np.eye(rank) - root.mT @ root, root.mT @ residuals)


def _product(large: Array, small: Matrix) -> Matrix:
    """At the precision of the large matrix, which NumPy would otherwise copy."""
    return (large @ small.astype(large.dtype, copy=False)).astype(np.float64, copy=False)
