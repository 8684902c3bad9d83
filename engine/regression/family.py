"""The fit of a regression family: screen the sizes, validate, sample, average."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import softmax

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.ensemble.family import Member, SizeSummary, Training
from curvewise.engine.evidence.methods import HAMILTONIAN, Method
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.regression.budget import FULL, draws_to_serve, effort_for
from curvewise.engine.regression.design import Expansion, Link, cutpoints_from
from curvewise.engine.regression.posterior import RegressionPosterior, SizeDraws
from curvewise.engine.regression.sampling import (
    SampledSize,
    convergence_warnings,
    evidence_warnings,
    sample_sizes,
    summarise,
    unconverged,
)
from curvewise.engine.regression.screening import Rung, log_posterior, screen_sizes
from curvewise.engine.run import Run
from curvewise.engine.samplers.laplace import Laplace, laplace, moderated
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import Settings

# A pilot chain on all the curves finds the step and the typical set. Each fold's warm-up then only has to forget it.
_PILOT, _WARMUP = 32, 6
_CURVES_AT_ONCE = 1024


class Regression:
    """A family is a subclass that supplies a `Link`, and the paper's sampler for it.

    It holds no state, so it reaches another process by name and finds its compiled code there.
    """

    name: ClassVar[str]
    ordered: ClassVar[bool]
    classic: ClassVar[Method]

    @staticmethod
    def score(eta: Array, labels: Array, log_gaps: Array, gap_gradient: Array, work: Array, gradient: bool) -> float:
        raise NotImplementedError

    @staticmethod
    def probabilities(eta: Singles, cutpoints: Singles, out: Singles) -> None:
        raise NotImplementedError

    def screen(self, training: Training, settings: Settings, run: Run) -> list["ScreenedRegression"]:
        expansion = Expansion(training.layout, settings.basis.kind, settings.basis.quadrature)
        first = training.values[0]
        # Taken from the first curve, so that a position where all curves are equal becomes exactly zero.
        centre = first + (training.values - first).mean(axis=0) if settings.prior.standardize else np.zeros_like(first)
        centred = replace(training, values=training.values - centre)
        rungs = screen_sizes(self, expansion, centred, settings, run.part("sizes", 0.8))
        effort, weights = effort_for(settings), softmax(log_posterior(rungs, settings.basis.size_prior))
        if not effort.averages_sizes:
            weights = np.eye(len(rungs))[weights.argmax()]
        validating = run.part("folds", 0.2)
        held_out = held_out_probabilities(self, rungs, weights, training.folds, effort.fold_draws, validating)
        return [ScreenedRegression(held_out, self, settings, expansion, centre, rungs, training)]


@dataclass(frozen=True)
class ScreenedRegression:
    held_out: Matrix
    family: Regression
    settings: Settings
    expansion: Expansion
    centre: Vector
    rungs: list[Rung]
    training: Training

    def finish(self, run: Run) -> Member:
        name, rungs, standardized = self.family.name, self.rungs, self.settings.prior.standardize
        sampler = self.family.classic if self.settings.sampler.kind == "classic" else HAMILTONIAN
        sampled, log_evidence, probabilities = sample_sizes(sampler, rungs, self.settings, run, name)
        indices, effort = sorted(sampled), effort_for(self.settings)
        shares = probabilities[indices] / probabilities[indices].sum()
        counts = np.full(len(indices), np.inf) if self.settings.sampler.keep_draws else shares * effort.stored_draws
        kept = [_keep(rungs[i], sampled[i], float(probabilities[i]), n) for i, n in zip(indices, counts, strict=True)]
        kept = [part.quantized() for part in kept] if effort.quantizes_draws else kept
        best = indices[shares.argmax()]
        served = draws_to_serve(self.settings, len(self.training.labels), rungs[best].target.dimension)
        posterior = RegressionPosterior(self.family, self.expansion, self.centre, standardized, tuple(kept), served)
        errors = np.array([sampled[i].evidence.se for i in indices])
        layout, classes = self.expansion.layout, self.training.class_names
        warnings = list(evidence_warnings(posterior, errors, self.training.values, sampler.every_size))
        if failed := unconverged(sampled, probabilities):
            whole = tuple(_keep(rungs[i], sampled[i], float(probabilities[i]), np.inf) for i in failed)
            doubtful = replace(posterior, sizes=whole, served_draws=FULL.stored_draws)
            for_draws = sampler.every_size or self.settings.sampler.keep_draws
            warnings += convergence_warnings(doubtful, [sampled[i] for i in failed], self.training.values, for_draws)
        return Member(
            name,
            posterior,
            tuple(_describe(rung, sampled.get(i), log_evidence[i], probabilities[i]) for i, rung in enumerate(rungs)),
            summarise(sampled[best].parameters, rungs[best].design, standardized, layout, classes),
            tuple(warnings),
        )


def _keep(rung: Rung, sampled: SampledSize, probability: float, wanted: float) -> SizeDraws:
    """Thin the chains to about `wanted` draws in all."""
    parameters = sampled.parameters
    chains, length = parameters.theta.shape[:2]
    count = math.ceil(min(max(wanted, 2 * WIDTH) / chains, length))

    def thin(draws: Array) -> Singles:
        return np.ascontiguousarray(draws[:, np.arange(count) * length // count], np.float32)

    intercept, cutpoints = (
        None if part is None else thin(part) for part in (parameters.intercept, parameters.cutpoints)
    )
    return SizeDraws(rung.design.size, probability, rung.design.spread, thin(parameters.theta), intercept, cutpoints)


def _describe(rung: Rung, sampled: SampledSize | None, log_evidence: float, probability: float) -> SizeSummary:
    summary = SizeSummary(
        rung.design.size,
        float(probability),
        float(log_evidence),
        evidence_method="laplace",
        seconds=rung.seconds,
        scale=rung.scale,
        whitening=rung.design.whitening,
    )
    if sampled is None:
        return summary
    return replace(
        summary,
        log_evidence_se=sampled.evidence.se,
        evidence_method=sampled.evidence.method,
        rhat=sampled.rhat,
        ess=sampled.ess,
        seconds=sampled.seconds,
    )


def held_out_probabilities(
    link: Link, rungs: list[Rung], weights: Vector, folds: Indices, draws: int, run: Run
) -> Matrix:
    """Cross-validated class probabilities, from a short chain without each fold.

    The mode would be cheaper, but with few curves it is far more confident than the average that the model serves.

    Shape (curves, classes). The folds are shared out among the sizes in proportion to `weights`, P(J | Y).
    """
    stage, masks = f"validating {link.name}", [folds == fold for fold in np.unique(folds)]
    chosen = np.searchsorted(weights.cumsum(), (np.arange(len(masks)) + 0.5) / len(masks)).tolist()
    used = sorted(set(chosen))
    pilots = run.map(_pilot, [(rungs[i].target, rungs[i].start, run.seed("pilot", i)) for i in used], stage)
    calls = [
        (link, rungs[i].target, pilots[used.index(i)], masks[fold], draws, run.seed(fold))
        for fold, i in enumerate(chosen)
    ]
    result = np.zeros((len(folds), rungs[0].target.n_classes))
    for mask, part in zip(masks, run.map(_predict_fold, calls, stage, 1.0), strict=True):
        result[mask] = part
    return result / result.sum(axis=1, keepdims=True)


class Pilot(NamedTuple):
    """`fit` approximates the posterior on all the curves, and was found from `smoothed`."""

    smoothed: Target
    fit: Laplace
    point: Vector
    step: float


def _pilot(target: Target, start: Vector, seed: np.random.SeedSequence) -> Pilot:
    smoothed = moderated(target, plain := laplace(target, start))
    fit = plain if smoothed is target else laplace(smoothed, plain.mode, plain.factor)
    chain = HAMILTONIAN.start(target, fit, _PILOT, 1, seed)
    return Pilot(smoothed, fit, chain.draws[0], chain.step)


def _predict_fold(
    link: Link, target: Target, pilot: Pilot, held: Array, draws: int, seed: np.random.SeedSequence
) -> Matrix:
    def without_fold(whole: Target) -> Target:
        return replace(whole, design=whole.design[~held], labels=whole.labels[~held])

    fit = laplace(without_fold(pilot.smoothed), pilot.fit.mode, pilot.fit.factor)
    chain = HAMILTONIAN.start_at(without_fold(target), fit, pilot.point, pilot.step, _WARMUP + draws, seed)
    coefficients, log_gaps = target.split(chain.draws[_WARMUP:])
    cutpoints = np.ascontiguousarray(cutpoints_from(log_gaps).T, np.float32)
    features, means = target.design[held], []
    for start in range(0, len(features), _CURVES_AT_ONCE):
        eta = np.ascontiguousarray((coefficients @ features[start : start + _CURVES_AT_ONCE].T).T, np.float32)
        out = np.empty((len(eta), target.n_classes, draws), np.float32)
        link.probabilities(eta, cutpoints, out)
        means.append(out.mean(axis=2, dtype=float))
    return np.concatenate(means)
