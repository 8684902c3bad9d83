"""The fit of a regression family: screen the sizes, validate, sample, average."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from curvewise.engine.arrays import Array, Matrix, Singles, Vector
from curvewise.engine.evidence.methods import HAMILTONIAN, Method
from curvewise.engine.families.machinery.family import Member, SizeSummary, Training
from curvewise.engine.families.machinery.regression.averaging import sample_sizes, sampling_warnings
from curvewise.engine.families.machinery.regression.design import Expansion
from curvewise.engine.families.machinery.regression.held_out import held_out_probabilities
from curvewise.engine.families.machinery.regression.posterior import SERVED_DRAWS, RegressionPosterior, SizeDraws
from curvewise.engine.families.machinery.regression.sampling import SampledSize
from curvewise.engine.families.machinery.regression.screening import Rung, log_posterior, screen_sizes
from curvewise.engine.families.machinery.regression.summaries import summarise
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings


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
        weights = softmax(log_posterior(rungs, settings.basis.size_prior))
        held_out = held_out_probabilities(self, rungs, weights, training.folds, run.part("folds", 0.2))
        return [ScreenedRegression(held_out, self, settings, expansion, centre, rungs, training.class_names)]


@dataclass(frozen=True)
class ScreenedRegression:
    held_out: Matrix
    family: Regression
    settings: Settings
    expansion: Expansion
    centre: Vector
    rungs: list[Rung]
    class_names: tuple[str, ...]

    def finish(self, run: Run) -> Member:
        name, rungs, standardized = self.family.name, self.rungs, self.settings.prior.standardize
        sampler = self.family.classic if self.settings.sampler.kind == "classic" else HAMILTONIAN
        sampled, log_evidence, probabilities = sample_sizes(sampler, rungs, self.settings, run, name)
        keep_all = self.settings.sampler.keep_draws
        kept = tuple(_keep(rungs[i], sampled[i], float(probabilities[i]), keep_all) for i in sorted(sampled))
        best = max(sampled, key=lambda i: probabilities[i])
        return Member(
            name,
            RegressionPosterior(self.family, self.expansion, self.centre, standardized, kept),
            tuple(_describe(rung, sampled.get(i), log_evidence[i], probabilities[i]) for i, rung in enumerate(rungs)),
            summarise(
                sampled[best].parameters, rungs[best].design, standardized, self.expansion.layout, self.class_names
            ),
            tuple(sampling_warnings(rungs, sampled, probabilities, name)),
        )


def _keep(rung: Rung, sampled: SampledSize, probability: float, keep_all: bool) -> SizeDraws:
    """Thin each chain to this size's share of the stored draws."""
    parameters = sampled.parameters
    chains, length = parameters.theta.shape[:2]
    count = length if keep_all else min(math.ceil(max(probability * SERVED_DRAWS, 2 * WIDTH) / chains), length)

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
