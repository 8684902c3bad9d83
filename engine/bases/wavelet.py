"""Orthonormal periodic wavelets: Daubechies' least asymmetric, with four vanishing moments.

Stopping the usual sequence partway through a level would resolve the left of [0, 1] more finely than the right.
Instead J = m·2ˡ, with m odd, gives m scaling functions and l whole levels of wavelets, coarsest first.
"""

from functools import cache

import numpy as np

from curvewise.engine.arrays import Matrix, Vector

_CASCADE_LEVEL = 12


def wavelet(positions: Vector, size: int) -> Matrix:
    count = size // (size & -size)
    levels = [_translates(positions, count, detail=False)]
    while count < size:
        levels.append(_translates(positions, count, detail=True))
        count *= 2
    return np.hstack(levels)


def _translates(positions: Vector, count: int, detail: bool) -> Matrix:
    """√count f(count·t − k) for k < count, wrapped round [0, 1]."""
    scaling, mother, support = _cascade()
    result, rows = np.zeros((len(positions), count)), np.arange(len(positions))
    cell, offset = np.divmod(positions * count, 1)
    for shift in range(round(support[-1])):
        values = np.interp(offset + shift, support, mother if detail else scaling)
        result[rows, (cell.astype(int) - shift) % count] += values
    return result * np.sqrt(count)


@cache
def _cascade() -> tuple[Vector, Vector, Vector]:
    import pywt

    scaling, mother, support = pywt.Wavelet("sym4").wavefun(level=_CASCADE_LEVEL)
    return scaling, mother, support
