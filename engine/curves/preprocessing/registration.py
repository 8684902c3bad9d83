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

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.preprocessing.normalization import cells, standardised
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

_FEWEST_STEPS = 48
_BACKGROUND = 6.0
"""What a blur of this many steps keeps is background."""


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


def outline_length(grid: Vector, rows: Matrix) -> int:
    """The number of steps at which a typical peak is about four steps wide at half its height.

    The mean square of x(t − h) − 2x(t) + x(t + h) is level in h for noise, grows as h⁴ for what is much wider than h,
    and stops growing once h passes the peaks' width. So, less the noise, its ratio to h^1.5 is greatest about there.
    """
    shapes, _ = standardised(rows, cells(grid))
    lags = np.unique(np.geomspace(1, max(3 * len(grid) // _FEWEST_STEPS, 2), 24).round().astype(int))
    bends = [np.mean((shapes[:, : -2 * h] - 2 * shapes[:, h:-h] + shapes[:, 2 * h :]) ** 2, axis=0) for h in lags]
    best = np.argmax(
        np.round([(bend.mean() - bends[0].mean()) / h**1.5 for h, bend in zip(lags, bends, strict=True)], 12)
    )
    # On an uneven grid, what counts is the spacing where the peaks are.
    spacings = (grid[2 * lags[best] :] - grid[: -2 * lags[best]]) / (2 * lags[best]) / (grid[-1] - grid[0])
    points = 1 / np.exp(np.average(np.log(spacings), weights=bends[best] + 1e-12))
    length = max(min(3 / lags[best], 1) * points, min(_FEWEST_STEPS, len(grid) - 1))
    return round(min(length, 4 * len(grid)) + 0.01) + 1


def outlines(grid: Vector, rows: Matrix, length: int) -> Matrix:
    """What `register` compares: a curve's peaks on an even grid, without its background, its noise or its units.

    Shape (curves, length), with mean square 1. Large peaks are damped, so that small ones have a say too.
    """
    even = _on_even_grid(grid, standardised(rows, cells(grid))[0], length)
    # Twice, so that a background's curvature goes as well as its level.
    peaks = even - blurred(even, _BACKGROUND)
    peaks = blurred(peaks - blurred(peaks, _BACKGROUND), 0.7)
    damped = np.arcsinh(_unit_size(peaks))
    # Rounded, so that a change of units cannot tip the choice between two paths that are equally good.
    return np.round(_unit_size(damped), 4)


def blurred(values: Array, width: float) -> Array:
    """A Gaussian blur along the last axis. The ends are held."""
    from scipy.ndimage import gaussian_filter1d  # Slow to import, and few models need it.

    return gaussian_filter1d(values, width, mode="nearest")


def resampled(grid: Vector, values: Vector, places: Vector) -> Vector:
    """Cubic Hermite interpolation, which flattens a narrow peak far less than a straight line. The ends are held."""
    places = np.clip(places, grid[0], grid[-1])
    left = np.minimum(np.searchsorted(grid, places, side="right") - 1, len(grid) - 2)
    slopes, width = np.gradient(values - values[0], grid), grid[left + 1] - grid[left]
    share, rise = (places - grid[left]) / width, values[left + 1] - values[left]
    bow = (1 - share) * (slopes[left] * width - rise) - share * (slopes[left + 1] * width - rise)
    return values[left] + share * rise + share * (1 - share) * bow


def _on_even_grid(grid: Vector, rows: Matrix, length: int) -> Matrix:
    """Each curve's mean over `length` equal cells, centred on points from one end of the grid to the other."""
    places = (grid - grid[0]) / (grid[-1] - grid[0]) * (length - 1)
    edges = np.clip(np.arange(length + 1) - 0.5, 0, length - 1)
    left = np.minimum(np.searchsorted(places, edges, side="right") - 1, len(grid) - 2)
    widths, into = np.diff(places), edges - places[left]
    areas = np.pad(np.cumsum((rows[:, 1:] + rows[:, :-1]) / 2 * widths, axis=1), ((0, 0), (1, 0)))
    slopes = (rows[:, left + 1] - rows[:, left]) / widths[left]
    return np.diff(areas[:, left] + into * (rows[:, left] + slopes * into / 2), axis=1) / np.diff(edges)


def _unit_size(rows: Matrix) -> Matrix:
    sizes = np.sqrt(np.square(rows, order="C").mean(axis=1, keepdims=True))
    return np.divide(rows, sizes, out=np.zeros(rows.shape), where=sizes > 1e-9)
