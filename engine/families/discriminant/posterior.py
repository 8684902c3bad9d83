"""A fitted discriminant analysis, averaged over the number of components."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.scaling import Scaling
from curvewise.engine.families.discriminant.conjugate import Conjugate
from curvewise.engine.families.discriminant.draws import LinearDraws, QuadraticDraws
from curvewise.engine.families.machinery.family import Belief
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.softmax import softmax
from curvewise.engine.stored import Axes, stored


@stored("discriminant")
@dataclass(frozen=True)
class DiscriminantPosterior:
    """`projection` takes a scaled row to its scores. `weights[i]` is the weight of the first `dimensions[i]`."""

    scaling: Scaling
    projection: Annotated[Matrix, Axes("scores", "columns")]
    dimensions: Annotated[Indices, Axes("sizes")]
    weights: Annotated[Vector, Axes("sizes")]
    conjugate: Conjugate
    draws: LinearDraws | QuadraticDraws

    def __post_init__(self) -> None:
        if not len(self.dimensions) or self.dimensions.min() < 1 or self.dimensions.max() > len(self.projection):
            raise ValueError("each size must use some of the scores")
        sizes = np.arange(len(self.dimensions))
        if isinstance(self.draws, QuadraticDraws) and not np.isin(self.draws.size_index, sizes).all():
            raise ValueError("each draw must be of one of the sizes")

    @cached_property
    def _student(self) -> tuple[Matrix, ...]:
        student = self.conjugate.student(self.dimensions)
        terms = np.broadcast_arrays(student.constant, student.power, student.shrinkage)
        return tuple(np.array(term, order="C") for term in terms)

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        scores = self.scaling.project(self.projection, values)
        distances = self.conjugate.distances(scores, self.dimensions)
        mean = _average(distances, self.weights, *self._student)
        return Belief(mean, self.draws.probabilities(scores, distances) if with_draws else None)


@compiled
def _average(distances: Array, weights: Vector, constant: Matrix, power: Matrix, shrinkage: Matrix) -> Matrix:
    """`Student.log_joint` at each size, turned into probabilities and averaged."""
    n_curves, n_classes, n_sizes = distances.shape
    mean, joint = np.zeros((n_curves, n_classes)), np.empty(n_classes)
    for i in range(n_curves):
        for size in range(n_sizes):
            for k in range(n_classes):
                joint[k] = constant[k, size] - power[k, size] * np.log1p(shrinkage[k, size] * distances[i, k, size])
            softmax(joint)
            for k in range(n_classes):
                mean[i, k] += weights[size] * joint[k]
    return mean
