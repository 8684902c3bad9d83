"""The peer: piecewise direct standardisation (Wang, Veltkamp and Kowalski 1991), tuned by leaving out pairs."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from curvewise.engine import Matrix

HALF_WINDOWS = (0, 2, 5, 10)
RIDGES = (1e-4, 1e-2, 1.0)


def tuned(target: Matrix, source: Matrix) -> Callable[[Matrix], Matrix]:
    """Row i of each is the same sample."""

    def held_out_error(choice: tuple[int, float]) -> float:
        rests = ~np.eye(len(target), dtype=bool)
        errors = [_fit(target[rest], source[rest], *choice)(target[~rest]) - source[~rest] for rest in rests]
        return float(np.mean(np.square(errors)))

    return _fit(target, source, *min(product(HALF_WINDOWS, RIDGES), key=held_out_error))


def _fit(target: Matrix, source: Matrix, half: int, ridge: float) -> Callable[[Matrix], Matrix]:
    """A ridge regression of each of the source's points on a window of the target's, solved in the dual."""

    def windows(values: Matrix) -> Matrix:
        padded = np.pad(values - target.mean(axis=0), ((0, 0), (half, half)))
        return sliding_window_view(padded, 2 * half + 1, axis=1).swapaxes(0, 1)

    design, mean = windows(target), source.mean(axis=0)
    gram = design @ design.mT
    penalty = (ridge * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-300) * np.eye(len(target))
    slopes = design.mT @ np.linalg.solve(gram + penalty, (source - mean).T[:, :, None])
    return lambda values: (windows(values) @ slopes)[:, :, 0].T + mean
