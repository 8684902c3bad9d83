"""`register`: move each curve's peaks to where the training mean has them.

Each stretch of a curve may lag by a little more or less than the one before, at a
price, and dynamic programming finds the cheapest path of lags, as in correlation-optimised warping (Nielsen,
Carstensen and Smedsgaard 1998). A stretch is wider than a peak, so peaks are moved rather than reshaped.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import fft

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.preprocessing.outlines import blurred, outline_length, outlines, resampled
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes, stored

_MOST_LAG = 0.2
"""As a share of the span."""
_REACH = 80
"""The most steps by which a stretch's lag may differ from the whole curve's. It keeps the cost linear in the points."""
_STRETCH = 4
"""In steps of an outline, as are all lengths below. A peak is about four steps wide at half its height."""
_LEAST_PRICE, _PRICE = 0.05, 4.0
"""Of changing the lag by one step: the least, and more in proportion to the mean square that no path explains."""
_DISTANCE_PRICE = 1.0
_FEWEST_POINTS = 8
_CURVES_TO_LEARN_FROM = 100


@stored("register")
@dataclass(frozen=True)
class Registration:
    """`template` is the mean outline of the training curves, once they are aligned with each other."""

    grid: Annotated[Vector, Axes("step_points")]
    template: Annotated[Vector, Axes("outline_steps")]

    def __post_init__(self) -> None:
        if len(self.grid) < 2 or (np.diff(self.grid) <= 0).any() or len(self.template) < 2:
            raise ValueError("the grid must ascend, and the template must span it")

    @classmethod
    def learn(cls, grid: Vector, rows: Matrix) -> "Registration":
        """The plain mean of shifted peaks is a blur, so start from the most typical curve, and align and average."""
        rows = rows[:: -(-len(rows) // _CURVES_TO_LEARN_FROM)]
        if len(grid) < _FEWEST_POINTS:
            return cls(grid, np.zeros(2))
        shapes = outlines(grid, rows, outline_length(grid, rows))
        step = cls(grid, shapes[np.argmax(np.round(shapes @ shapes.mean(axis=0), 6))])
        for _ in range(3):
            lags = np.array([step._lags(shape) for shape in shapes])
            # Peaks belong where they lie on average, not where the first template happened to have them.
            steps = step._steps
            centred = np.interp(steps, np.maximum.accumulate(steps + lags.mean(axis=0)), steps)
            places = [centred + np.interp(centred, steps, lag) for lag in lags]
            aligned = [resampled(steps, shape, at) for shape, at in zip(shapes, places, strict=True)]
            step = replace(step, template=np.array(aligned).mean(axis=0).round(4))
        return step

    def apply(self, rows: Matrix) -> Matrix:
        if not self.template.any():
            return rows
        places = (self.grid - self.grid[0]) / (self.grid[-1] - self.grid[0]) * self._steps[-1]
        result = np.empty(rows.shape)
        for row, out in zip(rows, result, strict=True):
            (shape,) = outlines(self.grid, row[None], len(self.template))
            out[:] = resampled(places, row, places + np.interp(places, self._steps, self._lags(shape)))
        return result

    @cached_property
    def _steps(self) -> Vector:
        return np.arange(len(self.template), dtype=float)

    def _shift(self, shape: Vector, most: int) -> int:
        """The lag of greatest cross-correlation, up to `most`."""
        length = fft.next_fast_len(2 * len(shape), real=True)
        correlation = fft.irfft(fft.rfft(shape, length) * fft.rfft(self.template, length).conj(), length)
        lags = np.arange(-most, most + 1)
        return int(lags[correlation[lags].argmax()])

    def _lags(self, shape: Vector) -> Vector:
        """u at each step, such that shape(t + u) is close to template(t)."""
        if not shape.any():
            return np.zeros(len(shape))
        most = int(_MOST_LAG * len(shape))
        reach = min(most, _REACH)
        shift = int(np.clip(self._shift(shape, most), reach - most, most - reach)) if most > reach else 0
        choices = np.arange(shift - reach, shift + reach + 1)
        # Of paths that fit about equally well, as in a periodic curve, the one that moves least wins.
        misfits, far = _misfits(shape, self.template, choices), _DISTANCE_PRICE * (choices / most) ** 2
        loose = _cheapest_path(misfits + far, _LEAST_PRICE)
        left_over = misfits[np.arange(len(misfits)), loose].mean() / _STRETCH
        path = choices[_cheapest_path(misfits + far, _LEAST_PRICE + _PRICE * left_over)]
        stretches = np.arange(len(misfits))
        lags = coarse = np.interp(self._steps, (stretches + 0.5) * _STRETCH - 0.5, path)
        for _ in range(3):
            # Gauss–Newton knows only the slope, which misleads it where the curve has a peak that the template lacks.
            lags = np.clip(self._refined(shape, lags, left_over), coarse - 1, coarse + 1)
        return np.maximum.accumulate(self._steps + lags) - self._steps

    def _refined(self, shape: Vector, lags: Vector, left_over: float) -> Vector:
        """One Gauss–Newton step within a window about each place (Lucas and Kanade 1981), for parts of a step.

        With g the template, r the misfit and ⟨⟩ the window's mean, the new lag is ⟨g′² u − g′ r⟩ / ⟨g′²⟩. Where the
        window holds no peak, a much wider one decides.
        """
        slope = np.gradient(self.template)
        moved = resampled(self._steps, shape, self._steps + lags)
        gain = blurred(moved * self.template, _STRETCH) / (blurred(self.template**2, _STRETCH) + 1e-3)
        misfit, slope = moved - gain * self.template, np.maximum(gain, 0) * slope
        pull, weight = slope**2 * lags - slope * misfit, slope**2
        doubt = 0.1 * left_over + 1e-4
        wide = (blurred(pull, 4 * _STRETCH) + 1e-6 * lags) / (blurred(weight, 4 * _STRETCH) + 1e-6)
        return (blurred(pull, _STRETCH) + doubt * wide) / (blurred(weight, _STRETCH) + doubt)


@compiled
def _misfits(shape: Vector, template: Vector, lags: Indices) -> Matrix:
    """Σ (shape(t + lag) − template(t))² over each stretch and half of its neighbours, as (stretches, lags)."""
    length = len(template)
    misfits = np.zeros((-(-length // _STRETCH), len(lags)))
    for stretch in range(len(misfits)):
        start = stretch * _STRETCH - _STRETCH // 2
        for t in range(max(start, 0), min(start + 2 * _STRETCH, length)):
            for lag in range(len(lags)):
                at = min(max(t + lags[lag], 0), length - 1)
                misfits[stretch, lag] += (shape[at] - template[t]) ** 2 / 2
    return misfits


@compiled
def _cheapest_path(misfits: Matrix, price: float) -> Indices:
    """The column for each row that minimises Σ misfit + price Σ |change|, with changes of at most 2 (Viterbi)."""
    stretches, lags = misfits.shape
    costs, previous = np.empty((stretches, lags)), np.empty((stretches, lags), np.int64)
    for stretch in range(stretches):
        for lag in range(lags):
            least, previous[stretch, lag] = 0.0 if stretch == 0 else np.inf, lag
            for other in range(max(lag - 2, 0), min(lag + 3, lags) if stretch else 0):
                cost = costs[stretch - 1, other] + price * abs(lag - other)
                if cost < least:
                    least, previous[stretch, lag] = cost, other
            costs[stretch, lag] = least + misfits[stretch, lag]
    path, last = np.empty(stretches, np.int64), 0
    for lag in range(lags):
        last = lag if costs[-1, lag] < costs[-1, last] else last
    for stretch in range(stretches - 1, -1, -1):
        path[stretch], last = last, previous[stretch, last]
    return path
