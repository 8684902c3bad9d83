"""Split Hamiltonian Monte Carlo around a normal approximation (Casas, Sanz-Serna and Shaw 2022).

In coordinates where the approximation is standard normal, its part of the motion is a rotation, done exactly. Kicks
correct only for what is not normal, so a nearly normal posterior needs one or two gradients a draw. They are computed
in single precision; the accept step uses the density in double precision, which keeps the chain exact.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.run import pieces
from curvewise.engine.samplers.laplace import Laplace
from curvewise.engine.samplers.sampler import starting_position
from curvewise.engine.samplers.softening import softened_laplace
from curvewise.engine.samplers.target import Target
from curvewise.engine.samplers.trajectories import frame_of, transitions

# A quarter turn makes normal draws independent. A little more makes up for rejections and for a posterior wider than
# its approximation; much more would flatter the bulk's effective sample size at the cost of the tails'.
_ANGLE = 2.05
_FIRST_STEP = 0.5


@dataclass(frozen=True)
class HamiltonianChain:
    """A point is `mode + root @ position`, with `root` upper triangular."""

    mode: Vector
    root: Matrix
    position: Vector
    step: float
    rng: np.random.Generator
    draws: Matrix


class Hamiltonian:
    every_size = False

    def approximate(self, target: Target, start: Vector | None = None) -> Laplace:
        return softened_laplace(target, start)

    def start(
        self, target: Target, laplace: Laplace, warmup: int, draws: int, seed: np.random.SeedSequence
    ) -> HamiltonianChain:
        rng = np.random.default_rng(seed)
        position, none = starting_position(target, laplace, rng), np.empty((0, target.dimension))
        return _advance(
            target, HamiltonianChain(laplace.mode, laplace.root, position, _FIRST_STEP, rng, none), warmup, draws
        )

    def start_at(
        self, target: Target, laplace: Laplace, point: Vector, step: float, draws: int, seed: np.random.SeedSequence
    ) -> HamiltonianChain:
        """A chain that takes its first point and its step from one on a similar target."""
        position = (point - laplace.mode) @ laplace.factor
        rng, none = np.random.default_rng(seed), np.empty((0, target.dimension))
        return _advance(target, HamiltonianChain(laplace.mode, laplace.root, position, step, rng, none), 0, draws)

    def extend(self, target: Target, chain: HamiltonianChain, draws: int) -> HamiltonianChain:
        return _advance(target, chain, 0, draws)


def _advance(target: Target, chain: HamiltonianChain, warmup: int, count: int) -> HamiltonianChain:
    rough, exact = (
        (target.kernel(dtype), target.workspace(dtype), frame_of(chain.mode, chain.root, dtype))
        for dtype in (np.float32, np.float64)
    )
    position, rng, kept = chain.position.copy(), copy.deepcopy(chain.rng), [chain.draws]
    steps = np.full(2, chain.step)
    for piece in pieces(warmup + count):
        # One block of normals holds all the randomness, so that a chain is the same however it is cut into pieces.
        normals = rng.standard_normal((piece.stop - piece.start, 3 + len(position)))
        length, step, threshold = ndtr(normals[:, :3]).T
        # Jitter breaks resonances, and now and then gives the short steps that escape a sharp corner.
        chances = np.column_stack([_ANGLE * (0.75 + 0.5 * length), 0.6 + 0.8 * step, np.log(threshold)])
        rows, scratch = np.ascontiguousarray(normals[:, 3:]), np.empty((2, len(position)))
        singles = np.zeros(scratch.shape, np.float32)
        transitions(*rough, *exact, position, steps, piece.start, warmup, chances, rows, *scratch, *singles)
        kept.append(rows[max(warmup - piece.start, 0) :])
    return replace(chain, position=position, step=float(steps[0]), rng=rng, draws=np.concatenate(kept))
