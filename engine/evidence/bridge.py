"""Evidence by bridge sampling (Meng and Wong 1996), with the standard error of Frühwirth-Schnatter (2004)."""

import math

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.evidence.estimate import Evidence
from curvewise.engine.samplers.diagnostics import mean_ess
from curvewise.engine.samplers.laplace import Laplace
from curvewise.engine.samplers.target import Target

_MOST_DRAWS = 20_000


def bridge_evidence(target: Target, laplace: Laplace, draws: Array, seed: np.random.SeedSequence) -> Evidence:
    """`draws` has shape (chains, draws, dimension).

    The first half of each chain shapes a normal proposal, and only the second half enters the estimate: using a draw
    for both would bias the evidence downward.

    With l = log(posterior density, unnormalised / proposal density) and as many draws from each, the optimal bridge's
    log evidence z solves Σ_proposed expit(l − z) = Σ_posterior expit(z − l). Its variance is the sum, over the two
    sides, of the terms' relative variance divided by their effective number.
    """
    from scipy.optimize import brentq  # Slow to import, and a server that only predicts never needs it.

    draws = draws[:, :: math.ceil(draws.shape[0] * draws.shape[1] / _MOST_DRAWS)]
    chains, half = len(draws), draws.shape[1] // 2
    shaping, posterior = (part.reshape(-1, target.dimension) for part in (draws[:, :half], draws[:, half:]))
    centre, factor = _proposal(laplace, shaping)
    log_peak = np.log(factor.diagonal()).sum() - target.dimension * math.log(2 * math.pi) / 2
    noise = np.random.default_rng(seed).standard_normal(posterior.shape)
    proposed = centre + solve_triangular(factor.T, noise.T, check_finite=False).T
    at_proposed = target.log_density(proposed) - log_peak + (noise**2).sum(axis=1) / 2
    at_posterior = target.log_density(posterior) - log_peak + (((posterior - centre) @ factor) ** 2).sum(axis=1) / 2
    at_proposed = np.where(np.isfinite(at_proposed), at_proposed, -np.inf)

    def imbalance(log_evidence: float) -> float:
        return float(expit(at_proposed - log_evidence).sum() - expit(log_evidence - at_posterior).sum())

    # The optimal bridge's fixed point is the root of a falling function, which is safer to bracket than to iterate.
    lowest, highest = min(at_proposed.max(), at_posterior.min()), max(at_proposed.max(), at_posterior.max())
    log_evidence = brentq(imbalance, max(lowest, at_posterior.min() - 500) - 50, highest + 50, xtol=1e-9)
    from_proposal, from_posterior = expit(at_proposed - log_evidence), expit(log_evidence - at_posterior)
    effective = mean_ess(from_posterior.reshape(chains, -1, 1))[0] if half >= 4 else len(posterior)
    variance = _relative_variance(from_proposal) / len(proposed) + _relative_variance(from_posterior) / effective
    # With no overlap the formula stops growing at about 1, while the evidence may lie anywhere in the gap.
    gap = max(at_posterior.min() - max(at_proposed.max(), at_posterior.min() - 500), 0.0)
    return Evidence(log_evidence, math.sqrt(variance + gap**2 / 12), "bridge")


def _proposal(laplace: Laplace, draws: Matrix) -> tuple[Vector, Matrix]:
    """The mean of a normal that is close to the posterior, and the Cholesky factor of its precision.

    The draws' covariance is taken where the Laplace approximation is white, and its correlations are shrunk by the
    share of them that is noise (Schäfer and Strimmer 2005).
    """
    count, size = draws.shape
    centre = draws.mean(axis=0)
    white = (draws - centre) @ laplace.factor
    spread = np.sqrt(((white**2).sum(axis=0) + 10) / (count + 10))
    if count < 4 * size:
        return centre, laplace.factor / spread
    white /= spread
    correlation = white.T @ white / count
    np.fill_diagonal(correlation, 0)
    kept = max(1 - 1.5 * size * (size - 1) / count / max((correlation**2).sum(), 1e-12), 0.0)
    root = laplace.factor / spread
    inverse = np.linalg.inv(np.eye(size) + kept * correlation)
    return centre, root @ np.linalg.cholesky(inverse)


def _relative_variance(terms: Vector) -> float:
    return float((terms / max(terms.mean(), 1e-300)).var())
