"""The ordered probit with its latent variable observed and its cut-points known, which makes it conjugate.

At basis size J the value is a + ∫β(t)X(t)dt + ε, with β = Σ θ_j ψ_j and ε ~ N(0, σ²). The priors are θ ~ N(0, σ²τ²I)
on the scaled scores, and p(a, σ²) = 1 / σ². So τ is `prior.scale`, as it is in the probit, where σ = 1. The posterior
is normal-inverse-gamma and the evidence is in closed form, so nothing is sampled.
"""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.ensemble.family import Member, ParameterSummary, SizeSummary, Training
from curvewise.engine.gaussian_process.ridge import Ridge
from curvewise.engine.measured.predictive import (
    HELD_OUT_LEVEL,
    LEAST_SCALE,
    NOISE_RATIOS,
    Predictive,
    ValueCandidate,
    ValuePosterior,
    Warp,
    log_evidence,
    residual_squares,
    tune_noise,
)
from curvewise.engine.regression.design import Expansion, build_design
from curvewise.engine.regression.posterior import lane_shares
from curvewise.engine.regression.sampling import score_names
from curvewise.engine.regression.screening import default_sizes, log_size_prior, whitenings_for
from curvewise.engine.run import Run
from curvewise.engine.settings import PriorSettings, Settings
from curvewise.engine.stored import Axes, stored

N_FUNCTIONS = 4000
"""Draws of β(t) behind its bands."""
NEGLIGIBLE = 1 / N_FUNCTIONS
LARGEST_SCORE = 1e12
"""A curve may be any distance from the training curves, and its variance must still be finite."""


@dataclass(frozen=True)
class SizePosterior:
    """At one basis size, θ | σ ~ N(`mean`, σ² `root` `root`ᵀ), and σ² is scaled inverse-χ² about `noise`².

    θ multiplies `scores / spread`, and gives the value as a share of its range.
    """

    size: int
    probability: float
    spread: Annotated[Vector, Axes("scores")]
    mean: Annotated[Vector, Axes("scores")]
    root: Annotated[Matrix, Axes("scores", "directions")]
    noise: float

    def __post_init__(self) -> None:
        if self.size < 1 or not 0 <= self.probability <= 1 or self.noise <= 0 or (self.spread <= 0).any():
            raise ValueError("a size needs a probability, and positive spreads")


