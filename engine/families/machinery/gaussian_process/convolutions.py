"""Random dilated convolutions, pooled into how often each passes a threshold, and how often it beats its bank.

The filters and thresholds follow MiniRocket, and the competition Hydra (Dempster, Schmidt and Webb 2021 and 2023).
A bank's sixteen filters share a dilation and fill the lanes of one vector, so a pass writes nothing until its end.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Singles
from curvewise.engine.families.machinery.gaussian_process.series import Series
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.lanes import WIDTH, filled, greatest, least, load, maximum, square_root, store, where
from curvewise.engine.stored import Axes

TAPS = 9
THRESHOLDS = 4
BANK_FEATURES = (THRESHOLDS + 2) * WIDTH
CLEARANCE = 1e-4
"""Responses this close are equal. Counts and rounded data make many ties, which rounding error must not settle."""


@dataclass(frozen=True)
class Convolutions:
    """Banks of filters on one series. `margins` leaves out the ends, where a filter would reach into padding."""

    series: Series
    dilations: Annotated[Indices, Axes("banks")]
    margins: Annotated[Indices, Axes("banks")]
    filters: Annotated[Singles, Axes("banks", TAPS, WIDTH)]
    thresholds: Annotated[Singles, Axes("banks", THRESHOLDS, WIDTH)]

    def __post_init__(self) -> None:
        steps = np.concatenate([self.dilations, self.margins])
        if steps.min() < 0 or steps.max() > self.series.length:
            raise ValueError("dilations and margins must lie within the series")

    @classmethod
    def draw(cls, series: Series, values: Matrix, n_banks: int, rng: np.random.Generator) -> "Convolutions":
        """Dilations are spread evenly in the logarithm. Thresholds are quantiles of responses to training curves."""
        length, half = series.length, TAPS // 2
        spread = (np.arange(n_banks) + rng.random(n_banks)) / n_banks
        dilations = (max((length - 1) / (TAPS - 1), 1) ** spread).astype(np.int64)
        margins = half * dilations * (np.arange(n_banks) % 2) * (length >= TAPS)
        pattern = np.broadcast_to(np.where(np.arange(TAPS) < 3, 2, -1)[:, None], (n_banks, TAPS, WIDTH))
        filters = np.ascontiguousarray(rng.permuted(pattern, axis=1), np.float32)
        thresholds = np.empty((n_banks, THRESHOLDS, WIDTH), np.float32)
        for bank, (dilation, margin) in enumerate(zip(dilations, margins, strict=True)):
            examples = series.apply(values[rng.integers(len(values), size=WIDTH)])
            padded = np.pad(examples, ((0, 0), (half * dilation, half * dilation)))
            reach = np.arange(margin, length - margin)[:, None] + dilation * np.arange(TAPS)
            responses = np.sort(np.matvec(padded[:, reach], filters[bank].T), axis=1)
            levels = (np.arange(THRESHOLDS)[:, None] + rng.random((THRESHOLDS, WIDTH))) / THRESHOLDS
            thresholds[bank] = responses[np.arange(WIDTH), (levels * len(reach)).astype(np.int64)] + CLEARANCE
        return cls(series, dilations, margins, filters, thresholds)

    @property
    def width(self) -> int:
        return len(self.filters) * BANK_FEATURES

    def apply(self, values: Matrix) -> Singles:
        return _count(self.series.apply(values), self.dilations, self.margins, self.filters, self.thresholds)


@compiled
def _count(series: Singles, dilations: Indices, margins: Indices, filters: Singles, thresholds: Singles) -> Singles:
    n_curves, length = series.shape
    counts = np.empty((n_curves, len(filters) * BANK_FEATURES), np.float32)
    padded = np.zeros(TAPS * length, np.float32)
    for i in range(n_curves):
        for t in range(length):
            padded[TAPS // 2 * length + t] = series[i, t]
        for bank in range(len(dilations)):
            w0, w1, w2 = load(filters, (bank, 0, 0)), load(filters, (bank, 1, 0)), load(filters, (bank, 2, 0))
            w3, w4, w5 = load(filters, (bank, 3, 0)), load(filters, (bank, 4, 0)), load(filters, (bank, 5, 0))
            w6, w7, w8 = load(filters, (bank, 6, 0)), load(filters, (bank, 7, 0)), load(filters, (bank, 8, 0))
            b0, b1 = load(thresholds, (bank, 0, 0)), load(thresholds, (bank, 1, 0))
            b2, b3 = load(thresholds, (bank, 2, 0)), load(thresholds, (bank, 3, 0))
            c0 = c1 = c2 = c3 = wins = losses = filled(filters, 0.0)
            step = dilations[bank]
            first = TAPS // 2 * (length - step)
            for t in range(first + margins[bank], first + length - margins[bank]):
                response = w0 * padded[np.uintp(t)] + w1 * padded[np.uintp(t + step)]
                response += w2 * padded[np.uintp(t + 2 * step)] + w3 * padded[np.uintp(t + 3 * step)]
                response += w4 * padded[np.uintp(t + 4 * step)] + w5 * padded[np.uintp(t + 5 * step)]
                response += w6 * padded[np.uintp(t + 6 * step)] + w7 * padded[np.uintp(t + 7 * step)]
                response += w8 * padded[np.uintp(t + 8 * step)]
                c0, c1 = where(response > b0, c0 + 1.0, c0), where(response > b1, c1 + 1.0, c1)
                c2, c3 = where(response > b2, c2 + 1.0, c2), where(response > b3, c3 + 1.0, c3)
                wins = where(response + CLEARANCE > greatest(response), wins + maximum(response - CLEARANCE, 0.0), wins)
                losses = where(response - CLEARANCE < least(response), losses + 1.0, losses)
            store(counts, (i, bank * BANK_FEATURES), c0)
            store(counts, (i, bank * BANK_FEATURES + WIDTH), c1)
            store(counts, (i, bank * BANK_FEATURES + 2 * WIDTH), c2)
            store(counts, (i, bank * BANK_FEATURES + 3 * WIDTH), c3)
            store(counts, (i, bank * BANK_FEATURES + 4 * WIDTH), square_root(wins))
            store(counts, (i, bank * BANK_FEATURES + 5 * WIDTH), square_root(losses))
    return counts
