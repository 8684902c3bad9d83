"""Views of a curve as a point in a few dozen dimensions, where `kernel` measures distances.

One view is its principal components. The other is built on the mean, spread and extremes of the curve, its derivatives
and its spectrum, over ever shorter intervals. That is the idea of QUANT (Dempster, Schmidt and Webb 2024), with
summaries that need no sorting.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Singles
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.layout import Layout, Scaling
from curvewise.engine.features.series import Filter, Series
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.quantization import Quantized, dequantized
from curvewise.engine.stored import Axes, stored

FILTERS = (Filter(), Filter(1, 0.03), Filter(2, 0.05))
MOST_DEPTH = 5

MOST_DIMENSIONS = 64
RESOLUTION = 1e-4
"""A summary that varies by less, in a series of variance 1, is mostly rounding and is not magnified."""


@dataclass(frozen=True)
class Summaries:
    channels: tuple[tuple[Series, ...], ...]
    depth: int

    def __post_init__(self) -> None:
        if not 0 < self.depth <= MOST_DEPTH:
            raise ValueError(f"the depth must be from 1 to {MOST_DEPTH}")

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "Summaries":
        channels = tuple(tuple(Series.learn(values, c, kind) for kind in FILTERS) for c in layout.channel_columns)
        # Each level doubles the summaries, so many channels go less deep.
        return cls(channels, int(np.clip(MOST_DEPTH + 2 - np.ceil(np.log2(len(channels))), 1, MOST_DEPTH)))

    def apply(self, values: Matrix) -> Singles:
        parts = []
        for channel in self.channels:
            series = [each.apply(values) for each in channel]
            spectrum = np.abs(np.fft.rfft(series[0].astype(np.float64), norm="ortho")[:, 1:]).astype(np.float32)
            parts += [_summarise(each, self.depth) for each in (*series, spectrum)]
        return np.concatenate(parts, axis=1)


@compiled
def _summarise(series: Singles, depth: int) -> Singles:
    """Level d has 2^(d + 1) − 1 intervals, each overlapping half of the next."""
    length, levels = series.shape[1], 0
    while levels < depth and 2 << levels <= length:
        levels += 1
    summaries = np.empty((len(series), 4 * ((2 << levels) - 2 - levels)), np.float32)
    for i in range(len(series)):
        at = 0
        for level in range(levels):
            for interval in range((2 << level) - 1):
                start, stop = interval * length >> level + 1, (interval + 2) * length >> level + 1
                origin = low = high = series[i, start]
                first = second = 0.0
                for t in range(start, stop):
                    value = series[i, np.uintp(t)]
                    low, high = min(low, value), max(high, value)
                    first, second = first + (value - origin), second + np.float64(value - origin) ** 2
                first, second = first / (stop - start), second / (stop - start)
                summaries[i, at], summaries[i, at + 1] = origin + first, np.sqrt(max(second - first**2, 0.0))
                summaries[i, at + 2], summaries[i, at + 3] = low, high
                at += 4
    return summaries


@stored("whitened_components")
@dataclass(frozen=True)
class WhitenedComponents:
    """Principal components, each divided by the root of its standard deviation so that the small ones count."""

    scaling: Scaling
    projection: Quantized | Annotated[Matrix, Axes("dimensions", "columns")]

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "WhitenedComponents":
        scaling = Scaling.learn(values, layout)
        projection = _projection(scaling.apply(values)[:, : layout.covariate_columns.start], whitening=0.5)
        return cls(scaling, Quantized.of(np.pad(projection, ((0, 0), (0, len(layout.covariates))))))

    @cached_property
    def _doubles(self) -> Matrix:
        return dequantized(self.projection).astype(np.float64, copy=False)

    def apply(self, values: Matrix) -> Array:
        return self.scaling.project(self._doubles, values)


@stored("interval_summaries")
@dataclass(frozen=True)
class IntervalSummaries:
    """The leading components of `Summaries`, each squashed so that no rare one outweighs the rest."""

    channels: tuple[tuple[Series, ...], ...]
    depth: int
    medians: Annotated[Singles, Axes("summaries")]
    factors: Annotated[Singles, Axes("summaries")]
    projection: Quantized | Annotated[Singles, Axes("dimensions", "summaries")]

    @cached_property
    def _summaries(self) -> Summaries:
        return Summaries(self.channels, self.depth)

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "IntervalSummaries":
        own = Summaries.learn(values, layout)
        summaries = own.apply(values)
        medians, factors = np.median(summaries, axis=0), 1 / (summaries.std(axis=0) + RESOLUTION)
        squashed = np.tanh((summaries - medians) * factors)
        projection = _projection(squashed - squashed.mean(axis=0, dtype=np.float64), whitening=0.0)
        return cls(own.channels, own.depth, medians, factors, Quantized.of(projection))

    def apply(self, values: Matrix) -> Array:
        summaries = self._summaries.apply(values)
        return np.matvec(dequantized(self.projection), np.tanh((summaries - self.medians) * self.factors))


def _projection(centred: Matrix, whitening: float) -> Matrix:
    """Onto the leading components, with a total variance of 1."""
    directions, variances = principal_components(centred, MOST_DIMENSIONS)
    if not len(variances):
        return np.zeros((1, centred.shape[1]))
    return directions * (variances ** (-whitening / 2) / np.sqrt(np.sum(variances ** (1 - whitening))))[:, None]
