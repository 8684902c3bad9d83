"""Sampling each probable basis size until its chains agree, then P(J | Y), warnings and posterior summaries."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy.special import softmax

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.ensemble.family import ParameterSummary
from curvewise.engine.evidence.estimate import Evidence
from curvewise.engine.evidence.methods import Method
from curvewise.engine.notices import Notice
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.regression.budget import FULL, effort_for
from curvewise.engine.regression.design import Design, cutpoints_from
from curvewise.engine.regression.posterior import RegressionPosterior
from curvewise.engine.regression.screening import Rung, log_size_prior
from curvewise.engine.run import Run
from curvewise.engine.samplers.diagnostics import convergence, mean_ess
from curvewise.engine.samplers.sampler import Chain
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import SamplerSettings, Settings

T = TypeVar("T")

LEAST_ESS = 400
_MOST_DOUBLINGS = 3
_MOST_VALUES = 40_000_000

# Sizes that together would not fill one lane of the served draws are left unsampled.
_NEGLIGIBLE = WIDTH / FULL.stored_draws
# Monte Carlo error in the evidence is worth a warning if it could move P(J | Y), or a curve's answer, by this much.
_SIZE_MARGIN, _ANSWER_MARGIN = 0.1, 0.05
_CURVES_TO_TRY = 200


@dataclass(frozen=True)
class Parameters:
    """Draws in the model's own terms, each (chains, draws, ...): `theta` (functions, scores), `intercept` (functions)
    and `cutpoints` (classes − 1). Unordered classes have a function each, and these sum to zero.
    """

    theta: Array
    intercept: Array | None
    cutpoints: Array | None

    def free(self) -> Array:
        """Everything but γ₁, which is fixed, as (chains, draws, parameters)."""
        parts = [self.theta, self.intercept, None if self.cutpoints is None else self.cutpoints[..., 1:]]
        return np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts if part is not None], axis=2)


@dataclass(frozen=True)
class SampledSize:
    parameters: Parameters
    evidence: Evidence
    rhat: float
    ess: float
    converged: bool
    seconds: float


def rhat_limit(dimension: int) -> float:
    """The largest of hundreds of R-hats exceeds 1.01 by chance alone."""
    return 1.01 if dimension <= 100 else 1.02


def sample_size(
    sampler: Method, rung: Rung, settings: SamplerSettings, early_checks: int, run: Run, stage: str
) -> SampledSize:
    """The run doubles until R-hat and the effective sample size pass, from `early_checks` halvings of its length."""
    halvings = early_checks if settings.extend and settings.draws >> early_checks >= LEAST_ESS / 4 else 0
    target, seconds = rung.target, [rung.seconds]

    def timed(task: Callable[..., T], calls: Sequence[Sequence[Any]], share: float = 0.0) -> list[T]:
        results = run.map(_timed, [(task, *arguments) for arguments in calls], stage, share)
        seconds.extend(taken for _, taken in results)
        return [result for result, _ in results]

    [fit] = timed(sampler.approximate, [(target, rung.start)])
    seeds = [run.seed("chain", chain) for chain in range(settings.chains)]
    first = settings.draws >> halvings
    chains = timed(sampler.start, [(target, fit, settings.warmup, first, seed) for seed in seeds], 0.8)
    for doublings in range(-halvings, _MOST_DOUBLINGS + 1):
        [(parameters, rhat, ess)] = timed(_diagnose, [(rung.design, target, chains, run.seed("unseen"))])
        converged = rhat <= rhat_limit(target.dimension) and ess >= LEAST_ESS
        exhausted = doublings == _MOST_DOUBLINGS or 2 * parameters.theta.size > _MOST_VALUES
        if converged or exhausted or not settings.extend:
            break
        chains = timed(sampler.extend, [(target, chain, len(chain.draws)) for chain in chains])
    [evidence] = timed(sampler.evidence, [(target, fit, chains, run.seed("evidence"))], 0.2)
    return SampledSize(parameters, evidence, rhat, ess, converged, math.fsum(seconds))


def _timed(task: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    began = time.perf_counter()
    return task(*arguments), time.perf_counter() - began


def _diagnose(
    design: Design, target: Target, chains: Sequence[Chain], seed: np.random.SeedSequence
) -> tuple[Parameters, float, float]:
    parameters = _parameters(design, target, np.stack([chain.draws for chain in chains]), np.random.default_rng(seed))
    rhat, ess = convergence(parameters.free())
    return parameters, float(rhat.max()), float(ess.min())


def _parameters(design: Design, target: Target, points: Array, rng: np.random.Generator) -> Parameters:
    coefficients, log_gaps = target.split(points)
    ordered, rank = target.likelihood.ordered, design.axes.shape[1]
    if not ordered:
        coefficients = np.concatenate([coefficients, np.zeros_like(coefficients[:, :, :1])], axis=2)
    rows = coefficients.reshape(-1, coefficients.shape[3])
    theta = rows[:, :rank] @ design.axes.T
    if design.unseen.size:
        theta += target.prior_sd[0] * rng.standard_normal((len(rows), design.unseen.shape[1])) @ design.unseen.T
    theta = theta.reshape(*coefficients.shape[:3], -1)
    intercept = coefficients[..., rank] if design.intercept else None
    if ordered:
        return Parameters(theta, intercept, cutpoints_from(log_gaps))
    theta -= theta.mean(axis=2, keepdims=True)
    return Parameters(theta, None if intercept is None else intercept - intercept.mean(axis=2, keepdims=True), None)


def sample_sizes(
    sampler: Method, rungs: list[Rung], settings: Settings, run: Run, family: str
) -> tuple[dict[int, SampledSize], Vector, Vector]:
    """The sampled sizes by their place in `rungs`, then every size's log evidence and probability."""
    sampled: dict[int, SampledSize] = {}
    log_prior = log_size_prior([rung.design.size for rung in rungs], settings.basis.size_prior)
    effort = effort_for(settings)
    while True:
        log_evidence = _best_evidence(rungs, sampled)
        # Evidences differ by hundreds of nats, so normalise before leaving log space.
        probabilities = softmax(log_evidence + log_prior)
        unsampled = np.array([i for i in np.argsort(probabilities) if i not in sampled], int)
        wanted = unsampled if sampler.every_size else unsampled[probabilities[unsampled].cumsum() > _NEGLIGIBLE]
        if not effort.averages_sizes:
            wanted = unsampled[:0] if sampled else unsampled[-1:]
        if not len(wanted):
            return sampled, log_evidence, probabilities
        share, branches = 0.0 if sampled else 1 / len(wanted), []
        for i in wanted:
            size = rungs[i].design.size
            stage = f"sampling {family}, J = {size}"
            arguments = (sampler, rungs[i], settings.sampler, effort.early_checks, run.part(size, share), stage)
            branches.append(partial(sample_size, *arguments))
        sampled |= zip(wanted.tolist(), run.concurrently(branches), strict=True)


