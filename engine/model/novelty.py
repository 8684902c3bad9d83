"""How unlike the training curves a curve is. It is the same for every family, and ranked to give `outlier_p`."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.scaling import Scaling
from curvewise.engine.families.machinery.family import Training
from curvewise.engine.model.conformal import p_values
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

MOST_COMPONENTS = 20
MOST_FITTED = 2000
TINY = 1e-12


@dataclass(frozen=True)
class Subspace:
    """The training curves' leading components, with each class's mean and the spread about it."""

    directions: Annotated[Matrix, Axes("components", "columns")]
    means: Annotated[Matrix, Axes("present", "components")]
    precisions: Annotated[Vector, Axes("components")]

    @classmethod
    def learn(cls, scaled: Matrix, labels: Indices, rank: int) -> "Subspace":
        sample = np.random.default_rng(0).permutation(len(labels))[:MOST_FITTED]
        directions, variances = principal_components(scaled[sample], rank)
        scores = scaled @ directions.T
        present, codes = np.unique(labels, return_inverse=True)
        means = np.array([scores[labels == label].mean(axis=0) for label in present])
        spread = (((scores - means[codes]) ** 2).sum(axis=0) + variances) / (len(labels) - len(present) + 1)
        return cls(directions, means, 1 / spread)

    def measure(self, scaled: Matrix) -> Matrix:
        return _measure(scaled, self.directions, self.means, self.precisions)


@dataclass(frozen=True)
class Novelty:
    """Four measures of a curve, each on the scale of its held-out values. The most extreme is the curve's score."""

    scaling: Scaling
    subspace: Subspace
    typical: Annotated[Vector, Axes(4)]
    spread: Annotated[Vector, Axes(4)]
    held_out: Annotated[Vector, Axes("ranked")]

    @classmethod
    def learn(cls, training: Training) -> "Novelty":
        scaling = Scaling.learn(training.values, training.layout)
        scaled = scaling.apply(training.values)
        measures = np.empty((len(scaled), 4))
        # The same in every fold: with one more component, a new curve would leave less than the held-out ones did.
        rank = min(MOST_COMPONENTS, 1 + len(scaled) // 5)
        for fold in np.unique(training.folds):
            rest = training.folds != fold
            centre = scaled[rest].mean(axis=0)
            subspace = Subspace.learn(scaled[rest] - centre, training.labels[rest], rank)
            measures[~rest] = subspace.measure(scaled[~rest] - centre)
        typical, spread = np.median(measures, axis=0), measures.std(axis=0) + 0.01
        scores = ((measures - typical) / spread).max(axis=1)
        return cls(scaling, Subspace.learn(scaled, training.labels, rank), typical, spread, np.sort(scores))

    def p_values(self, values: Matrix) -> Vector:
        measures = self.subspace.measure(self.scaling.apply(values))
        return p_values(self.held_out, ((measures - self.typical) / self.spread).max(axis=1))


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
