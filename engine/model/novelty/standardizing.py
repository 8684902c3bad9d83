"""The centre and spread of held-out measures, which a few wrecked training curves must not sway."""

import numpy as np

from curvewise.engine.arrays import Matrix, Vector

TRIMMED = 0.02
FEWEST_TO_TRIM = 10


def winsorized(measures: Matrix) -> Matrix:
    """Each column with its most extreme values, at either end, pulled in to the next."""
    count = max(round(TRIMMED * len(measures)), 1) if len(measures) >= FEWEST_TO_TRIM else 0
    ascending = np.sort(measures, axis=0)
    return np.clip(measures, ascending[count], ascending[-1 - count])


def centre_and_spread(measures: Matrix) -> tuple[Vector, Vector]:
    tame = winsorized(measures)
    return tame.mean(axis=0), tame.std(axis=0, ddof=1 if len(tame) > 1 else 0)
