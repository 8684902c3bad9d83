"""Split Hamiltonian Monte Carlo around a normal approximation (Casas, Sanz-Serna and Shaw 2022).

In coordinates where the approximation is standard normal, its part of the motion is a rotation, done exactly. Kicks
correct only for what is not normal, so a nearly normal posterior needs one or two gradients a draw. They are computed
in single precision; the accept step uses the density in double precision, which keeps the chain exact.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.numerics.compiler import compiled, inner
from curvewise.engine.numerics.tiles import TILE, aligned_zeros, multiply, multiply_transposed, to_tiles
from curvewise.engine.samplers.laplace import Laplace
from curvewise.engine.samplers.sampler import starting_position
from curvewise.engine.samplers.target import Target, Workspace, log_density

_ACCEPTANCE = 0.85
# A quarter turn makes normal draws independent. A little more makes up for rejections and for a posterior wider than
# its approximation; much more would flatter the bulk's effective sample size at the cost of the tails'.
_ANGLE = 2.05
_FIRST_STEP = 0.5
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


class Frame(NamedTuple):
    """The map from positions to points in one precision, with room for its intermediate results."""

    origin: Array
    root: Array
    product: Array
    point: Array
    gradient: Array
    pull: Array


class Hamiltonian:
    every_size = False

    def start(
        self, target: Target, laplace: Laplace, warmup: int, draws: int, seed: np.random.SeedSequence
    ) -> HamiltonianChain:
        rng, root = np.random.default_rng(seed), lapack.dtrtri(laplace.factor.T)[0]
        position = starting_position(target, laplace, rng)
        chain = HamiltonianChain(laplace.mode, root, position, _FIRST_STEP, rng, np.empty((0, target.dimension)))
        return _advance(target, chain, warmup, draws)

    def start_at(
        self, target: Target, laplace: Laplace, point: Vector, step: float, draws: int, seed: np.random.SeedSequence
    ) -> HamiltonianChain:
        """A chain that takes its first point and its step from one on a similar target."""
        root, position = lapack.dtrtri(laplace.factor.T)[0], (point - laplace.mode) @ laplace.factor
        rng, none = np.random.default_rng(seed), np.empty((0, target.dimension))
        return _advance(target, HamiltonianChain(laplace.mode, root, position, step, rng, none), 0, draws)

    def extend(self, target: Target, chain: HamiltonianChain, draws: int) -> HamiltonianChain:
        return _advance(target, chain, 0, draws)


def _advance(target: Target, chain: HamiltonianChain, warmup: int, count: int) -> HamiltonianChain:
    rough, exact = (
        (target.kernel(dtype), target.workspace(dtype), _frame(chain.mode, chain.root, dtype))
        for dtype in (np.float32, np.float64)
    )
    position, rng, draws = chain.position.copy(), copy.deepcopy(chain.rng), np.empty((count, target.dimension))
    step = _transitions(*rough, *exact, position, rng, chain.step, warmup, draws)
    return replace(chain, position=position, step=step, rng=rng, draws=np.concatenate([chain.draws, draws]))


def _frame(origin: Vector, root: Matrix, dtype: Any) -> Frame:
    tiles = to_tiles(root, dtype)
    product, gradient = (aligned_zeros((len(tiles), 1, TILE), dtype) for _ in range(2))
    point, pull = np.zeros_like(origin, dtype), np.zeros_like(origin, dtype)
    return Frame(origin.astype(dtype), tiles, product, point, gradient, pull)


@compiled
def _transitions(
    rough_score: Any,
    rough_space: Workspace,
    rough_frame: Frame,
    score: Any,
    space: Workspace,
    frame: Frame,
    position: Vector,
    rng: np.random.Generator,
    step: float,
    warmup: int,
    draws: Matrix,
) -> float:
    """Fill `draws`, moving `position`. Returns the step, which is tuned over `warmup` transitions first."""
    size = len(position)
    proposal, momentum, single = np.empty(size), np.empty(size), np.empty(size, np.float32)
    density = _evaluate(score, space, frame, position, False)
    point, settled = frame.point.copy(), math.log(step)
    for turn in range(warmup + len(draws)):
        energy = -density
        for i in range(size):
            proposal[i], momentum[i] = position[i], rng.standard_normal()
            energy += 0.5 * momentum[i] ** 2
        # Jitter breaks resonances, and now and then gives the short steps that escape a sharp corner.
        length, longest = _ANGLE * (0.75 + 0.5 * rng.random()), step * (0.6 + 0.8 * rng.random())
        steps = min(int(length / longest) + 1, _MOST_STEPS)
        angle = min(length / steps, longest)
        half_cos, half_sin = math.cos(angle / 2), math.sin(angle / 2)
        for _ in range(steps):
            _rotate(proposal, momentum, half_cos, half_sin)
            for i in range(size):
                single[i] = proposal[i]
            _evaluate(rough_score, rough_space, rough_frame, single, True)
            for i in range(size):
                momentum[i] += angle * (rough_frame.pull[i] + proposal[i])
            _rotate(proposal, momentum, half_cos, half_sin)
        proposed = _evaluate(score, space, frame, proposal, False)
        gain = energy + proposed
        for i in range(size):
            gain -= 0.5 * momentum[i] ** 2
        acceptance = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
        if rng.random() < acceptance:
            density = proposed
            for i in range(size):
                position[i], point[i] = proposal[i], frame.point[i]
        if turn >= warmup:
            for i in range(size):
                draws[turn - warmup, i] = point[i]
        else:
            # Robbins–Monro, ending on a running average that forgets the start.
            log_step = math.log(step) + (acceptance - _ACCEPTANCE) * 2.0 / (turn + 4) ** 0.6
            log_step = min(max(log_step, -30.0), math.log(2 * _ANGLE))
            settled += (log_step - settled) * 3 / (turn + 3)
            step = math.exp(log_step if turn + 1 < warmup else settled)
    return step


@inner
def _rotate(position: Vector, momentum: Vector, cos: float, sin: float) -> None:
    for i in range(len(position)):
        position[i], momentum[i] = cos * position[i] + sin * momentum[i], cos * momentum[i] - sin * position[i]


@inner
def _evaluate(score: Any, space: Workspace, frame: Frame, position: Array, with_gradient: bool) -> float:
    """The log density at a position. Leaves the point in `frame.point`, and the gradient in `frame.pull`."""
    multiply(frame.root, position, frame.product, True)
    for i in range(len(position)):
        frame.point[i] = frame.origin[i] + frame.product.flat[i]
    value = log_density(score, space, frame.point, frame.pull, with_gradient)
    if with_gradient:
        for i in range(len(position)):
            frame.gradient.flat[i], frame.pull[i] = frame.pull[i], 0.0
        multiply_transposed(frame.root, frame.gradient, frame.pull, True)
    return value
