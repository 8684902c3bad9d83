"""Evidence as likelihood × prior ÷ posterior at one point (Chib 1995; Chib and Jeliazkov 2001).

Section 4 of Li and Ghosal finds the posterior ordinate block by block, averaging a conditional density over the
draws. When a conditional is far narrower than its marginal, as it is for well separated classes, hardly any draw
contributes, and the estimate is wrong by many times its apparent error. That can be foreseen from the Laplace
approximation. The same identity is then applied to all the parameters as one block, with W integrated out.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import eigvalsh

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.evidence.estimate import Evidence
from curvewise.engine.samplers.classic import ClassicChain
from curvewise.engine.samplers.diagnostics import mean_ess
from curvewise.engine.samplers.gibbs import conditional_precision
from curvewise.engine.samplers.laplace import Laplace
from curvewise.engine.samplers.metropolis import Blocks, log_proposal, propose, tailor
from curvewise.engine.samplers.target import Target

_MOST_DRAWS = 40_000
_MOST_BLOCKS = 8
"""Each block needs a run of its own."""
_RELIABLE_SE = 0.1
_LEAST_PROPOSALS = 4000
_CAPPED = 3
"""How many of the proposals have w of at least w*."""


def chib_evidence(target: Target, laplace: Laplace, chain: ClassicChain, draws: Array) -> Evidence:
    """`draws` has shape (chains, draws, dimension). `chain` supplies the tuning and randomness of further runs."""
    draws = draws[:, :: math.ceil(draws.shape[0] * draws.shape[1] / _MOST_DRAWS)]
    count = draws.shape[0] * draws.shape[1]
    if len(chain.reaches) <= _MOST_BLOCKS and _draws_needed(target, laplace, chain.blocks) <= count:
        estimate = by_blocks(target, chain, draws)
        if estimate.se <= 2 * _RELIABLE_SE:
            return estimate
    return in_one_block(target, laplace, draws, chain.rng)


def by_blocks(target: Target, chain: ClassicChain, draws: Array) -> Evidence:
    """(4.5) to (4.11) and (4.16) to (4.18), at the posterior mean. Each further run fixes one more block there."""
    blocks, star = chain.blocks, draws.mean(axis=(0, 1))
    count, n_blocks = draws.shape[0] * draws.shape[1], len(chain.reaches)
    log_ordinate = variance = 0.0
    for fixed in range(n_blocks + 1):
        if fixed or not n_blocks:
            start = chain.point.copy()
            start[blocks.start : blocks.columns(fixed).start] = star[blocks.start : blocks.columns(fixed).start]
            chain, _ = replace(chain, point=start).advance(target, count // 10, fixed=fixed)
            chain, means = chain.advance(target, count, fixed=fixed)
            draws = chain.draws[None]
        points, terms = draws.reshape(count, -1), []
        if fixed < n_blocks:
            terms.append((1, _arrivals(target, blocks, fixed, points, star)))
        elif len(chain.latent):
            terms.append((1, _conditional_ordinates(target, means, star)))
        if fixed:
            terms.append((-1, _departures(target, blocks, fixed - 1, points, chain.rng)))
        # One run's numerator and denominator are correlated, so their errors are added draw by draw.
        averages = [(sign, *_average(values)) for sign, values in terms]
        log_ordinate += sum(sign * log_mean for sign, log_mean, _ in averages)
        variance += _variance_of_mean(np.sum([sign * shares for sign, _, shares in averages], axis=0), len(draws))
    method = "chib_jeliazkov" if n_blocks else "chib"
    return Evidence(float(target.log_density(star[None])[0] - log_ordinate), math.sqrt(variance), method)


def in_one_block(target: Target, laplace: Laplace, draws: Array, rng: np.random.Generator) -> Evidence:
    """Chib and Jeliazkov's estimate for an independence proposal q, which sees a point only through w = posterior ÷ q.

    m = E_q[min(w, w*)] ÷ E_posterior[min(1, w* ÷ w)]. A point with a high w* puts most of the work on the independent
    proposals, and little on a chain that may have mixed slowly.
    """
    points = draws.reshape(-1, target.dimension)
    count = max(len(points), _LEAST_PROPOSALS)
    blocks = _independence_proposal(target, laplace, count // 4, rng)
    at_proposed = _log_weights(target, blocks, 0, propose(blocks, 0, np.tile(blocks.centre, (count, 1)), rng))
    at_posterior = _log_weights(target, blocks, 0, points)
    star = np.sort(at_proposed)[-_CAPPED]
    log_above, above = _average(np.minimum(at_proposed, star))
    log_below, below = _average(np.minimum(0.0, star - at_posterior))
    # A slow chain may never visit the points with w > w*, and would then claim no error. The proposals do find them.
    _, shares = _average(at_proposed)
    ratios = np.exp(np.minimum(0.0, star - at_proposed))
    spread = np.mean(shares * (ratios / np.mean(shares * ratios) - 1) ** 2)
    effective = min(np.median(mean_ess(draws)) if draws.shape[1] >= 8 else len(draws), len(points))
    variance = above.var() / count + max(_variance_of_mean(below, len(draws)), spread / effective)
    return Evidence(log_above - log_below, math.sqrt(variance), "chib_jeliazkov_joint")


def _independence_proposal(target: Target, laplace: Laplace, count: int, rng: np.random.Generator) -> Blocks:
    """The Laplace approximation, moved toward the posterior's moments by importance sampling, not by the chain."""
    size, precision = target.dimension, laplace.factor @ laplace.factor.T
    blocks = tailor(laplace.mode, precision, 0, size)
    for _ in range(3):
        proposed = propose(blocks, 0, np.tile(blocks.centre, (count, 1)), rng)
        weights = _log_weights(target, blocks, 0, proposed)
        _, shares = _average(np.minimum(weights, np.quantile(weights, 0.95, method="higher")))
        centre, effective = shares @ proposed / count, count / np.mean(shares**2)
        white = (proposed - centre) @ blocks.whiteners[0].T
        trust = effective / (effective + 10 * size)
        covariance = trust * (white.T * shares) @ white / count + (1 - trust) * np.eye(size)
        root = np.linalg.solve(np.linalg.cholesky(covariance), blocks.whiteners[0])
        blocks = tailor(centre, root.T @ root, 0, size)
    return blocks


