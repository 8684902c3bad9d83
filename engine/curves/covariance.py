"""The mean and covariance of the training curves, whether they are complete, have gaps, or are sparse."""

from dataclasses import replace

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.bases.bspline import bspline
from curvewise.engine.curves.imputation import DECAY_RANGE, Population
from curvewise.engine.curves.observations import Observations

MAX_RANK = 32
_SAMPLE_VALUES = 2_000_000
_GAP_ROUNDS = 12
_SPARSE_ROUNDS = 50
_PRIOR_CURVES = 10
"""The weight of the prior on a sparse covariance. Pairs of positions that no curve spans have nothing else."""


def sample_rows(n_curves: int, n_points: int, most: int = 1000) -> Indices:
    """Enough curves to learn from, so that the work does not grow with the rest."""
    size = min(most, max(_SAMPLE_VALUES // n_points, 30))
    if n_curves <= size:
        return np.arange(n_curves)
    return np.sort(np.random.default_rng(0).choice(n_curves, size, replace=False))


def from_complete(grid: Vector, rows: Matrix) -> Population:
    """Principal components of `rows` (curves, points), and the size and correlation of what they leave."""
    n_curves, n_points = rows.shape
    mean = rows.mean(axis=0)
    centred = rows - mean
    scale = float(np.sqrt(np.mean(centred**2)))
    if scale == 0:
        return _interpolating(grid, mean)
    centred /= scale
    rank = min(MAX_RANK, n_curves // 3, n_points // 2)
    variances, directions = _components(centred, rank + 1)
    rank = int(np.count_nonzero(variances[:rank] > 1e-10 * variances[0]))
    left = centred - (centred @ directions[:, :rank]) @ directions[:, :rank].T
    # A new curve leaves more than those to which the components were fitted.
    remainder = np.mean(left**2, axis=0) * (n_curves / max(n_curves - 1 - rank, 1)) ** 2 * n_points / (n_points - rank)
    spread = np.sqrt(0.8 * remainder + 0.2 * remainder.mean() + 1e-8)
    left /= spread
    correlation = np.sum(left[:, 1:] * left[:, :-1]) / max(np.sum(left[:, 1:] ** 2 + left[:, :-1] ** 2) / 2, 1e-6)
    decay = float(np.clip(-np.log(max(correlation, 0.01)), *DECAY_RANGE))
    loadings = directions[:, :rank] * np.sqrt(np.maximum(variances[:rank] - variances[rank], 0.0))
    return Population(grid, mean, scale * loadings, scale * spread, np.ones(rank), decay, loading_error=1 / n_curves)


def from_gaps(grid: Vector, points: Observations) -> Population:
    """Stochastic EM: draw what is missing, refit, and repeat. Filling in means instead would shrink the covariance."""
    points = points.select(sample_rows(len(points), len(grid)))
    lines = np.array([np.interp(grid, *points.curve(index)) for index in range(len(points))])
    seen = (grid >= points.first[:, None]) & (grid <= points.last[:, None])
    mean = np.average(lines, axis=0, weights=seen + 1e-6)
    rows, unknown = _interpolating(grid, mean).expect(points)
    rng = np.random.default_rng(0)
    for _ in range(_GAP_ROUNDS if unknown.any() else 0):
        rows = from_complete(grid, rows).draw(points, rng)
    population = from_complete(grid, rows)
    expected, _ = population.expect(points)
    kept, whole = ((part @ population.loadings).std(axis=0) for part in (expected, rows))
    reliability = np.divide(kept, whole, out=np.ones(len(kept)), where=kept < whole)
    return replace(population, reliability=reliability, roughness=float(np.sqrt(1 - unknown.mean())))


def from_sparse(grid: Vector, points: Observations) -> Population:
    """EM for curves that are random splines seen with noise (James, Hastie and Sugar 2000).

    Unlike a smoothed raw covariance, the result is always positive definite.
    """
    points = points.select(sample_rows(len(points), int(points.counts.mean()) + 1, most=2000))
    size = int(np.clip(min(np.median(points.counts), len(points.values) / 25) + 4, 5, 20))
    centre, scale = points.values.mean(), points.values.std() or np.abs(points.values).max() or 1.0
    values, design = (points.values - centre) / scale, _splines(points.positions, grid, size)
    grams = np.array([block.T @ block for block in np.split(design, points.offsets[1:-1])])
    moments = np.add.reduceat(design * values[:, None], points.offsets[:-1])
    owners, slopes = np.repeat(np.arange(len(points)), points.counts), np.diff(np.eye(size), axis=0)

    mean = pooled = np.linalg.solve(grams.sum(axis=0) + slopes.T @ slopes, moments.sum(axis=0))
    variance = np.mean((values - design @ pooled) ** 2) + 1e-8
    lags = np.subtract.outer(*[np.linspace(0.0, 1.0, size)] * 2)
    covariance = prior = 0.7 * variance * np.exp(-np.abs(lags) / 0.3)
    noise = 0.3 * variance
    for _ in range(_SPARSE_ROUNDS):
        precision = np.linalg.inv(covariance)
        unsure = np.linalg.inv(precision + grams / noise)
        splines = np.einsum("nab,nb->na", unsure, precision @ mean + moments / noise)
        misfit = values - np.einsum("ia,ia->i", design, splines[owners])
        noise = (misfit @ misfit + np.sum(unsure * grams) + 0.3 * variance) / (len(values) + 1)
        mean = (splines.sum(axis=0) + _PRIOR_CURVES * pooled) / (len(points) + _PRIOR_CURVES)
        scatter = (splines - mean).T @ (splines - mean) + unsure.sum(axis=0)
        covariance = (scatter + _PRIOR_CURVES * prior) / (len(points) + _PRIOR_CURVES)

    basis, factor = scale * _splines(grid, grid, size), np.linalg.cholesky(covariance)
    scores = np.linalg.solve(factor, (splines - mean).T)
    variances, axes = np.linalg.eigh(scores @ scores.T / len(points))
    spread, reliability = np.full(len(grid), scale * np.sqrt(noise)), np.sqrt(np.clip(variances, 0.0, 1.0))
    loadings = _signed(basis @ factor @ axes)
    return Population(grid, centre + basis @ mean, loadings, spread, reliability, 1.0, sparse=True)


def _interpolating(grid: Vector, mean: Vector) -> Population:
    """Knows only the mean, and joins a curve's departures from it by straight lines."""
    spread = np.full(len(grid), np.abs(mean).max() or 1.0)
    return Population(grid, mean, np.zeros((len(grid), 0)), spread, np.ones(0), DECAY_RANGE[0])


def _components(centred: Matrix, count: int) -> tuple[Vector, Matrix]:
    """The leading variances and unit directions, (points, count), from the smaller of the two Gram matrices."""
    wide = centred.shape[1] > len(centred)
    sums, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    sums, vectors = np.maximum(sums[::-1][:count], 1e-30), vectors[:, ::-1][:, :count]
    directions = centred.T @ vectors / np.sqrt(sums) if wide else vectors
    return sums / max(len(centred) - 1, 1), _signed(directions)


def _signed(directions: Matrix) -> Matrix:
    """An eigenvector's sign is arbitrary, but imputations depend on it."""
    return directions * np.where(np.linspace(1.0, 2.0, len(directions)) @ directions < 0, -1.0, 1.0)


def _splines(positions: Vector, grid: Vector, size: int) -> Matrix:
    return bspline(np.clip((positions - grid[0]) / (grid[-1] - grid[0]), 0.0, 1.0), size)
