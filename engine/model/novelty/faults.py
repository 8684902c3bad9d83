"""Measures of a faulty measurement, whatever its class.

Hotelling's T² and the Q residual in the training curves' principal subspace show a shift, a spike or a wrong scale.
The roughness of each channel shows a dead sensor or noise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Halves, Indices, Matrix, Vector
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.layout import Layout
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

MOST_FITTED = 2000
TINY = 1e-12

NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Subspace:
    """The training curves' leading components, with each class's mean and the spread about it."""

    directions: Annotated[Halves, Axes("components", "columns")] | Annotated[Matrix, Axes("components", "columns")]
    means: Annotated[Matrix, Axes("present", "components")]
    precisions: Annotated[Vector, Axes("components")]

    @classmethod
    def learn(cls, scaled: Matrix, labels: Indices, rank: int) -> "Subspace":
        sample = np.random.default_rng(0).permutation(len(labels))[:MOST_FITTED]
        directions, variances = principal_components(scaled[sample], rank)
        # Rounding lets a little of the first components into the last, so spreads are of the directions as stored.
        stored = directions.astype(np.float16)
        scores = scaled @ _straightened(stored).T
        present, codes = np.unique(labels, return_inverse=True)
        means = np.array([scores[labels == label].mean(axis=0) for label in present])
        # One imagined curve with the total variance keeps each spread positive.
        spread = (((scores - means[codes]) ** 2).sum(axis=0) + variances) / (len(labels) - len(present) + 1)
        return cls(stored, means, 1 / spread)

    def measure(self, scaled: Matrix) -> Matrix:
        return _measure(scaled, self._orthonormal, self.means, self.precisions)

    def scores(self, scaled: Matrix) -> Matrix:
        return np.matvec(self._orthonormal, scaled)

    @cached_property
    def _orthonormal(self) -> Matrix:
        return _straightened(self.directions)


def _straightened(directions: Halves | Matrix) -> Matrix:
    """Rounding to half precision bends the directions a little, and Gram–Schmidt straightens them."""
    if directions.dtype == np.float64:
        return directions.astype(np.float64, copy=False)
    straight, triangle = np.linalg.qr(directions.T.astype(np.float64))
    return np.ascontiguousarray((straight * np.sign(triangle.diagonal())).T)


@compiled
def _measure(scaled: Matrix, directions: Matrix, means: Matrix, precisions: Vector) -> Matrix:
    """Logarithms of: the distance from the nearest class within the subspace; the size of the part outside it; that
    part's highest peak; and how small and smooth the curve is, as a dead sensor's would be.
    """
    measures = np.empty((len(scaled), 4))
    scores, residual = np.empty(len(directions)), np.empty(scaled.shape[1])
    for i in range(len(scaled)):
        for t in range(len(residual)):
            residual[t] = scaled[i, t]
        for j in range(len(scores)):
            score = 0.0
            for t in range(len(residual)):
                score += directions[j, t] * scaled[i, t]
            for t in range(len(residual)):
                residual[t] -= score * directions[j, t]
            scores[j] = score
        nearest = np.inf
        for k in range(len(means)):
            distance = 0.0
            for j in range(len(scores)):
                distance += precisions[j] * (scores[j] - means[k, j]) ** 2
            nearest = min(nearest, distance)
        total, peak, size = 0.0, 0.0, 0.0
        for t in range(len(residual)):
            size += scaled[i, t] ** 2
            total += residual[t] ** 2
            peak = max(peak, residual[t] ** 2)
        measures[i, 0], measures[i, 1], measures[i, 2] = np.log(nearest + 1), np.log(total + TINY), np.log(peak + TINY)
        measures[i, 3] = -np.log(size + TINY) - measures[i, 1]
    return measures


@dataclass(frozen=True)
class Roughness:
    """Channel i runs from `edges[i]` to `edges[i + 1]`. A variance as small as `least[i]` counts as none."""

    edges: Annotated[Indices, Axes("edges")]
    least: Annotated[Vector, Axes("channels")]

    def __post_init__(self) -> None:
        if len(self.edges) != len(self.least) + 1 or self.edges[0] or (np.diff(self.edges) < 1).any():
            raise ValueError("the channels must follow each other")
        if self.least.min() <= 0:
            raise ValueError("the least variance must be positive")

    @classmethod
    def learn(cls, values: Matrix, layout: Layout) -> "Roughness":
        edges = np.array([0, *(columns.stop for columns in layout.channel_columns)])
        variances = np.array([values[:, columns].var(axis=1).mean() for columns in layout.channel_columns])
        return cls(edges, NEGLIGIBLE * variances + 1e-200)

    def measure(self, values: Matrix) -> Matrix:
        if self.edges[-1] > values.shape[1]:
            raise ValueError("the channels must lie within the rows")
        return _roughness(np.ascontiguousarray(values), self.edges, self.least)


@compiled
def _roughness(values: Matrix, edges: Indices, least: Vector) -> Matrix:
    """For each channel, minus the logarithm of its standard deviation; then for each, the logarithm of its mean
    squared step over its variance (von Neumann's ratio), which is 2 for noise and near 0 for a smooth curve.
    """
    measures = np.empty((len(values), 2 * len(least)))
    for i in range(len(values)):
        for channel in range(len(least)):
            points = values[i, edges[channel] : edges[channel + 1]]
            total, squares, steps = 0.0, 0.0, 0.0
            for t in range(1, len(points)):
                # Taken from the first point, so that a large offset costs no digits.
                total += points[t] - points[0]
                squares += (points[t] - points[0]) ** 2
                steps += (points[t] - points[t - 1]) ** 2
            variance = max(squares / len(points) - (total / len(points)) ** 2, 0.0) + least[channel]
            measures[i, channel] = -np.log(variance) / 2
            measures[i, len(least) + channel] = np.log(steps / len(points) / variance + NEGLIGIBLE)
    return measures
