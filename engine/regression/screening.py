"""Climbing the ladder of basis sizes, with a prior scale learnt for each by its Laplace evidence."""

import math
import time
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from scipy.special import gammaln

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.ensemble.family import Training
from curvewise.engine.regression.budget import Workload
from curvewise.engine.regression.design import Design, Expansion, Link, build_design
from curvewise.engine.run import Run
from curvewise.engine.samplers.laplace import Laplace, laplace
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import GeometricPrior, PoissonPrior, PriorSettings, Settings, SizePrior

LADDER = (5, 7, 10, 15, 22, 32, 48, 72, 110, 160, 240)
# Sampling costs about the cube of the coefficients, so the ladder ends at this many: fewer for one member of `auto`.
_MOST_COEFFICIENTS, _MOST_AS_MEMBER = 1200, 450
# It also ends where two rungs lie this many nats below the best.
_CLEARLY_LOWER = 5.0
_WHITENINGS = (0.0, 0.5)
_LEAST_OCTAVE, _FIRST_OCTAVE, _GREATEST_OCTAVE = -4, 2, 12
# An intercept must be free to match class frequencies when the curves say nothing, and no wider than it needs to be.
_INTERCEPT_SD = (2.5, 20.0)


@dataclass(frozen=True)
class Rung:
    """One basis size with its prior settled. `scale` is in the user's terms, and `start` is at or near the mode."""

    design: Design
    target: Target
    scale: float
    start: Vector
    log_evidence: float
    seconds: float


def screen_sizes(link: Link, expansion: Expansion, training: Training, settings: Settings, run: Run) -> list[Rung]:
    """The best prior for each size, smallest first. `training.values` are centred if the prior standardises."""
    predictors = 1 if link.ordered else training.n_classes - 1
    prior, sizes = settings.prior, sorted(set(settings.basis.sizes or default_sizes(predictors, training, settings)))
    whitenings = whitenings_for(prior)
    below: list[Rung | None] = [None] * len(whitenings)
    rungs: list[Rung] = []
    for size in sizes:
        shared = (link, expansion.scores(training.values, size), training.labels, training.n_classes, size, prior)
        calls = [(*shared, whitening, neighbour) for whitening, neighbour in zip(whitenings, below, strict=True)]
        fitted = run.map(_fit_rung, calls, f"screening {link.name}, J = {size}", 1 / len(sizes))
        below = list(fitted)
        rungs.append(max(fitted, key=lambda rung: rung.log_evidence))
        if settings.basis.sizes is None and _has_fallen(log_posterior(rungs, settings.basis.size_prior)):
            break
    return rungs


def log_posterior(rungs: list[Rung], prior: SizePrior) -> Vector:
    """log P(J | Y) by Laplace, up to a constant."""
    return np.array([rung.log_evidence for rung in rungs]) + log_size_prior([rung.design.size for rung in rungs], prior)


def log_size_prior(listed: list[int], prior: SizePrior) -> Vector:
    sizes = np.array(listed, float)
    if isinstance(prior, GeometricPrior):
        return sizes * math.log1p(-prior.p)
    if isinstance(prior, PoissonPrior):
        return sizes * math.log(prior.mean) - gammaln(sizes + 1)
    return np.zeros_like(sizes)


def whitenings_for(prior: PriorSettings) -> tuple[float, ...]:
    return _WHITENINGS if prior.standardize and prior.scale is None else (0.0,)


def default_sizes(predictors: int, training: Training, settings: Settings) -> list[int]:
    layout = training.layout
    points = max(len(channel.grid) for channel in layout.channels)
    workload = Workload(layout, len(training.labels), training.n_classes, settings.sampler)
    most = _MOST_AS_MEMBER if settings.family == "auto" else _MOST_COEFFICIENTS

    def fits(size: int) -> bool:
        features = size * len(layout.channels) + len(layout.covariates)
        coefficients = predictors * min(features, len(training.labels))
        affordable = workload.allows(LADDER[: LADDER.index(size) + 1])
        return affordable and size <= points and features <= _MOST_COEFFICIENTS and coefficients <= most

    return [LADDER[0], *takewhile(fits, LADDER[1:])]


def _has_fallen(posterior: Vector) -> bool:
    return len(posterior) > 2 and posterior[-1] < posterior[-2] < posterior.max() - _CLEARLY_LOWER


def _fit_rung(
    link: Link,
    scores: list[Matrix],
    labels: Indices,
    n_classes: int,
    size: int,
    prior: PriorSettings,
    whitening: float,
    neighbour: Rung | None,
) -> Rung:
    began = time.perf_counter()
    design = build_design(scores, size, prior, whitening)

    def target_at(octave: float) -> Target:
        intercept_sd = prior.scale or float(np.clip(2.0**octave, *_INTERCEPT_SD))
        return Target(link, design.features, labels, n_classes, design.prior_sd(2.0**octave, intercept_sd))

    if prior.scale is not None:
        # Beyond these bounds the prior is flat, or a point, to within rounding.
        octave = float(np.clip(math.log2(prior.scale) + math.log2(design.unit), -50, 50))
        fit = laplace(target_at(octave), _carry_over(neighbour, target_at(octave)))
        return Rung(design, target_at(octave), prior.scale, fit.mode, fit.log_evidence, time.perf_counter() - began)

    best = _FIRST_OCTAVE if neighbour is None else round(math.log2(neighbour.target.prior_sd[0]))
    fits: dict[int, Laplace] = {best: laplace(target_at(best), _carry_over(neighbour, target_at(best)))}
    while untried := [k for k in (best + 1, best - 1) if k not in fits and _LEAST_OCTAVE <= k <= _GREATEST_OCTAVE]:
        fits[untried[0]] = laplace(target_at(untried[0]), fits[best].mode, fits[best].factor)
        best = max(fits, key=lambda k: fits[k].log_evidence)
    shift, log_evidence = _peak([fits[k].log_evidence for k in (best - 1, best, best + 1) if k in fits])
    scale, seconds = 2.0 ** (best + shift) / design.unit, time.perf_counter() - began
    return Rung(design, target_at(best + shift), scale, fits[best].mode, log_evidence, seconds)


def _peak(heights: list[float]) -> tuple[float, float]:
    """Where the parabola through heights at −1, 0 and 1 peaks, and how high. With two heights, 0 is at a bound."""
    if len(heights) < 3 or (bend := 2 * heights[1] - heights[0] - heights[2]) <= 0:
        return 0.0, max(heights)
    slope = (heights[2] - heights[0]) / 2
    return slope / bend, heights[1] + slope**2 / (2 * bend)


def _carry_over(neighbour: Rung | None, target: Target) -> Vector | None:
    """A point whose linear predictors are close to those at a neighbouring size's mode."""
    if neighbour is None:
        return None
    coefficients, log_gaps = neighbour.target.split(neighbour.start)
    overlap = target.design.T @ (neighbour.target.design @ coefficients.T)
    # The features are all but orthogonal, so ridge regression on each alone is enough.
    carried = overlap.T / ((target.design**2).sum(axis=0) + target.prior_sd**-2.0)
    start = np.concatenate([carried.ravel(), log_gaps])
    choices = np.stack([start, np.zeros_like(start)])
    return choices[np.nanargmax(target.log_density(choices))]
