"""What banks of filters slide along: mixtures of the channels, differenced and smoothed to a bank's scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles
from curvewise.engine.curves.layout import FAR
from curvewise.engine.features.series import Resampling
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

VALUES_AT_ONCE = 2**18


def scaled_to(dilations: Indices, powers: tuple[float, float], rng: np.random.Generator) -> Indices:
    """dᵘ for each dilation d, with u drawn evenly between the two `powers`."""
    return np.rint(dilations ** rng.uniform(*powers, len(dilations))).astype(np.int64)


@dataclass(frozen=True)
class Signals:
    """One signal a bank, made in this order.

    1. Sum the channels, weighted by `mixes`.
    2. If the lag is not 0, take the change over that many points, and if `rectified` its absolute value.
    3. Take the running mean of `widths` points.
    """

    panel: Resampling
    mixes: Annotated[Singles, Axes("signals", "channels")]
    lags: Annotated[Indices, Axes("signals")]
    widths: Annotated[Indices, Axes("signals")]
    rectified: bool

    def __post_init__(self) -> None:
        if self.mixes.shape[1] != len(self.panel.points):
            raise ValueError("a mixture must have a weight for each channel")
        if self.lags.min() < 0 or self.widths.min() < 1 or max(self.lags.max(), self.widths.max()) > self.panel.length:
            raise ValueError("lags and widths must lie within the series")

    @classmethod
    def draw(
        cls,
        panel: Resampling,
        lags: Indices,
        widths: Indices,
        rectified: bool,
        examples: Matrix,
        rng: np.random.Generator,
    ) -> "Signals":
        """A mixture has from one channel to all, evenly in the logarithm. It gives `examples` a variance of 1."""
        n_banks, n_channels = len(lags), len(panel.points)
        sizes = ((n_channels + 1) ** rng.random((n_banks, 1))).astype(np.int64)
        chosen = rng.permuted(np.arange(n_channels) < sizes, axis=1)
        mixes = chosen * rng.standard_normal(chosen.shape) if n_channels > 1 else np.ones(chosen.shape)
        signals = cls(panel, mixes.astype(np.float32), lags, widths, rectified)
        spreads = signals.apply(examples).std(axis=(0, 2), dtype=np.float64)
        # The slopes of level curves, for one, are nothing but rounding.
        units = (spreads > 1e-8) / np.maximum(spreads, 1e-8)
        return replace(signals, mixes=(mixes * units[:, None]).astype(np.float32))

    @cached_property
    def strides(self) -> Indices:
        """A running mean changes little within a third of its width, so filters step that far."""
        return np.maximum(self.widths // 3, 1)

    def measure(self, values: Matrix, kernel: Callable[..., Singles], *arguments: Array) -> Singles:
        """`kernel(signals, *arguments)`, on so few curves at a time that their signals stay in the cache."""
        step = max(1, VALUES_AT_ONCE // (len(self.mixes) * self.panel.length))
        blocks = [kernel(self.apply(values[at : at + step]), *arguments) for at in range(0, len(values) or 1, step)]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def apply(self, values: Matrix) -> Singles:
        """Shape (curves, banks, points)."""
        return _signals(self.panel.apply(values), self.mixes, self.lags, self.widths, self.rectified)


@compiled
def _signals(panel: Array, mixes: Singles, lags: Indices, widths: Indices, rectified: bool) -> Singles:
    n_curves, n_channels, length = panel.shape
    signals = np.empty((n_curves, len(mixes), length), np.float32)
    mixed, changes, sums = np.empty(length), np.empty(length), np.empty(2 * length + 1)
    for i in range(n_curves):
        for bank in range(len(mixes)):
            lag, width = lags[bank], widths[bank]
            for t in range(length):
                mixed[t] = changes[t] = 0.0
            for channel in range(n_channels):
                weight = mixes[bank, channel]
                if weight != 0:
                    for t in range(length):
                        mixed[t] += weight * panel[i, channel, t]
            earlier = 1.0 if lag > 0 else 0.0
            for t in range(length - lag):
                change = mixed[np.uintp(t + lag)] - earlier * mixed[t]
                changes[t] = min(max(abs(change) if rectified else change, -FAR), FAR)
            if width == 1:
                for t in range(length):
                    signals[i, bank, t] = changes[t]
                continue
            # sums[u] adds up the points before u − half, so a window's sum is a difference. It narrows at the ends.
            half, running = width // 2, 0.0
            for u in range(half + 1):
                sums[u] = 0.0
            for t in range(length):
                running += changes[t]
                sums[np.uintp(t + half + 1)] = running
            for u in range(length + half + 1, length + width):
                sums[u] = running
            for t in range(length):
                count = min(t - half + width, length) - max(t - half, 0)
                signals[i, bank, t] = (sums[np.uintp(t + width)] - sums[t]) / count
    return signals
