"""`smooth` and `derivative`: Savitzky–Golay filters, on a grid of any spacing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy.sparse import csr_array

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.stored import Axes, stored

WINDOWS = (5, 7, 9, 11, 15, 21, 31, 45, 65)
_BLOCK = 4096


@stored("local_polynomial")
@dataclass(frozen=True)
class LocalPolynomial:
    """The derivative of order `order`, at each point, of a polynomial fitted to the `window` points around it."""

    grid: Annotated[Vector, Axes("step_points")]
    order: int
    window: int

    def __post_init__(self) -> None:
        if not 0 <= self.order <= 3 or not self.order < self.window <= min(len(self.grid), 3 * WINDOWS[-1]):
            raise ValueError("the order or the window is out of range")
        if (np.diff(self.grid) <= 0).any():
            raise ValueError("the grid must ascend")

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix, order: int = 0) -> "LocalPolynomial":
        """Take the window that best predicts each point of the training curves from its neighbours."""
        centres = np.unique(np.linspace(0, len(grid) - 1, 256).round().astype(np.int64))
        rows = rows[:: -(-len(rows) // 100)]
        rows = rows - rows[:, :1]
        widest = max(len(grid) // 6 * 2 + 1, 7)
        windows = [window for window in WINDOWS if _degree(order) + 2 <= window <= widest]
        errors = []
        for window in windows:
            places, weights = _weights(grid, centres, min(window, len(grid)), _degree(order), 0, leave_out=True)
            errors.append(np.mean((np.einsum("ncw,cw->nc", rows[:, places], weights) - rows[:, centres]) ** 2))
        best = windows[int(np.argmax(np.array(errors) <= 1.001 * min(errors) + 1e-12 * np.mean(rows**2)))]
        # Each derivative amplifies noise, so it needs a wider window than the curve itself does.
        return cls(grid, order, min(best + 2 * (best * order // 3), widest, len(grid)))

    def apply(self, rows: Matrix) -> Matrix:
        # Without its level, a flat curve has a derivative of exactly zero.
        level = rows[:, :1]
        result = (self._operator @ (rows - level).T).T
        return result if self.order else result + level

    @cached_property
    def _operator(self) -> csr_array:
        size = len(self.grid)
        blocks = np.split(np.arange(size), range(_BLOCK, size, _BLOCK))
        parts = [_weights(self.grid, centres, self.window, _degree(self.order), self.order) for centres in blocks]
        places, weights = (np.concatenate(part).ravel() for part in zip(*parts, strict=True))
        return csr_array((weights, places, np.arange(size + 1) * self.window), shape=(size, size))


def _degree(order: int) -> int:
    return max(2, order + 1)


def _weights(
    grid: Vector, centres: Indices, window: int, degree: int, order: int, leave_out: bool = False
) -> tuple[Indices, Matrix]:
    """The points in each centre's window, and their weights: both (centres, window)."""
    places = np.clip(centres - window // 2, 0, len(grid) - window)[:, None] + np.arange(window)
    lags = grid[places] - grid[centres, None]
    reach = np.abs(lags).max(axis=1, keepdims=True)
    design = (lags / reach)[:, :, None] ** np.arange(min(degree, window - 1) + 1)
    if leave_out:
        design[places == centres[:, None]] = 0.0
    return places, np.linalg.pinv(design, rtol=1e-10)[:, order] * math.factorial(order) / reach**order