@stored("conjugate_probit")
@dataclass(frozen=True)
class ConjugatePosterior(ValuePosterior):
    """Scores are taken of `values − centre`, so the intercept is independent of θ, with the mean `intercept`."""

    cuts: Annotated[Vector, Axes("cuts")]
    warp: Warp
    expansion: Expansion
    centre: Annotated[Vector, Axes("columns")]
    standardized: bool
    intercept: float
    n_samples: int
    sizes: tuple[SizePosterior, ...]

    def __post_init__(self) -> None:
        layout = self.expansion.layout
        if self.n_samples < 1 or len(self.centre) != layout.width or not sum(s.probability for s in self.sizes):
            raise ValueError("the centre or the sizes do not fit")
        if any(len(part.mean) != part.size * len(layout.channels) + len(layout.covariates) for part in self.sizes):
            raise ValueError("a size must have a coefficient for each score")

    @property
    def degrees(self) -> int:
        return max(self.n_samples - 1, 1)

    @property
    def n_functions(self) -> int:
        return 1

    @cached_property
    def _weights(self) -> Vector:
        weights = np.array([part.probability for part in self.sizes])
        return weights / weights.sum()

    @cached_property
    def _projections(self) -> list[Matrix]:
        return [self.expansion.projection(part.size) / part.spread[:, None] for part in self.sizes]

    def _moments(self, values: Matrix) -> tuple[Matrix, Matrix]:
        """The regression function's mean, and its variance over σ², each of shape (curves, sizes)."""
        means, variances = np.empty((2, len(values), len(self.sizes)))
        for index, (part, projection) in enumerate(zip(self.sizes, self._projections, strict=True)):
            scores = np.clip(np.matvec(projection, values - self.centre), -LARGEST_SCORE, LARGEST_SCORE)
            along = np.vecmat(scores, part.root)
            means[:, index] = self.intercept + np.vecdot(scores, part.mean)
            variances[:, index] = 1 / self.n_samples + np.vecdot(along, along)
        return means, variances

    def predictive(self, values: Matrix) -> Predictive:
        noises = np.array([part.noise for part in self.sizes])
        return _average(self.warp, self.degrees, self._weights, noises, *self._moments(values))

    def size_votes(self, values: Matrix) -> dict[int, Indices]:
        classes = np.searchsorted(self.cuts, self.warp.undo(self._moments(values)[0]), side="right")
        return {part.size: votes for part, votes in zip(self.sizes, classes.T, strict=True)}

    def coefficient_draws(self, layout: Layout, channel: int, index: int) -> Matrix:
        curves = []
        for part, pairs in zip(self.sizes, lane_shares(self._weights, N_FUNCTIONS // 2), strict=True):
            own = slice(channel * part.size, (channel + 1) * part.size)
            theta = self._draws(part, pairs)["theta"][:, own] / part.spread[own]
            curves.append(theta @ self.expansion.functions(channel, part.size).T)
        # Scores integrate over [0, 1], and the user's β(t) over their own span.
        return np.vstack(curves) / self.expansion.span(channel)

    def chains(self, size: int | None) -> dict[str, Array]:
        """Independent draws, laid out as four chains."""
        by_size = {part.size: part for part in self.sizes}
        part = self.sizes[self._weights.argmax()] if size is None else by_size[size]
        draws = {name: each[:1000] for name, each in self._draws(part, 1000).items()}
        draws["theta"] /= 1.0 if self.standardized else part.spread
        return {name: each.reshape(4, -1, *each.shape[1:]) for name, each in draws.items()}

    def _draws(self, part: SizePosterior, pairs: int) -> dict[str, Array]:
        """In the value's units. The second half mirrors the first, so that their mean is exact."""
        rng = np.random.default_rng(part.size)
        sigma = np.tile(part.noise * np.sqrt(self.degrees / rng.chisquare(self.degrees, pairs)), 2)
        normals = rng.standard_normal((pairs, 1 + part.root.shape[1]))
        errors = sigma[:, None] * np.vstack([normals, -normals])
        return {
            "theta": self.warp.span * (part.mean + errors[:, 1:] @ part.root.T),
            "intercept": self.warp.undo(self.intercept + errors[:, 0] / np.sqrt(self.n_samples)),
            "sigma": self.warp.span * sigma,
        }

    def parameters(self) -> tuple[ParameterSummary, ...]:
        """The Student-t marginals at the most probable size. With no variance, `sd` is their scale."""
        part = self.sizes[self._weights.argmax()]
        units = self.warp.span / (1.0 if self.standardized else part.spread)
        means = np.append(units * part.mean, self.warp.undo(np.array(self.intercept)))
        scales = part.noise * np.append(units * np.linalg.norm(part.root, axis=1), self.warp.span / self.n_samples**0.5)
        sds = scales * np.sqrt(self.degrees / (self.degrees - 2) if self.degrees > 2 else 1)
        reach = scales * stdtrit(self.degrees, 0.975)
        names = [*(f"theta[{name}]" for name in score_names(part.size, self.expansion.layout)), "intercept"]
        rows = zip(names, means.tolist(), sds.tolist(), (means - reach).tolist(), (means + reach).tolist(), strict=True)
        return tuple(ParameterSummary(name, mean, sd, None, lower, upper) for name, mean, sd, lower, upper in rows)


class FittedSize(NamedTuple):
    """`held_out` holds the predictions without each curve or group, and `variances` theirs over σ²."""

    posterior: SizePosterior
    summary: SizeSummary
    log_evidence: float
    held_out: Vector
    variances: Vector


class ConjugateProbit:
    """What `ordered_probit` becomes when the value behind the classes was measured."""

    def screen(self, training: Training, settings: Settings, run: Run) -> list[ValueCandidate]:
        assert training.measured is not None
        expansion = Expansion(training.layout, settings.basis.kind, settings.basis.quadrature)
        first, warp, cuts = training.values[0], Warp.over(training.measured), np.array(training.cuts)
        # Taken from the first curve, so that a position where all curves are equal becomes exactly zero.
        centre, targets = first + (training.values - first).mean(axis=0), warp.apply(training.measured)
        sizes, centred = sorted(settings.basis.sizes or default_sizes(1, training, settings)), training.values - centre
        calls = [(expansion.scores(centred, size), size, settings.prior, targets, training.groups) for size in sizes]
        fits = run.map(_fit_size, calls, "regression on the value", share=1.0)

        # The evidence counts curves, so replicates would make it too sure of one size.
        log_prior = log_size_prior(sizes, settings.basis.size_prior)
        weights = softmax(training.n_samples / len(targets) * np.array([fit.log_evidence for fit in fits]) + log_prior)
        least = 0 if settings.sampler.keep_draws else NEGLIGIBLE
        parts = [replace(fit.posterior, probability=float(w)) for fit, w in zip(fits, weights, strict=True)]
        kept = tuple(part for part in parts if part.probability >= least)
        posterior = ConjugatePosterior(
            cuts, warp, expansion, centre, settings.prior.standardize, float(targets.mean()), training.n_samples, kept
        )
        in_units = (len(targets) - 1) * np.log(warp.span)
        summaries = tuple(
            replace(fit.summary, probability=part.probability, log_evidence=float(fit.log_evidence - in_units))
            for fit, part in zip(fits, parts, strict=True)
        )
        noises = np.array([part.noise for part in parts])
        means, variances = np.array([(fit.held_out, fit.variances) for fit in fits]).transpose(1, 2, 0)
        held_out = _average(warp, posterior.degrees, weights, noises, means, variances)
        member = Member("ordered_probit", posterior, summaries, posterior.parameters())
        return [ValueCandidate(held_out.belief(cuts, False).mean, member, held_out.estimates(HELD_OUT_LEVEL))]


def _fit_size(
    scores: list[Matrix], size: int, prior: PriorSettings, targets: Vector, groups: Indices | None
) -> FittedSize:
    fits = [_fit(scores, size, prior, whitening, targets, groups) for whitening in whitenings_for(prior)]
    return max(fits, key=lambda fit: fit.log_evidence)


def _fit(
    scores: list[Matrix], size: int, prior: PriorSettings, whitening: float, targets: Vector, groups: Indices | None
) -> FittedSize:
    began = time.perf_counter()
    design = build_design(scores, size, prior.model_copy(update={"intercept": False}), whitening)
    # The noise level of a ridge regression is 1 / τ². Beyond these bounds the prior is flat, or a point.
    noises = NOISE_RATIOS if prior.scale is None else np.clip([prior.scale * design.unit], 1e-6, 1e12) ** -2.0
    ridge, held_out = tune_noise(replace(Ridge.decompose(design.features), noises=noises), targets, groups)
    [penalty], [unexplained] = ridge.noises, ridge.unexplained
    if groups is None:
        variances, noise = 1 / unexplained - 1, np.sqrt(residual_squares(ridge, targets)[0] / max(len(targets) - 1, 1))
    else:
        # Residuals within a sample say little of a new sample's error, so σ is set by the held-out errors.
        variances = 1 - unexplained
        noise = np.sqrt(np.mean((held_out - targets) ** 2 / (1 + variances))) + LEAST_SCALE
    # The design's columns are orthogonal, so the posterior's axes are its own.
    precisions = np.vecdot(design.features.T, design.features.T) + penalty
    mean = design.axes @ (design.features.T @ (targets - targets.mean()) / precisions)
    root = np.hstack([design.axes / np.sqrt(precisions), design.unseen / np.sqrt(penalty)])
    scale, seconds = float(penalty**-0.5 / design.unit), time.perf_counter() - began
    summary = SizeSummary(size, 1.0, evidence_method="exact", seconds=seconds, scale=scale, whitening=whitening)
    posterior = SizePosterior(size, 1.0, design.spread, mean, root, float(noise))
    return FittedSize(posterior, summary, float(log_evidence(ridge, targets)[0]), held_out, variances)


def _average(warp: Warp, degrees: int, weights: Vector, noises: Vector, means: Matrix, variances: Matrix) -> Predictive:
    """One t for the mixture over basis sizes, with its mean, and with the sizes' disagreement added to its scale."""
    location = np.vecdot(means, weights)
    doubt = np.vecdot(noises**2 * variances + (means - location[:, None]) ** 2, weights)
    total = doubt + weights @ noises**2
    return Predictive(warp, degrees, location, np.sqrt(total), doubt / total)
