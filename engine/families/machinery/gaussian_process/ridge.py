"""Bayesian linear regression with a flat intercept. One eigendecomposition serves every noise level."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector

NOISE_LEVELS = 10.0 ** np.arange(-4.5, 1.6, 0.75)
"""Noise variances, as multiples of the prior variance of the function."""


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

    def unexplained(self) -> Matrix:
        """One minus each curve's leverage, (noises, curves)."""
        shrinkage = np.column_stack([self._shrinkage(noise) for noise in self.noises])
        blocks = np.array_split(self.vectors, 1 + len(self.vectors) // 1024)
        leverages = np.vstack([np.square(block, dtype=np.float64) @ shrinkage for block in blocks])
        return np.maximum(1 - 1 / len(self.vectors) - leverages.T, 1e-12)

    def held_out(self, targets: Matrix, folds: Indices | None) -> Array:
        """Exact predictions (noises, curves, targets) without each curve or, if they are given, each fold."""
        residuals = np.array([self.residuals(targets, noise) for noise in self.noises])
        if folds is None:
            return targets - residuals / self.unexplained()[:, :, None]
        for fold in np.unique(folds):
            rows = np.flatnonzero(folds == fold)
            part = np.column_stack([self.vectors[rows], np.full(len(rows), len(folds) ** -0.5)])
            gram = part.T @ part if len(rows) > part.shape[1] else None
            for errors, noise in zip(residuals, self.noises, strict=True):
                shrinkage = np.append(self._shrinkage(noise), 1.0)
                if gram is None:
                    errors[rows] = np.linalg.solve(np.eye(len(rows)) - (part * shrinkage) @ part.T, errors[rows])
                else:
                    errors[rows] += part @ np.linalg.solve(np.diag(1 / shrinkage) - gram, part.T @ errors[rows])
        return targets - residuals

    def slopes(self, targets: Matrix, noise: float) -> Matrix:
        """The posterior mean weights, (features, targets)."""
        rotated = _product(self.vectors.T, targets - targets.mean(axis=0)) / (self.eigenvalues + noise)[:, None]
        return _product(self.features.T, _product(self.vectors, rotated))

    def _shrinkage(self, noise: float) -> Vector:
        return self.eigenvalues / (self.eigenvalues + noise)


def _product(large: Array, small: Matrix) -> Matrix:
    """At the precision of the large matrix, which NumPy would otherwise copy."""
    return (large @ small.astype(large.dtype, copy=False)).astype(np.float64, copy=False)
