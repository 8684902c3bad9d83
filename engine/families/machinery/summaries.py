"""The mean, spread and extremes of a curve, its derivatives and its spectrum, over ever shorter intervals.

This is the idea of QUANT (Dempster, Schmidt and Webb 2024), with summaries that need no sorting.
"""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Matrix, Singles
from curvewise.engine.curves.layout import Layout
from curvewise.engine.families.machinery.series import Filter, Series
from curvewise.engine.numerics.compiler import compiled

FILTERS = (Filter(), Filter(1, 0.03), Filter(2, 0.05))
MOST_DEPTH = 5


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
