"""A Metropolis–Hastings step on one block of parameters: (3.8) and (3.19) of Li and Ghosal.

The paper leaves the proposal open. Here it is tailored to the block's conditional under the Laplace approximation,
with Student-t tails (Chib and Jeliazkov 2001). Where that fits badly, warm-up shortens its `reach` below 1, and the
proposal keeps part of the present position. It stays reversible for the t, so the acceptance ratio is the same.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.samplers.target import Workspace

DEGREES = 12.0


class Blocks(NamedTuple):
    """Equal blocks that run from `start` to the end of a point.

    `whiteners[b] @ (point − centre)` is standard normal under block b's approximate conditional. Adding `roots[b] @ z`
    to the block adds z to that. Their shapes are (blocks, width, dimension) and (blocks, width, width).
    """

    start: int
    centre: Vector
    whiteners: Array
    roots: Array

    def columns(self, block: int) -> slice:
        width = self.roots.shape[1]
        return slice(self.start + block * width, self.start + (block + 1) * width)


def tailor(centre: Vector, precision: Matrix, start: int, width: int) -> Blocks:
    firsts = range(start, len(centre), max(width, 1))
    whiteners, roots = np.empty((len(firsts), width, len(centre))), np.empty((len(firsts), width, width))
    for block, first in enumerate(firsts):
        rows = precision[first : first + width]
        own = rows[:, first : first + width]
        factor = np.linalg.cholesky(own + np.diag(1e-13 * own.diagonal()))
        roots[block] = solve_triangular(factor, np.eye(width), lower=True).T
        whiteners[block] = roots[block].T @ rows
        whiteners[block, :, first : first + width] = factor.T
    return Blocks(start, np.ascontiguousarray(centre), whiteners, roots)


def log_proposal(blocks: Blocks, block: int, points: Matrix) -> Vector:
    """The log density of each point's block under the tailored t, given the rest of that point."""
    width, white = blocks.roots.shape[1], (points - blocks.centre) @ blocks.whiteners[block].T
    peak = math.lgamma((DEGREES + width) / 2) - math.lgamma(DEGREES / 2) - width * math.log(DEGREES * math.pi) / 2
    peak -= np.log(blocks.roots[block].diagonal()).sum()
    return peak - (DEGREES + width) / 2 * np.log1p((white**2).sum(axis=1) / DEGREES)


def propose(blocks: Blocks, block: int, points: Matrix, rng: np.random.Generator) -> Matrix:
    """`points`, each with its block drawn afresh from the tailored t."""
    white = (points - blocks.centre) @ blocks.whiteners[block].T
    fresh = rng.standard_normal(white.shape) * np.sqrt(DEGREES / rng.chisquare(DEGREES, (len(points), 1)))
    proposed = points.copy()
    proposed[:, blocks.columns(block)] += (fresh - white) @ blocks.roots[block].T
    return proposed


@compiled
def metropolis_step(
    log_density: Any,
    space: Workspace,
    blocks: Blocks,
    block: int,
    reach: float,
    point: Vector,
    density: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Move `point`, whose log density is `density`. Returns its new log density and the acceptance probability."""
    whitener, root = blocks.whiteners[block], blocks.roots[block]
    width, first = len(root), blocks.start + block * len(root)
    white, trial, gradient = np.empty(width), point.copy(), np.empty(len(point))
    before = after = DEGREES
    for a in range(width):
        total = 0.0
        for i in range(len(point)):
            total += whitener[a, i] * (point[i] - blocks.centre[i])
        white[a] = total
        before += total**2
    # A t is a normal with a random scale. Draw that scale given the position, then take an autoregressive step.
    chi_square = 0.0
    for _ in range(int(DEGREES) + width):
        chi_square += rng.standard_normal() ** 2
    kept, spread = math.sqrt(1 - reach**2), reach * math.sqrt(before / chi_square)
    for a in range(width):
        moved = kept * white[a] + spread * rng.standard_normal()
        after += moved**2
        for i in range(a + 1):
            trial[first + i] += root[i, a] * (moved - white[a])
    proposed = log_density(space, trial, gradient, False)
    gain = proposed - density + (DEGREES + width) / 2 * math.log(after / before)
    acceptance = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
    if rng.random() >= acceptance:
        return density, acceptance
    for i in range(first, first + width):
        point[i] = trial[i]
    return proposed, acceptance
