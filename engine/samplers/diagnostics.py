"""Rank-normalised split R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

Every function takes draws of shape (chains, draws, parameters) and gives one figure a parameter.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from curvewise.engine.arrays import Array, Vector
from curvewise.engine.numerics.compiler import compiled

# Parameters are taken a few at a time, so that the temporaries stay in the cache.
_BATCH_VALUES = 1 << 16


def convergence(draws: Array) -> tuple[Vector, Vector]:
    """R-hat, the larger of the bulk's and the tails', and the bulk effective sample size."""
    halves = _split(draws)
    count = halves[0].size
    # Ties share their mean rank, which may end in a half.
    scores = ndtri((np.arange(2 * count) / 2 + 1 - 3 / 8) / (count + 1 / 4))
    rhat, ess = np.empty(len(halves)), np.empty(len(halves))
    for start in range(0, len(halves), step := max(1, _BATCH_VALUES // count)):
        batch = halves[start : start + step]
        values = batch.reshape(len(batch), count)
        bulk, tails = (part.reshape(batch.shape) for part in _normalise(values, values.argsort(), scores))
        rhat[start : start + step] = np.maximum(_rhat(bulk), _rhat(tails))
        ess[start : start + step] = _ess(bulk)
    return rhat, ess


def mean_ess(draws: Array) -> Vector:
    """The effective sample size of the posterior mean."""
    return _ess(_split(draws))


def _split(draws: Array) -> Array:
    """Shape (parameters, 2 × chains, draws // 2)."""
    half = draws.shape[1] // 2
    by_parameter = np.moveaxis(draws, 2, 0)
    return np.ascontiguousarray(np.concatenate([by_parameter[..., :half], by_parameter[..., -half:]], axis=1), float)


@compiled
def _normalise(values: Array, order: Array, scores: Vector) -> tuple[Array, Array]:
    """Normal scores of the ranks of each row, and of its distances from the median."""
    bulk, tails, count = np.empty_like(values), np.empty_like(values), values.shape[1]
    ordered, distances, by_distance = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for row in range(len(values)):
        for i in range(count):
            ordered[i] = values[row, order[row, i]]
        _assign(ordered, order[row], scores, bulk[row])
        # The two sides of the median are already sorted by distance, so they only need merging.
        left, right = count // 2 - 1, count // 2
        median = (ordered[left] + ordered[right]) / 2
        for i in range(count):
            take_left = right == count or (left >= 0 and median - ordered[left] < ordered[right] - median)
            taken = left if take_left else right
            left, right = left - take_left, right + (not take_left)
            distances[i], by_distance[i] = abs(ordered[taken] - median), order[row, taken]
        _assign(distances, by_distance, scores, tails[row])
    return bulk, tails


@compiled
def _assign(ordered: Vector, places: Array, scores: Vector, out: Vector) -> None:
    first = 0
    while first < len(ordered):
        last = first
        while last + 1 < len(ordered) and ordered[last + 1] == ordered[first]:
            last += 1
        for i in range(first, last + 1):
            out[places[i]] = scores[first + last]
        first = last + 1


def _rhat(halves: Array) -> Vector:
    """√(((N − 1) W / N + B / N) / W), with W the variance within chains of N draws, and B / N that of their means."""
    length = halves.shape[2]
    within, between = halves.var(axis=2, ddof=1).mean(axis=1), halves.mean(axis=2).var(axis=1, ddof=1)
    # The floor keeps the figure finite for chains that never moved.
    return np.sqrt((length - 1) / length + between / np.maximum(within, 1e-12))


def _ess(halves: Array) -> Vector:
    """MN / τ for M chains of N draws, with τ = 1 + 2 Σ ρ_t (equations 10 to 13 of Vehtari and others).

    ρ_t = 1 − (W − autocovariance at lag t) / pooled variance, so chains that disagree count as correlated.
    """
    _, chains, length = halves.shape
    means = halves.mean(axis=2, keepdims=True)
    spectrum = fft.rfft(halves - means, padded := fft.next_fast_len(2 * length, real=True))
    autocovariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded)[:, :length] / length
    within = autocovariance[:, :1] * length / (length - 1)
    pooled = autocovariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (within - autocovariance) / np.maximum(pooled, 1e-300)
    correlation[:, 0] = 1
    # Geyer's initial monotone sequence: pairs of lags are summed while they stay positive, and never rise.
    n_pairs = max((length - 1) // 2, 1)
    pairs = correlation[:, 0 : 2 * n_pairs : 2] + correlation[:, 1 : 2 * n_pairs : 2]
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    kept[:, -1] = False
    next_even = np.take_along_axis(correlation, 2 * kept.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) - 1 + np.maximum(next_even, 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
