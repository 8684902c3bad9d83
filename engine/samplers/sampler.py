"""What a sampler provides to the regression families."""

from typing import Protocol, TypeVar

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.samplers.laplace import Laplace
from curvewise.engine.samplers.target import Target


class Chain(Protocol):
    """A chain's state and kept draws. It travels between tasks, so it must pickle."""

    @property
    def draws(self) -> Matrix:
        """Shape (draws, dimension), as points of the target."""


C = TypeVar("C", bound=Chain)


class Sampler(Protocol[C]):
    @property
    def every_size(self) -> bool:
        """Sample every size, as the paper does, rather than only those that carry weight."""

    def approximate(self, target: Target, start: Vector | None = None) -> Laplace:
        """The normal approximation that the chains share. `start` may be near the mode."""

    def start(self, target: Target, laplace: Laplace, warmup: int, draws: int, seed: np.random.SeedSequence) -> C:
        """Warm a chain up, then draw."""

    def extend(self, target: Target, chain: C, draws: int) -> C:
        """The chain with this many more draws. The one given is left as it was, as a task may be run twice."""


def starting_position(target: Target, laplace: Laplace, rng: np.random.Generator) -> Vector:
    """A draw from the approximation, in its white coordinates.

    Chains start apart, so that R-hat means something, but not where the posterior never goes.
    """
    positions = rng.standard_normal(target.dimension) * np.array([1.0, 0.7, 0.4, 0.2, 0.05, 0.0])[:, None]
    densities = target.log_density(laplace.point_at(positions))
    return positions[np.argmax(densities >= densities[-1] - target.dimension - 10)]
