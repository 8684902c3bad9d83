"""Cubic B-splines on equally spaced knots, with the end knots repeated so that the functions sum to 1."""

import numpy as np

from curvewise.engine.arrays import Matrix, Vector


def bspline(positions: Vector, size: int) -> Matrix:
    """With fewer than four functions, the degree falls to `size` − 1."""
    # SciPy's interpolation package is slow to load, and a server may never need it.
    from scipy.interpolate import BSpline

    degree = min(3, size - 1)
    knots = np.pad(np.linspace(0, 1, size - degree + 1), degree, mode="edge")
    return BSpline.design_matrix(positions, knots, degree).toarray()
