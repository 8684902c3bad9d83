"""A fitted discriminant analysis, averaged over the number of components."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from engine.arrays import Indices, Matrix, Vector
from engine.families.discriminant.conjugate import Conjugate, Student
from engine.families.discriminant.draws import LinearDraws, QuadraticDraws
from engine.families.family import Belief
from engine.families.scores import normalised
from engine.scaling import Scaling
from engine.stored import Axes, stored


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

    @cached_property
    def _student(self) -> Student:
        return self.conjugate.student(self.dimensions)

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        scores = np.matvec(self.projection, self.scaling.apply(values))
        distances = self.conjugate.distances(scores, self.dimensions)
        mean = np.matvec(normalised(self._student.log_joint(distances)), self.weights)
        return Belief(mean, normalised(self.draws.class_scores(scores, distances)) if with_draws else None)
