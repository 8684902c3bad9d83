"""What `register` compares: a curve's peaks on an even grid, without its background, its noise or its units."""

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.curves.preprocessing.moments import cells, standardised

_FEWEST_STEPS = 48
_BACKGROUND = 6.0
"""What a blur of this many steps keeps is background."""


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
    """Shape (curves, length), with mean square 1. Large peaks are damped, so that small ones have a say too."""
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
