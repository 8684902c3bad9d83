"""Sampling one basis size until its chains agree."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from curvewise.engine.arrays import Array
from curvewise.engine.evidence.estimate import Evidence
from curvewise.engine.evidence.methods import Method
from curvewise.engine.families.machinery.regression.design import Design
from curvewise.engine.families.machinery.regression.link import cutpoints_from
from curvewise.engine.families.machinery.regression.screening import Rung
from curvewise.engine.run import Run
from curvewise.engine.samplers.diagnostics import convergence
from curvewise.engine.samplers.sampler import Chain
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import SamplerSettings

T = TypeVar("T")

LEAST_ESS = 400
_MOST_DOUBLINGS = 3
_MOST_VALUES = 40_000_000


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
