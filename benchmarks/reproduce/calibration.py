"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018).

Parameters are drawn from the prior, and labels from the model, by code that shares nothing with the likelihoods.
The true value's rank among posterior draws is then uniform, for each parameter and for the log density.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.stats import chisquare

from benchmarks.reproduce.study import Study, each, table
from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.evidence.methods import HAMILTONIAN
from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.regression.family import Regression
from curvewise.engine.samplers.target import LOG_GAP_SD, Target

FAMILIES = (ORDERED_PROBIT, UNORDERED_PROBIT, LOGISTIC)
KINDS = {"hmc": 4, "classic": 40}
"""Each sampler, and the thinning that leaves its draws nearly independent."""
CURVES, CLASSES, PRIOR_SD = 16, 4, np.array([1.0, 0.5])
RANKS, BINS = 20, 5


def _narrow_prior(target: Target) -> Target:
    return replace(target, prior_sd=target.prior_sd / 2)


def _doubled_likelihood(target: Target) -> Target:
    return replace(target, design=np.tile(target.design, (2, 1)), labels=np.tile(target.labels, 2))


FAULTS = {"Prior sd halved": _narrow_prior, "Likelihood counted twice": _doubled_likelihood}


def run(study: Study) -> str:
    repeats = 30 if study.quick else 2000

    def row(case: tuple[Regression, str]) -> list[str]:
        broken = [uniformity(*case, repeats // 5, fault) for fault in FAULTS.values()]
        return [f"`{case[0].name}`", f"`{case[1]}`", f"{uniformity(*case, repeats):.2f}", *(f"{p:.0e}" for p in broken)]

    caption = (
        f"The p-value of uniform ranks over {repeats:,} simulations, corrected for testing every parameter, "
        f"and over {repeats // 5} with a fault put into the sampler."
    )
    rows = each(row, [(family, kind) for family in FAMILIES for kind in KINDS])
    return table(caption, ["Family", "Sampler", "As it is", *FAULTS], rows)


def uniformity(family: Regression, kind: str, repeats: int, fault: Callable[[Target], Target] | None = None) -> float:
    """The smallest p-value of a χ² test of the ranks, times the number of tests."""
    sampler, ranks = HAMILTONIAN if kind == "hmc" else family.classic, []
    for repeat in range(repeats):
        rng = np.random.default_rng([1, repeat])
        design = rng.standard_normal((CURVES, len(PRIOR_SD)))
        point, labels = _GENERATORS[family.name](design, rng)
        target = Target(family, design, labels, CLASSES, PRIOR_SD)
        seen, thinning = fault(target) if fault else target, KINDS[kind]
        chain = sampler.start(
            seen, sampler.approximate(seen), 25 * thinning, (RANKS - 1) * thinning, np.random.SeedSequence(repeat)
        )
        points = np.vstack([point, chain.draws[::thinning]])
        quantities = np.column_stack([points, target.log_density(points)])
        ranks.append((quantities[1:] < quantities[0]).sum(axis=0))
    counts = np.array([np.bincount(column * BINS // RANKS, minlength=BINS) for column in np.transpose(ranks)])
    return min(1.0, len(counts) * float(chisquare(counts, axis=1).pvalue.min()))


def _ordered(design: Matrix, rng: np.random.Generator) -> tuple[Vector, Indices]:
    theta, log_gaps = rng.normal(0.0, PRIOR_SD), rng.normal(0.0, LOG_GAP_SD, CLASSES - 2)
    cutpoints = np.cumsum([0.0, *np.exp(log_gaps)])
    return np.r_[theta, log_gaps], np.searchsorted(cutpoints, design @ theta + rng.standard_normal(CURVES))


def _by_utility(noise: str) -> Callable[[Matrix, np.random.Generator], tuple[Vector, Indices]]:
    """The class of greatest utility: a probit under normal noise, and a logistic model under Gumbel noise."""

    def generate(design: Matrix, rng: np.random.Generator) -> tuple[Vector, Indices]:
        theta = rng.normal(0.0, PRIOR_SD, (CLASSES, len(PRIOR_SD)))
        utilities = design @ theta.T + getattr(rng, noise)(size=(CURVES, CLASSES))
        return (theta[:-1] - theta[-1]).ravel(), utilities.argmax(axis=1)

    return generate


_GENERATORS = {"ordered_probit": _ordered, "unordered_probit": _by_utility("normal"), "logistic": _by_utility("gumbel")}
