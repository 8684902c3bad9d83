"""The samplers in section 3 of Li and Ghosal: Metropolis–Hastings blocks, then any latent-variable Gibbs step.

The ordered probit has one block, its log gaps, judged with W integrated out; W is redrawn straight after.
The unordered probit has no blocks. The logistic model has one for each class but the last, and no latent variable.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.run import pieces
from curvewise.engine.samplers.gibbs import Augmented, augment, gibbs_step, starting_latent
from curvewise.engine.samplers.laplace import Laplace, laplace
from curvewise.engine.samplers.metropolis import Blocks, metropolis_step, tailor
from curvewise.engine.samplers.sampler import starting_position
from curvewise.engine.samplers.target import Target, Workspace

ACCEPTANCE = 0.3


@dataclass(frozen=True)
class ClassicChain:
    """`latent` has shape (predictors, curves), with no rows where the model has no latent variable."""

    blocks: Blocks
    reaches: Vector
    point: Vector
    latent: Matrix
    rng: np.random.Generator
    draws: Matrix

    @classmethod
    def at(
        cls, target: Target, laplace: Laplace, point: Vector, augmented: bool, rng: np.random.Generator
    ) -> "ClassicChain":
        if augmented:
            start, width, latent = target.n_coefficients, target.n_gaps, starting_latent(target, point)
        else:
            start, width, latent = 0, target.design.shape[1], np.empty((0, len(target.labels)))
        blocks = tailor(laplace.mode, laplace.factor @ laplace.factor.T, start, width)
        return cls(blocks, np.ones(len(blocks.roots)), point, latent, rng, np.empty((0, target.dimension)))

    def advance(self, target: Target, count: int, adapt: bool = False, fixed: int = 0) -> tuple["ClassicChain", Matrix]:
        """The chain after `count` sweeps that leave its first `fixed` blocks alone, holding only their draws.

        Also returns the mean of the coefficients given each sweep's W, shape (count, coefficients).
        """
        reaches, point, latent, rng = copy.deepcopy((self.reaches, self.point, self.latent, self.rng))
        draws, means = np.empty((count, target.dimension)), np.empty((count, self.blocks.start))
        model = target.kernel(np.float64), target.workspace(np.float64), augment(target), self.blocks
        for piece in pieces(count):
            _sweep(*model, fixed, reaches, adapt, piece.start, point, latent, rng, draws[piece], means[piece])
        return replace(self, reaches=reaches, point=point, latent=latent, rng=rng, draws=draws), means


@compiled
def _sweep(
    log_density: Any,
    space: Workspace,
    augmented: Augmented,
    blocks: Blocks,
    fixed: int,
    reaches: Vector,
    adapt: bool,
    first_sweep: int,
    point: Vector,
    latent: Matrix,
    rng: np.random.Generator,
    draws: Matrix,
    means: Matrix,
) -> None:
    gradient, density = np.empty(len(point)), math.nan
    for draw in range(len(draws)):
        for block in range(fixed, len(reaches)):
            if math.isnan(density):
                density = log_density(space, point, gradient, False)
            density, acceptance = metropolis_step(
                log_density, space, blocks, block, reaches[block], point, density, rng
            )
            if adapt:
                tuned = reaches[block] * math.exp((acceptance - ACCEPTANCE) * 2 / (first_sweep + draw + 4) ** 0.6)
                reaches[block] = min(max(tuned, 1e-6), 1.0)
        if len(latent):
            gibbs_step(augmented, point, latent, means[draw], rng)
            density = math.nan
        for i in range(len(point)):
            draws[draw, i] = point[i]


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
