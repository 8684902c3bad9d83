"""A skewed posterior in two dimensions, against quadrature of a density written with SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from curvewise.engine.evidence.methods import HAMILTONIAN
from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.samplers.diagnostics import mean_ess
from curvewise.engine.samplers.laplace import laplace
from curvewise.engine.samplers.target import Target

# Separable classes: the posterior is a wedge of the prior, and far from normal.
X = np.linspace(-1, 1, 12)
DESIGN, LABELS, SCALE = np.column_stack([X, np.ones(12)]), (X > 0.3).astype(int), 5.0
# For two classes: log P(second class) given the predictor, and the predictor's prior variance in units of SCALE².
CASES = {
    LOGISTIC: (lambda eta: special.log_expit(-eta), 2),
    UNORDERED_PROBIT: (lambda eta: special.log_ndtr(-eta / np.sqrt(2)), 2),
    ORDERED_PROBIT: (special.log_ndtr, 1),
}


def quadrature(family):
    """Grid points, their posterior masses, and the log evidence."""
    log_link, variance = CASES[family]
    axis, spacing = np.linspace(-40, 40, 401, retstep=True)
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    density = log_link(points @ DESIGN.T * (2 * LABELS - 1)).sum(axis=1)
    density += stats.norm.logpdf(points, scale=SCALE * np.sqrt(variance)).sum(axis=1)
    return points, special.softmax(density), special.logsumexp(density) + 2 * np.log(spacing)


def sample(family, draws, seed):
    target = Target(family, DESIGN, LABELS, 2, np.full(2, SCALE))
    fit, (*seeds, last) = HAMILTONIAN.approximate(target), np.random.SeedSequence(seed).spawn(5)
    chains = [HAMILTONIAN.start(target, fit, 100, draws, each) for each in seeds]
    return target, chains, HAMILTONIAN.evidence(target, fit, chains, last)


@pytest.mark.parametrize("family", CASES, ids=lambda family: family.name)
def test_means_spreads_tails_and_evidence_match_quadrature(family):
    points, masses, log_evidence = quadrature(family)
    _, chains, evidence = sample(family, 10_000, seed=1)
    mean = masses @ points
    sd = np.sqrt(masses @ (points - mean) ** 2)

    def statistics(values):
        z = (values - mean) / sd
        return np.concatenate([z, z**2, special.expit(10 * (z - 2)), special.expit(-10 * (z + 2))], axis=-1)

    drawn = statistics(np.stack([chain.draws for chain in chains]))
    error = drawn.std(axis=(0, 1)) / np.sqrt(mean_ess(drawn))
    assert (abs(drawn.mean(axis=(0, 1)) - masses @ statistics(points)) < 4 * error).all()
    assert abs(evidence.log - log_evidence) < 4 * evidence.se < 0.03


@pytest.mark.parametrize("family", CASES, ids=lambda family: family.name)
def test_the_reported_error_of_the_evidence_is_its_spread_over_seeds(family):
    estimates = [sample(family, 500, seed)[2] for seed in range(20)]
    assert 0.5 < np.mean([each.se for each in estimates]) / np.std([each.log for each in estimates], ddof=1) < 2


def test_sharp_walls_get_a_moderated_approximation_that_is_nearer_the_posterior_and_leaves_it_exact():
    """The prior is so wide that the posterior is all but a wedge of it, whose mean and mass have closed forms."""
    scale, rows = 3000.0, DESIGN * (1 - 2 * LABELS[:, None])
    target = Target(LOGISTIC, DESIGN, LABELS, 2, np.full(2, scale / np.sqrt(2)))
    normals = np.unwrap(np.arctan2(rows[:, 1], rows[:, 0]))
    start, stop = normals.max() - np.pi / 2, normals.min() + np.pi / 2
    mean = scale * np.sqrt(np.pi / 2) * np.array([np.sin(stop) - np.sin(start), np.cos(start) - np.cos(stop)])
    mean /= stop - start
    fit, (*seeds, last) = HAMILTONIAN.approximate(target), np.random.SeedSequence(0).spawn(5)
    assert np.linalg.norm(fit.mode - mean) < 0.8 * np.linalg.norm(laplace(target).mode - mean)
    chains = [HAMILTONIAN.start(target, fit, 100, 2000, seed) for seed in seeds]
    draws, evidence = np.stack([chain.draws for chain in chains]), HAMILTONIAN.evidence(target, fit, chains, last)
    assert (abs(draws.mean(axis=(0, 1)) - mean) < 4 * draws.std(axis=(0, 1)) / np.sqrt(mean_ess(draws))).all()
    assert abs(evidence.log - np.log((stop - start) / (2 * np.pi))) < 4 * evidence.se < 0.1


def test_extending_a_chain_continues_it_and_leaves_the_original_alone():
    target, (short, *_), _ = sample(LOGISTIC, 50, seed=2)
    _, (long, *_), _ = sample(LOGISTIC, 100, seed=2)
    for _ in range(2):
        np.testing.assert_array_equal(HAMILTONIAN.extend(target, short, 50).draws, long.draws)
