"""Several posteriors speaking as one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from engine.arrays import Array, Matrix, Vector
from engine.families.family import Belief, Posterior
from engine.families.scores import N_DRAWS
from engine.stored import Axes, stored


@stored("pool")
@dataclass(frozen=True)
class Pool:
    """A weighted average of class probabilities, raised to the power 1 / `temperature` and normalised."""

    parts: tuple[Posterior, ...]
    weights: Annotated[Vector, Axes("parts")]
    temperature: float = 1.0

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        beliefs = [part.classify(values, with_draws) for part in self.parts]
        if len(beliefs) == 1 and self.temperature == 1:
            return beliefs[0]
        mean = self._pooled([belief.mean for belief in beliefs])
        draws = [belief.draws for belief in beliefs if belief.draws is not None]
        return Belief(
            mean, self._pooled([part.take(range(N_DRAWS), 2, mode="wrap") for part in draws]) if draws else None
        )

    def _pooled(self, parts: Sequence[Array]) -> Array:
        total = np.sum([float(weight) * part for weight, part in zip(self.weights, parts, strict=True)], axis=0)
        total **= 1 / self.temperature
        return total / total.sum(axis=1, keepdims=True)
