"""Banks of random dilated filters, and the statistics of their responses along a signal.

Counts over thresholds follow MiniRocket, and the contest between filters Hydra (Dempster, Schmidt and Webb 2021 and
2023). A bank's sixteen filters share a dilation and fill the lanes of one vector, so a pass writes only at its end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Singles, SmallInts
from curvewise.engine.features.feature_map import with_covariates
from curvewise.engine.features.series import Series
from curvewise.engine.features.signals import Signals
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.lanes import WIDTH, filled, greatest, least, load, maximum, square_root, store, where
from curvewise.engine.stored import Axes, stored

TAPS = 9
THRESHOLDS = 4
BANK_FEATURES = (THRESHOLDS + 2) * WIDTH
MOST_WINDOWS = 96
CLEARANCE = 1e-4
"""Responses this close are equal. Counts and rounded data make many ties, which rounding error must not settle."""


def spread_dilations(length: int, n_banks: int, rng: np.random.Generator) -> Indices:
    """Evenly in the logarithm, from 1 to the dilation at which a filter spans the series."""
    shares = (np.arange(n_banks) + rng.random(n_banks)) / n_banks
    return (max((length - 1) / (TAPS - 1), 1) ** shares).astype(np.int64)


def windows(signals: Singles, dilation: int, margin: int, stride: int = 1) -> Singles:
    """What a filter sees of each of `signals` (curves, points), or a sample of it: shape (curves, positions, taps)."""
    length, reach = signals.shape[1], TAPS // 2 * dilation
    # An odd multiple, which keeps out of step with most periodic signals.
    stride *= (length - 2 * margin) // (stride * MOST_WINDOWS) | 1
    padded = np.zeros((len(signals), length + 2 * reach), np.float32)
    padded[:, reach : reach + length] = signals
    return padded[:, np.arange(margin, length - margin, stride)[:, None] + dilation * np.arange(TAPS)]


@compiled
def slide(
    signals: Singles,
    dilations: Indices,
    margins: Indices,
    strides: Indices,
    floors: Singles,
    filters: Singles,
    thresholds: Singles,
) -> Singles:
    """Shape (curves, banks × statistics × filters). `signals` has one signal for each bank, or one for them all.

    A response is the filter's product with a window. If the bank's floor is positive, it is divided by
    √(the window's variance + floor), so that it tells of shape and not of size. The statistics are how often it passes
    each threshold, the root of its sum where it is the bank's greatest, and the root of how often it is the least.
    """
    n_curves, n_signals, length = signals.shape
    statistics = np.empty((n_curves, len(filters) * BANK_FEATURES), np.float32)
    padded, gains = np.empty(TAPS * length, np.float32), np.empty(length, np.float32)
    for t in range(TAPS * length):
        padded[t] = 0.0
    for i in range(n_curves):
        for bank in range(len(filters)):
            step, floor, own = dilations[bank], floors[bank], bank % n_signals
            for t in range(length):
                padded[np.uintp(TAPS // 2 * length + t)], gains[t] = signals[i, own, t], 1.0
            first = TAPS // 2 * (length - step)
            for t in range(length if floor > 0 else 0):
                total = squares = np.float32(0)
                for tap in range(TAPS):
                    change = padded[np.uintp(first + t + tap * step)] - signals[i, own, t]
                    total, squares = total + change, squares + change * change
                mean = total / np.float32(TAPS)
                gains[t] = np.float32(1) / np.sqrt(abs(squares / np.float32(TAPS) - mean * mean) + floor)

            w0, w1, w2 = load(filters, (bank, 0, 0)), load(filters, (bank, 1, 0)), load(filters, (bank, 2, 0))
            w3, w4, w5 = load(filters, (bank, 3, 0)), load(filters, (bank, 4, 0)), load(filters, (bank, 5, 0))
            w6, w7, w8 = load(filters, (bank, 6, 0)), load(filters, (bank, 7, 0)), load(filters, (bank, 8, 0))
            b0, b1 = load(thresholds, (bank, 0, 0)), load(thresholds, (bank, 1, 0))
            b2, b3 = load(thresholds, (bank, 2, 0)), load(thresholds, (bank, 3, 0))
            c0 = c1 = c2 = c3 = wins = losses = filled(filters, 0.0)
            for t in range(first + margins[bank], first + length - margins[bank], strides[bank]):
                response = w0 * padded[np.uintp(t)] + w1 * padded[np.uintp(t + step)]
                response += w2 * padded[np.uintp(t + 2 * step)] + w3 * padded[np.uintp(t + 3 * step)]
                response += w4 * padded[np.uintp(t + 4 * step)] + w5 * padded[np.uintp(t + 5 * step)]
                response += w6 * padded[np.uintp(t + 6 * step)] + w7 * padded[np.uintp(t + 7 * step)]
                response += w8 * padded[np.uintp(t + 8 * step)]
                response *= gains[np.uintp(t - first)]
                c0, c1 = where(response > b0, c0 + 1.0, c0), where(response > b1, c1 + 1.0, c1)
                c2, c3 = where(response > b2, c2 + 1.0, c2), where(response > b3, c3 + 1.0, c3)
                wins = where(response + CLEARANCE > greatest(response), wins + maximum(response - CLEARANCE, 0.0), wins)
                losses = where(response - CLEARANCE < least(response), losses + 1.0, losses)
            at = bank * BANK_FEATURES
            store(statistics, (i, at), c0)
            store(statistics, (i, at + WIDTH), c1)
            store(statistics, (i, at + 2 * WIDTH), c2)
            store(statistics, (i, at + 3 * WIDTH), c3)
            store(statistics, (i, at + 4 * WIDTH), square_root(wins))
            store(statistics, (i, at + 5 * WIDTH), square_root(losses))
    return statistics


@stored("banks")
@dataclass(frozen=True)
class Banks:
    """`margins` leaves out the ends, where a filter would reach into padding. `patterns` are the filters, unscaled."""

    dilations: Annotated[Indices, Axes("signals")]
    margins: Annotated[Indices, Axes("signals")]
    floors: Annotated[Singles, Axes("signals")]
    patterns: Annotated[SmallInts, Axes("signals", TAPS, WIDTH)]
    thresholds: Annotated[Singles, Axes("signals", THRESHOLDS, WIDTH)]
    signals: Signals

    def __post_init__(self) -> None:
        steps = np.concatenate([self.dilations, self.margins])
        if steps.min() < 0 or steps.max() > self.signals.panel.length:
            raise ValueError("dilations and margins must lie within the series")

    @classmethod
    def draw(
        cls, signals: Signals, dilations: Indices, floor: float, examples: Matrix, rng: np.random.Generator
    ) -> "Banks":
        """A window with the share `floor` of the usual variance counts as flat. With 0, windows keep their size."""
        n_banks, length, lanes = len(dilations), signals.panel.length, np.arange(WIDTH)
        margins = TAPS // 2 * dilations * (np.arange(n_banks) % 2) * (length >= TAPS)
        patterns = np.rint(rng.normal(0, 24, (n_banks, TAPS, WIDTH))).clip(-127, 127).astype(np.int8)
        filters, seen = _filters(patterns), signals.apply(examples)
        floors, thresholds = np.zeros(n_banks, np.float32), np.empty((n_banks, THRESHOLDS, WIDTH), np.float32)
        quantiles = (np.arange(THRESHOLDS)[:, None] + rng.random(thresholds.shape)) / THRESHOLDS
        for bank, chosen in enumerate(rng.integers(len(examples), size=(n_banks, WIDTH))):
            own = windows(seen[chosen, bank], dilations[bank], margins[bank], signals.strides[bank])
            responses = np.matvec(own, filters[bank].T)
            if floor:
                variances = own.var(axis=2)
                floors[bank] = floor * variances.mean() + 1e-6
                responses /= np.sqrt(variances + floors[bank])
            responses.sort(axis=1)
            thresholds[bank] = responses[lanes, (quantiles[bank] * own.shape[1]).astype(np.int64)] + CLEARANCE
        return cls(dilations, margins, floors, patterns, thresholds, signals)

    @cached_property
    def _arguments(self) -> tuple[Indices, Indices, Indices, Singles, Singles, Singles]:
        return self.dilations, self.margins, self.signals.strides, self.floors, _filters(self.patterns), self.thresholds

    def apply(self, values: Matrix) -> Singles:
        return self.signals.measure(values, slide, *self._arguments)


def _filters(patterns: SmallInts) -> Singles:
    """Each has sum 0, so that it ignores a window's level, and all have one length, so that their contest is fair."""
    centred = patterns - patterns.mean(axis=1, keepdims=True)
    return (4 * centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1)).astype(np.float32)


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
        dilations = spread_dilations(length, n_banks, rng)
        margins = half * dilations * (np.arange(n_banks) % 2) * (length >= TAPS)
        pattern = np.broadcast_to(np.where(np.arange(TAPS) < 3, 2, -1)[:, None], (n_banks, TAPS, WIDTH))
        filters = np.ascontiguousarray(rng.permuted(pattern, axis=1), np.float32)
        thresholds = np.empty((n_banks, THRESHOLDS, WIDTH), np.float32)
        for bank, (dilation, margin) in enumerate(zip(dilations, margins, strict=True)):
            examples = series.apply(values[rng.integers(len(values), size=WIDTH)])
            responses = np.sort(np.matvec(windows(examples, dilation, margin), filters[bank].T), axis=1)
            levels = (np.arange(THRESHOLDS)[:, None] + rng.random((THRESHOLDS, WIDTH))) / THRESHOLDS
            thresholds[bank] = responses[np.arange(WIDTH), (levels * responses.shape[1]).astype(np.int64)] + CLEARANCE
        return cls(series, dilations, margins, filters, thresholds)

    @property
    def width(self) -> int:
        return len(self.filters) * BANK_FEATURES

    @cached_property
    def _arguments(self) -> tuple[Indices, Indices, Indices, Singles, Singles, Singles]:
        strides, floors = np.ones_like(self.dilations), np.zeros(len(self.dilations), np.float32)
        return self.dilations, self.margins, strides, floors, self.filters, self.thresholds

    def apply(self, values: Matrix) -> Singles:
        return slide(self.series.apply(values).reshape(len(values), 1, self.series.length), *self._arguments)


@stored("shape")
@dataclass(frozen=True)
class ShapeFeatures:
    """The features of `shape` as release 0.1.0 stored it.

    Only read, never made.
    """

    channels: tuple[Convolutions, ...]
    n_covariates: int

    def apply(self, values: Matrix) -> Singles:
        return with_covariates(np.hstack([each.apply(values) for each in self.channels]), values, self.n_covariates)
