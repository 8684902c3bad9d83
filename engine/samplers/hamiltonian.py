"""Split Hamiltonian Monte Carlo around a normal approximation (Casas, Sanz-Serna and Shaw 2022).

Take coordinates in which the approximation is standard normal. With position x, momentum p and log density L, the
energy is ½p² − L(x) = ½(p² + x²) − (L(x) + ½x²). The first part moves (x, p) round a circle, which is done exactly.
The second kicks p by ∇L + x, which is 0 for a standard normal, so a nearly normal posterior needs one or two gradients
a draw. They are computed in single precision; the accept step uses the density in double precision, which keeps the
chain exact.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.numerics.compiler import inner, subroutine
from curvewise.engine.numerics.tiles import TILE, aligned_zeros, multiply, multiply_transposed, to_tiles
from curvewise.engine.run import pieces
from curvewise.engine.samplers.laplace import Laplace, moderated_laplace
from curvewise.engine.samplers.sampler import starting_position
from curvewise.engine.samplers.target import Target, Workspace

# A quarter turn makes normal draws independent. A little more makes up for rejections and for a posterior wider than
# its approximation; much more would flatter the bulk's effective sample size at the cost of the tails'.
_ANGLE = 2.05
_FIRST_STEP = 0.5

# The step is tuned until this is the median error in the energy, which accepts about seven proposals in eight.
_ENERGY_ERROR = 0.06
_LONGEST_STEP = 4.1
_MOST_STEPS = 512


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
        return moderated_laplace(target, start)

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


class Frame(NamedTuple):
    """The map from positions to points in one precision. Each vector shares its memory with the tiles of its name."""

    origin: Array
    root: Array
    point: Array
    point_tiles: Array
    gradient: Array
    gradient_tiles: Array


def frame_of(origin: Vector, root: Matrix, dtype: Any) -> Frame:
    tiles = to_tiles(root, dtype)
    point, gradient = aligned_zeros((2, len(tiles), 1, TILE), dtype)
    size = len(origin)
    return Frame(origin.astype(dtype), tiles, point.ravel()[:size], point, gradient.ravel()[:size], gradient)


@inner
def transitions(
    rough_log_density: Any,
    rough_space: Workspace,
    rough_frame: Frame,
    log_density: Any,
    space: Workspace,
    frame: Frame,
    position: Vector,
    steps: Vector,
    first_turn: int,
    warmup: int,
    chances: Matrix,
    rows: Matrix,
    proposal: Vector,
    point: Vector,
    single: Array,
    pull: Array,
) -> None:
    """Make one transition for each of `rows`, which holds its momentum before and its draw after.

    A row of `chances` is the trajectory's angle, a factor on the step, and the log of a uniform number. The last
    four arguments are room to work in.
    """
    size, density = len(position), 0.0
    # Turn −1 makes no move. It finds the density where the chain stands, with no second copy of the code to compile.
    for turn in range(-1, len(rows)):
        momentum, gain = rows[max(turn, 0)], -density
        for i in range(size):
            proposal[i] = position[i]
        if turn >= 0:
            longest = steps[0] * chances[turn, 1]
            kicks = min(int(chances[turn, 0] / longest) + 1, _MOST_STEPS)
            angle = min(chances[turn, 0] / kicks, longest)
            half_cos, half_sin = math.cos(angle / 2), math.sin(angle / 2)
            cos, sin = half_cos**2 - half_sin**2, 2 * half_cos * half_sin
            gain += _kinetic_energy(momentum)
            # Half a rotation, then kicks with whole rotations between them, then the other half.
            _kick_and_rotate(proposal, momentum, pull, single, 0.0, half_cos, half_sin)
            for kick in range(kicks):
                multiply(rough_frame.root, single, rough_frame.point_tiles, True)
                _add(rough_frame.point, rough_frame.origin)
                rough_log_density(rough_space, rough_frame.point, rough_frame.gradient, True)
                multiply_transposed(rough_frame.root, rough_frame.gradient_tiles, pull, True)
                last = kick + 1 == kicks
                _kick_and_rotate(
                    proposal, momentum, pull, single, angle, half_cos if last else cos, half_sin if last else sin
                )
            gain -= _kinetic_energy(momentum)
        multiply(frame.root, proposal, frame.point_tiles, True)
        _add(frame.point, frame.origin)
        proposed = log_density(space, frame.point, frame.gradient, False)
        gain += proposed
        if turn < 0 or (abs(gain) < math.inf and chances[turn, 2] < gain):
            density = proposed
            for i in range(size):
                position[i], point[i] = proposal[i], frame.point[i]
        if turn >= 0:
            for i in range(size):
                momentum[i] = point[i]
            if first_turn + turn < warmup:
                _tune(steps, gain, first_turn + turn, warmup)


@subroutine
def _kinetic_energy(momentum: Vector) -> float:
    energy = 0.0
    for i in range(len(momentum)):
        energy += 0.5 * momentum[i] * momentum[i]
    return energy


@subroutine
def _kick_and_rotate(
    position: Vector, momentum: Vector, pull: Array, single: Array, kick: float, cos: float, sin: float
) -> None:
    """`pull` is the gradient of the log density, and −`position` the part of it that the rotation accounts for.

    Leaves the new position in `single` too, and clears `pull`.
    """
    for i in range(len(position)):
        kicked = momentum[i] + kick * (pull[i] + position[i])
        position[i], momentum[i] = cos * position[i] + sin * kicked, cos * kicked - sin * position[i]
        single[i], pull[i] = position[i], 0.0


@subroutine
def _add(vector: Array, other: Array) -> None:
    for i in range(len(vector)):
        vector[i] += other[i]


@subroutine
def _tune(steps: Vector, gain: float, turn: int, warmup: int) -> None:
    """Robbins–Monro on the log step. `steps` is the step in use, and a running average that forgets the start.

    The signal is the log of the energy's error. The chance of acceptance would recover from a poor start only slowly,
    as it cannot rise much above its target.
    """
    excess = min(max(math.log(abs(gain) / _ENERGY_ERROR + 1e-9), -2.0), 2.0) if abs(gain) < math.inf else 2.0
    step = min(max(steps[0] * math.exp(-0.6 * excess / (turn + 2) ** 0.7), 1e-13), _LONGEST_STEP)
    steps[1] *= (step / steps[1]) ** (3 / (turn + 3))
    steps[0] = step if turn + 1 < warmup else steps[1]
