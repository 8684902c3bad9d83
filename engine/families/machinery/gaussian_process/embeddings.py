"""Views of a curve as a point in a few dozen dimensions, where `kernel` measures distances."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Singles
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.layout import Layout
from curvewise.engine.curves.scaling import Scaling
from curvewise.engine.families.machinery.packing import Packed, unpacked
from curvewise.engine.families.machinery.series import Series
from curvewise.engine.families.machinery.summaries import Summaries
from curvewise.engine.stored import Axes, stored

MOST_DIMENSIONS = 64
RESOLUTION = 1e-4
"""A summary that varies by less, in a series of variance 1, is mostly rounding and is not magnified."""


@stored("whitened_components")
@dataclass(frozen=True)
class WhitenedComponents:
    """Principal components, each divided by the root of its standard deviation so that the small ones count."""

    scaling: Scaling
    projection: Packed | Annotated[Matrix, Axes("dimensions", "columns")]

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "WhitenedComponents":
        scaling = Scaling.learn(values, layout)
        projection = _projection(scaling.apply(values)[:, : layout.covariate_columns.start], whitening=0.5)
        return cls(scaling, Packed.of(np.pad(projection, ((0, 0), (0, len(layout.covariates))))))

    @cached_property
    def _doubles(self) -> Matrix:
        return unpacked(self.projection).astype(np.float64, copy=False)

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
    projection: Packed | Annotated[Singles, Axes("dimensions", "summaries")]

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
        return cls(own.channels, own.depth, medians, factors, Packed.of(projection))

    def apply(self, values: Matrix) -> Array:
        summaries = self._summaries.apply(values)
        return np.matvec(unpacked(self.projection), np.tanh((summaries - self.medians) * self.factors))


def _projection(centred: Matrix, whitening: float) -> Matrix:
    """Onto the leading components, with a total variance of 1."""
    directions, variances = principal_components(centred, MOST_DIMENSIONS)
    if not len(variances):
        return np.zeros((1, centred.shape[1]))
    return directions * (variances ** (-whitening / 2) / np.sqrt(np.sum(variances ** (1 - whitening))))[:, None]
