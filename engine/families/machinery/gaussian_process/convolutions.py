"""MiniRocket's filters on one series: the features of the novelty score, and of `shape` as release 0.1.0 stored it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Singles
from curvewise.engine.families.machinery.gaussian_process.covariates import with_covariates
from curvewise.engine.families.machinery.patterns.sliding import (
    BANK_FEATURES,
    CLEARANCE,
    TAPS,
    THRESHOLDS,
    slide,
    spread_dilations,
    windows,
)
from curvewise.engine.families.machinery.series import Series
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.stored import Axes, stored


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
    """Only read, never made."""

    channels: tuple[Convolutions, ...]
    n_covariates: int

    def apply(self, values: Matrix) -> Singles:
        return with_covariates(np.hstack([each.apply(values) for each in self.channels]), values, self.n_covariates)
