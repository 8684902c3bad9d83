"""A fitted discriminant analysis, averaged over the number of components."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.scaling import Scaling
from curvewise.engine.families.discriminant.conjugate import Conjugate, Student
from curvewise.engine.families.discriminant.draws import LinearDraws, QuadraticDraws
from curvewise.engine.families.machinery.family import Belief
from curvewise.engine.families.machinery.packing import Packed, unpacked
from curvewise.engine.families.machinery.scores import normalised
from curvewise.engine.stored import Axes, stored


@stored("discriminant")
@dataclass(frozen=True)
class DiscriminantPosterior:
    """`projection` takes a scaled row to its scores. `weights[i]` is the weight of the first `dimensions[i]`.

    Release 0.1.0 stored the projection in double precision.
    """

    scaling: Scaling
    projection: Packed | Annotated[Matrix, Axes("scores", "columns")]
    dimensions: Annotated[Indices, Axes("sizes")]
    weights: Annotated[Vector, Axes("sizes")]
    conjugate: Conjugate
    draws: LinearDraws | QuadraticDraws

    def __post_init__(self) -> None:
        if not len(self.dimensions) or self.dimensions.min() < 1 or self.dimensions.max() > len(self._projection):
            raise ValueError("each size must use some of the scores")
        if len(self._projection) != self.conjugate.means.shape[1]:
            raise ValueError("the projection must give the scores that the classes have")
        if isinstance(self.draws, LinearDraws) and len(self.draws.slopes) != len(self._projection):
            raise ValueError("the draws must have a slope for each score")
        sizes = np.arange(len(self.dimensions))
        if isinstance(self.draws, QuadraticDraws) and not np.isin(self.draws.size_index, sizes).all():
            raise ValueError("each draw must be of one of the sizes")

    @cached_property
    def _student(self) -> Student:
        return self.conjugate.student(self.dimensions)

    @cached_property
    def _projection(self) -> Matrix:
        return unpacked(self.projection).astype(np.float64)

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        scores = self.scaling.project(self._projection, values)
        distances = self.conjugate.distances(scores, self.dimensions)
        by_size = normalised(self._student.log_joint(distances))
        mean = (by_size * self.weights).sum(axis=2)
        return Belief(mean, self.draws.probabilities(scores, distances) if with_draws else None)
