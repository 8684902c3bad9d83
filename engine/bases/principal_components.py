"""Principal components. On rows weighted by `engine.scaling`, they are the functional ones."""

import numpy as np

from curvewise.engine.arrays import Matrix, Vector

NEGLIGIBLE = 1e-11
"""A variance below this share of the first one is within the rounding of a Gram matrix."""
EXACT_SIDE = 1200


def principal_components(centred: Matrix, most: int) -> tuple[Matrix, Vector]:
    """Up to `most` orthonormal directions, (components, columns), with their variances, largest first."""
    n_rows, n_columns = centred.shape
    if min(n_rows, n_columns) > max(EXACT_SIDE, 3 * most):
        subspace = _leading_subspace(centred, 2 * most + 10)
        directions, variances = principal_components(centred @ subspace, most)
        return directions @ subspace.T, variances
    squares, vectors = np.linalg.eigh(centred.T @ centred if n_columns <= n_rows else centred @ centred.T)
    kept = np.flatnonzero(squares > NEGLIGIBLE * max(squares[-1], 1e-200))[::-1][:most]
    squares, vectors = squares[kept], vectors[:, kept].T
    directions = vectors if n_columns <= n_rows else vectors @ centred / np.sqrt(squares)[:, None]
    # An eigenvector's sign is arbitrary, and would otherwise turn on rounding.
    signs = np.where(directions @ np.cos(np.arange(n_columns)) < 0, -1.0, 1.0)
    return np.ascontiguousarray(directions * signs[:, None]), squares / n_rows


def _leading_subspace(centred: Matrix, size: int) -> Matrix:
    """Subspace iteration (Halko, Martinsson and Tropp 2011), whose cost is linear in both rows and columns."""
    subspace = np.random.default_rng(0).standard_normal((centred.shape[1], size))
    for _ in range(3):
        subspace = np.linalg.qr(centred.T @ np.linalg.qr(centred @ subspace)[0])[0]
    return subspace
