"""Shapelets: dilated stretches of training curves, and how closely and how often a curve matches each.

They follow RDST (Guillaume, Vrain and Elloumi 2022), but leave out where the best match lies, which swamps the rest
when a pattern may occur anywhere.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles
from curvewise.engine.features.convolutions import TAPS, windows
from curvewise.engine.features.signals import Signals
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.lanes import WIDTH, filled, load, maximum, minimum, square_root, store
from curvewise.engine.numerics.quantization import Quantized
from curvewise.engine.stored import Axes, stored

MEASURES = 2
KEEPS_LEVEL = 5
"""One bank in this many compares windows as they are. The others first standardise each window."""
FLAT = 1e-5
"""Added to a window's variance, in a signal of variance 1."""


@stored("shapelets")
@dataclass(frozen=True)
class Shapelets:
    """A bank's sixteen shapelets span one or more consecutive signals. `shapes` has a row for each bank."""

    dilations: Annotated[Indices, Axes("banks")]
    radii: Annotated[Singles, Axes("banks", WIDTH)]
    shapes: Quantized
    signals: Signals

    def __post_init__(self) -> None:
        n_banks, n_signals = len(self.dilations), len(self.signals.mixes)
        if self.dilations.min() < 0 or self.dilations.max() > self.signals.panel.length:
            raise ValueError("dilations must lie within the series")
        if n_signals % n_banks or self.shapes.codes.shape != (n_banks, n_signals // n_banks * TAPS * WIDTH):
            raise ValueError("a shapelet must have a value for each tap of its signals")

    @classmethod
    def draw(
        cls, signals: Signals, dilations: Indices, examples: Matrix, sources: Indices, rng: np.random.Generator
    ) -> "Shapelets":
        """`sources` (banks, 16) says which example each is cut from. Its radius holds a tenth of that one's windows."""
        seen, lanes = signals.apply(examples), np.arange(WIDTH)
        parts = seen.shape[1] // len(dilations)
        shapes, radii = np.empty((len(dilations), parts * TAPS, WIDTH)), np.empty((len(dilations), WIDTH), np.float32)
        for bank, dilation in enumerate(dilations):
            margin, stride = TAPS // 2 * dilation * (seen.shape[2] >= TAPS), signals.strides[bank * parts]
            each = [
                windows(seen[sources[bank], bank * parts + part], dilation, margin, stride) for part in range(parts)
            ]
            own = np.concatenate(each, axis=2)
            if bank % KEEPS_LEVEL:
                own -= own.mean(axis=2, keepdims=True)
                own /= np.sqrt(np.square(own).mean(axis=2, keepdims=True) + FLAT)
            chosen = own[lanes, rng.integers(own.shape[1], size=WIDTH)]
            distances = np.sort(np.square(own - chosen[:, None]).sum(axis=2), axis=1)
            ranks = 1 + (rng.uniform(0.05, 0.15, WIDTH) * own.shape[1]).astype(np.int64)
            shapes[bank], radii[bank] = chosen.T, distances[lanes, np.minimum(ranks, own.shape[1] - 1)]
        return cls(dilations, radii, Quantized.of(shapes.reshape(len(shapes), -1), np.int16), signals)

    @cached_property
    def _arguments(self) -> tuple[Array, ...]:
        return self.dilations, self.signals.strides, self.shapes.values, self.radii

    def apply(self, values: Matrix) -> Singles:
        """Shape (curves, banks × measures × shapelets)."""
        return self.signals.measure(values, _match, *self._arguments)


@compiled
def _match(signals: Singles, dilations: Indices, strides: Indices, shapes: Singles, radii: Singles) -> Singles:
    """With d the squared distance from each window, the measures are √min d and √Σ max(radius − d, 0)."""
    n_curves, n_signals, length = signals.shape
    parts = n_signals // len(dilations)
    measures = np.empty((n_curves, len(dilations) * MEASURES * WIDTH), np.float32)
    # A series shorter than a shapelet has one window a point, padded with zeros.
    pad = TAPS // 2 * length if length < TAPS else 0
    padded = np.empty((parts, length + 2 * pad), np.float32)
    means, variances = np.empty(length, np.float32), np.empty(length, np.float32)
    for i in range(n_curves):
        for bank in range(len(dilations)):
            step = dilations[bank]
            first, n_windows = (pad - TAPS // 2 * step, length) if pad else (0, length - (TAPS - 1) * step)
            for part in range(parts):
                for t in range(pad):
                    padded[part, t] = padded[part, pad + length + t] = 0.0
                for t in range(length):
                    padded[part, np.uintp(pad + t)] = signals[i, bank * parts + part, t]
            for t in range(n_windows):
                means[t], variances[t] = 0.0, FLAT if bank % KEEPS_LEVEL else 1.0
            share, standardised = np.float32(1 / (parts * TAPS)), parts if bank % KEEPS_LEVEL else 0
            for part in range(standardised):
                for t in range(n_windows):
                    for tap in range(TAPS):
                        means[t] += share * padded[part, np.uintp(first + t + tap * step)]
            for part in range(standardised):
                for t in range(n_windows):
                    for tap in range(TAPS):
                        deviation = padded[part, np.uintp(first + t + tap * step)] - means[t]
                        variances[t] += share * deviation * deviation

            nearest, nearness, radius = filled(radii, 1e30), filled(radii, 0.0), load(radii, (bank, 0))
            for t in range(0, n_windows, strides[bank * parts]):
                # Scaling the shapelet to the window is one instruction for all sixteen.
                distance, mean, spread = filled(radii, 0.0), means[t], np.sqrt(variances[t])
                for part in range(parts):
                    for tap in range(TAPS):
                        fitted = load(shapes, (bank, (part * TAPS + tap) * WIDTH)) * spread + mean
                        gap = fitted - padded[part, np.uintp(first + t + tap * step)]
                        distance += gap * gap
                distance *= np.float32(1) / variances[t]
                nearest, nearness = minimum(nearest, distance), nearness + maximum(radius - distance, 0.0)
            store(measures, (i, bank * MEASURES * WIDTH), square_root(nearest))
            store(measures, (i, (bank * MEASURES + 1) * WIDTH), square_root(nearness))
    return measures
