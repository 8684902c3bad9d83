"""Banks of random filters, each on a signal of its own, with thresholds where the responses to training curves lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Singles, SmallInts
from curvewise.engine.families.machinery.patterns.signals import Signals
from curvewise.engine.families.machinery.patterns.sliding import CLEARANCE, TAPS, THRESHOLDS, slide, windows
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.stored import Axes, stored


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