def _draws_needed(target: Target, laplace: Laplace, blocks: Blocks) -> float:
    """For a reliable estimate by blocks, were the posterior normal.

    Let λ be the eigenvalues of a block's marginal precision relative to its conditional one. The averaged terms then
    have a relative second moment of Π (λ(2 − λ))^−½, and the chain forgets in about 1 ÷ min λ sweeps.
    """
    precision, worst = laplace.factor @ laplace.factor.T, 0.0
    coefficients = np.arange(blocks.start)
    pairs = [(precision[: blocks.start, : blocks.start], conditional_precision(target))] if blocks.start else []
    try:
        for block in range(len(blocks.roots)):
            own, width = blocks.columns(block), blocks.roots.shape[1]
            free = np.concatenate([np.arange(own.start, target.dimension), coefficients])
            covariance = np.linalg.inv(precision[np.ix_(free, free)])[:width, :width]
            pairs.append((np.linalg.inv(covariance), precision[own, own]))
        for marginal, conditional in pairs:
            shares = np.clip(eigvalsh(marginal, conditional), 1e-12, 1.0)
            worst = max(worst, -np.log(shares * (2 - shares)).sum() / 2 - np.log(shares.min()))
    except np.linalg.LinAlgError:
        return math.inf
    return math.exp(min(worst, 100.0)) / _RELIABLE_SE**2


def _arrivals(target: Target, blocks: Blocks, block: int, points: Matrix, star: Vector) -> Vector:
    """The log density of a move from each point's block to the star's: proposed, then accepted."""
    moved = points.copy()
    moved[:, blocks.columns(block)] = star[blocks.columns(block)]
    gain = _log_weights(target, blocks, block, moved) - _log_weights(target, blocks, block, points)
    return np.minimum(gain, 0.0) + log_proposal(blocks, block, moved)


def _departures(target: Target, blocks: Blocks, block: int, points: Matrix, rng: np.random.Generator) -> Vector:
    """The log probability of accepting a proposal away from each point."""
    moved = propose(blocks, block, points, rng)
    return np.minimum(_log_weights(target, blocks, block, moved) - _log_weights(target, blocks, block, points), 0.0)


def _conditional_ordinates(target: Target, means: Matrix, star: Vector) -> Vector:
    """log π(θ* | W) for each W, which enters only through the mean of θ."""
    factor = np.linalg.cholesky(conditional_precision(target))
    white = (means - star[: target.n_coefficients]) @ factor
    return np.log(factor.diagonal()).sum() - (len(factor) * math.log(2 * math.pi) + (white**2).sum(axis=1)) / 2


def _log_weights(target: Target, blocks: Blocks, block: int, points: Matrix) -> Vector:
    weights = target.log_density(points) - log_proposal(blocks, block, points)
    return np.where(np.isfinite(weights), weights, -1e300)


def _average(log_terms: Vector) -> tuple[float, Vector]:
    """The log of the terms' mean, and each term over that mean."""
    terms = np.exp(log_terms - log_terms.max())
    return float(log_terms.max() + np.log(terms.mean())), terms / terms.mean()


def _variance_of_mean(terms: Vector, chains: int) -> float:
    series = terms.reshape(chains, -1, 1)
    return float(terms.var() / min(mean_ess(series)[0] if series.shape[1] >= 8 else chains, len(terms)))
