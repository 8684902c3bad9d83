"""Several posteriors speaking as one, by a weighted geometric mean of their probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Singles, Vector
from curvewise.engine.ensemble.calibration import N_DRAWS
from curvewise.engine.ensemble.family import Belief, Member, Posterior
from curvewise.engine.numerics.compiler import inner
from curvewise.engine.numerics.lanes import WIDTH, load, store
from curvewise.engine.numerics.special import log, softmax, softmax_draws
from curvewise.engine.stored import Axes, stored

FLOOR = 1e-4
"""Added to each probability, so that no part can rule a class out alone."""


@stored("pool")
@dataclass(frozen=True)
class Pool:
    """P(class) ∝ exp(offset) Π (pᵢ + FLOOR)^(weightᵢ / temperature), for the mean and for each draw."""

    parts: tuple[Posterior, ...]
    weights: Annotated[Vector, Axes("parts")]
    temperature: float = 1.0
    offsets: Annotated[Vector, Axes("classes")] | None = None

    def __post_init__(self) -> None:
        if not 0 < len(self.parts) == len(self.weights) or self.temperature <= 0:
            raise ValueError("each part must have a weight, and the temperature must be positive")

    @cached_property
    def _powers(self) -> list[float]:
        return (self.weights / self.temperature).tolist()

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        if self._powers == [1.0] and self.offsets is None:
            return self.parts[0].classify(values, with_draws)
        beliefs = [part.classify(values, with_draws) for part in self.parts]
        mean = np.zeros(beliefs[0].mean.shape)
        draws: Singles = np.zeros((*mean.shape, N_DRAWS * with_draws), np.float32)
        if self.offsets is not None:
            mean[:], draws[:] = self.offsets, self.offsets[:, None]
        for belief, power in zip(beliefs, self._powers, strict=True):
            own = draws if belief.draws is None else belief.draws
            if not belief.mean.shape == own.shape[:2] == mean.shape:
                raise ValueError("the parts of a pool must have the same classes")
            if own.shape[2] < draws.shape[2]:
                own = own.take(range(N_DRAWS), axis=2, mode="wrap")
            _add_logarithms(belief.mean, np.ascontiguousarray(own), power, mean, draws)
        _normalise(mean, draws)
        return Belief(mean, draws if with_draws else None)


def pooled(parts: list[Posterior], weights: Vector) -> Posterior:
    return parts[0] if len(parts) == 1 else Pool(tuple(parts), weights / weights.sum())


def pool_of(members: Sequence[Member], weights: Vector, temperature: float, offsets: Vector | None) -> Posterior:
    """The members that carry weight, as one."""
    used = np.flatnonzero(weights).tolist()
    return Pool(tuple(members[index].posterior for index in used), weights[used], temperature, offsets)


@inner
def _add_logarithms(part_mean: Matrix, part_draws: Singles, power: float, mean: Matrix, draws: Singles) -> None:
    for i in range(mean.shape[0]):
        for k in range(mean.shape[1]):
            mean[i, k] += power * np.log(part_mean[i, k] + FLOOR)
            for draw in range(0, draws.shape[2], WIDTH):
                at = (i, k, draw)
                store(draws, at, load(draws, at) + log(load(part_draws, at) + FLOOR) * power)


@inner
def _normalise(mean: Matrix, draws: Singles) -> None:
    for i in range(len(mean)):
        softmax(mean[i])
        softmax_draws(draws[i])
