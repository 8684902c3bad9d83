"""The Gibbs and Metropolis–Hastings samplers of Li and Ghosal."""

from dataclasses import dataclass, replace

import numpy as np

from curvewise.engine.arrays import Vector
from curvewise.engine.samplers.laplace import Laplace, laplace
from curvewise.engine.samplers.sampler import starting_position
from curvewise.engine.samplers.sweeps import ClassicChain
from curvewise.engine.samplers.target import Target


@dataclass(frozen=True)
class Classic:
    """`augmented` says that the model is a probit, whose coefficients are drawn through its latent variables."""

    augmented: bool
    every_size = True

    def approximate(self, target: Target, start: Vector | None = None) -> Laplace:
        return laplace(target, start)

    def start(
        self, target: Target, laplace: Laplace, warmup: int, draws: int, seed: np.random.SeedSequence
    ) -> ClassicChain:
        rng = np.random.default_rng(seed)
        point = laplace.point_at(starting_position(target, laplace, rng))
        chain, _ = ClassicChain.at(target, laplace, point, self.augmented, rng).advance(target, warmup, adapt=True)
        return chain.advance(target, draws)[0]

    def extend(self, target: Target, chain: ClassicChain, draws: int) -> ClassicChain:
        more, _ = chain.advance(target, draws)
        return replace(more, draws=np.concatenate([chain.draws, more.draws]))