def _best_evidence(rungs: list[Rung], sampled: dict[int, SampledSize]) -> Vector:
    """Laplace's error is much the same at neighbouring sizes, so unsampled ones borrow the nearest correction."""
    evidence = np.array([rung.log_evidence for rung in rungs])
    if not sampled:
        return evidence
    known = sorted(sampled)
    return evidence + np.interp(range(len(rungs)), known, [sampled[i].evidence.log - evidence[i] for i in known])


def unconverged(sampled: dict[int, SampledSize], probabilities: Vector) -> list[int]:
    """The places of the sizes that carry weight and whose chains failed their checks."""
    return [i for i in sorted(sampled) if not sampled[i].converged and probabilities[i] > _NEGLIGIBLE]


def convergence_warnings(
    posterior: RegressionPosterior, failed: list[SampledSize], values: Matrix, for_draws: bool
) -> Iterator[Notice]:
    """`posterior` holds every draw of the sizes that `failed`, and `values` are the training curves.

    Chains often disagree about a coefficient that no answer depends on. That matters only to a user who has come
    `for_draws`, so otherwise the test is whether the halves of the chains give different class probabilities.
    """
    margin = 2 * _answer_error(posterior, values)
    if margin > _ANSWER_MARGIN or for_draws:
        sizes = ", ".join(str(part.size) for part in posterior.sizes)
        rhat, ess = max(each.rhat for each in failed), min(each.ess for each in failed)
        yield Notice(
            "not_converged",
            f"The sampling of {posterior.family.name} has not settled at J = {sizes} (R-hat up to {rhat:.3f}, "
            f"effective sample size down to {ess:.0f}), so its class probabilities may be off by "
            f"{min(margin, 1):.2f}. Train again with `sampler.draws` and `sampler.warmup` four times as large.",
        )


def _answer_error(posterior: RegressionPosterior, values: Matrix) -> float:
    """The largest Monte Carlo standard error of a class probability, from the spread between half chains.

    Separable training curves get a sure answer from any chain, so the midpoints of random pairs are tried too.
    """
    tried = values[:: -(-len(values) // _CURVES_TO_TRY)]
    tried = np.vstack([tried, (tried + np.random.default_rng(0).permutation(tried)) / 2])
    variances = np.zeros(())
    for part in posterior.sizes:
        means = replace(posterior, sizes=tuple(part.half_chains())).size_means(tried)
        variances = variances + part.probability**2 * means.var(axis=0, ddof=1) / len(means)
    return float(np.sqrt(np.max(variances)))


def evidence_warnings(posterior: RegressionPosterior, errors: Vector, values: Matrix, paper: bool) -> Iterator[Notice]:
    """`errors` are those of the stored sizes' log evidences, and `values` the training curves.

    Which of several sizes is the most probable rarely matters, as they mostly agree. It does with the `paper`'s
    sampler, whose user has come for P(J | Y) itself.
    """
    noise = np.random.default_rng(0).standard_normal((400, len(errors))) * errors
    plausible = softmax(np.log([part.probability + 1e-300 for part in posterior.sizes]) + noise, axis=1)
    margin, moved = 2 * plausible.std(axis=0).max(), "the probability of a basis size"
    if margin <= _SIZE_MARGIN:
        return
    if not paper:
        means = posterior.size_means(np.ascontiguousarray(values[:: -(-len(values) // _CURVES_TO_TRY)]))
        variances = np.einsum("snk,st,tnk->nk", means, np.cov(plausible.T), means, optimize=True)
        margin, moved = 2 * np.sqrt(abs(variances).max()), "a curve's class probability"
    if margin > _ANSWER_MARGIN:
        yield Notice(
            "evidence_uncertain",
            f"Monte Carlo error in the {posterior.family.name} evidence (up to {errors.max():.2f} nats) could move "
            f"{moved} by {min(margin, 1):.2f}. Raise sampler.draws.",
        )


def summarise(
    parameters: Parameters, design: Design, standardized: bool, layout: Layout, classes: Sequence[str]
) -> tuple[ParameterSummary, ...]:
    theta = parameters.theta if standardized else parameters.theta / design.spread
    draws = Parameters(theta, parameters.intercept, parameters.cutpoints).free()
    pooled = np.sort(draws.reshape(-1, draws.shape[2]).T.copy())
    unit = np.maximum(abs(pooled[:, [0, -1]]).max(axis=1), 1e-300)
    sd = (pooled / unit[:, None]).std(axis=1, ddof=1) * unit
    lower, upper = pooled[:, [round(tail * (pooled.shape[1] - 1)) for tail in (0.025, 0.975)]].T
    figures = np.column_stack([pooled.mean(axis=1), sd, sd / np.sqrt(mean_ess(draws / unit)), lower, upper])
    # Six digits are far finer than the Monte Carlo error, and a third of the text of seventeen.
    rounded = [[float(f"{figure:.6g}") for figure in row] for row in figures.tolist()]
    names = _names(parameters, design.size, layout, classes)
    return tuple(ParameterSummary(name, *row) for name, row in zip(names, rounded, strict=True))


def score_names(size: int, layout: Layout) -> list[str]:
    prefixes = [f"{channel.name}, " if len(layout.channels) > 1 else "" for channel in layout.channels]
    return [f"{prefix}{j + 1}" for prefix in prefixes for j in range(size)] + list(layout.covariates)


def _names(parameters: Parameters, size: int, layout: Layout, classes: Sequence[str]) -> list[str]:
    """In the order of `Parameters.free`: theta[class, channel, j], intercept[class], cutpoint[k], counting from 1."""
    scores = score_names(size, layout)
    with_intercept = parameters.intercept is not None
    if parameters.cutpoints is not None:
        cutpoints = [f"cutpoint[{k}]" for k in range(2, len(classes))]
        return [f"theta[{score}]" for score in scores] + ["intercept"] * with_intercept + cutpoints
    intercepts = [f"intercept[{label}]" for label in classes if with_intercept]
    return [f"theta[{label}, {score}]" for label in classes for score in scores] + intercepts
