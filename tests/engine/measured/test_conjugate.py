"""The conjugate probit against numerical integration and dense linear algebra, which share no code with it."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline
from scipy.special import logsumexp, softmax

from curvewise import engine
from tests.support.measured import GRID, fit_measured, measured_set, spectra

CURVES, VALUES = spectra(25, noise=1.0)
SIZES, SCALE = (5, 6, 30), 40.0


@pytest.fixture(scope="module")
def model():
    prior = {"scale": SCALE, "standardize": False}
    settings = {"basis": {"sizes": list(SIZES)}, "prior": prior, "sampler": {"keep_draws": True}, "cuts": [17, 23]}
    return fit_measured(CURVES, VALUES, {"family": "ordered_probit"} | settings)


def basis(size):
    knots = np.r_[[0] * 3, np.linspace(0, 1, size - 2), [1] * 3]
    return BSpline.design_matrix(GRID, knots, 3).toarray()


def scores(curves, size):
    return np.trapezoid(curves[:, :, None] * basis(size), GRID, axis=1)


def integrated_evidence(size):
    """∬ N(y | a, σ²(I + τ²ZZᵀ)) da dlog σ², on a grid."""
    own = scores(CURVES - CURVES.mean(axis=0), size)
    shape = np.eye(len(own)) + SCALE**2 * own @ own.T
    intercepts, log_variances = np.linspace(-6, 6, 241) + VALUES.mean(), np.linspace(-3, 6, 91)
    densities = [
        stats.multivariate_normal(VALUES, np.exp(v) * shape).logpdf(intercepts[:, None]) for v in log_variances
    ]
    return logsumexp(densities) + np.log(0.05 * 0.1)


def posterior(size):
    """The mean and the scale matrix of (a, θ), from the normal equations on scores that are not centred."""
    design = np.column_stack([np.ones(len(CURVES)), scores(CURVES, size)])
    precision = design.T @ design + np.diag([0] + [SCALE**-2] * size)
    mean = np.linalg.solve(precision, design.T @ VALUES)
    variance = (VALUES @ VALUES - mean @ precision @ mean) / (len(VALUES) - 1)
    return mean, variance * np.linalg.inv(precision), variance


WEIGHTS = softmax(EVIDENCES := [integrated_evidence(size) for size in SIZES])


def test_the_evidence_is_the_integral_of_the_likelihood(model):
    sizes = model.members[0].sizes
    assert [size.log_evidence for size in sizes] == pytest.approx(EVIDENCES, abs=1e-4)
    assert [size.probability for size in sizes] == pytest.approx(WEIGHTS, abs=1e-4)


def test_beta_and_its_interval_are_those_of_the_mixture_of_students_t(model):
    [function] = engine.coefficients(model)
    means = np.array([basis(size) @ posterior(size)[0][1:] for size in SIZES])
    scales = np.sqrt([np.diag(basis(size) @ posterior(size)[1][1:, 1:] @ basis(size).T) for size in SIZES])
    assert function.mean == pytest.approx(WEIGHTS @ means, abs=1e-3 * abs(means).max())
    for end, share in ((function.lower, 0.025), (function.upper, 0.975)):
        assert WEIGHTS @ stats.t.cdf(end, 24, means, scales) == pytest.approx(share, abs=0.01)


def test_one_size_gives_the_exact_predictive_distribution():
    settings = {"basis": {"sizes": [30]}, "prior": {"scale": SCALE, "standardize": False}, "cuts": [17, 23]}
    model, (new, _) = fit_measured(CURVES, VALUES, {"family": "ordered_probit"} | settings), spectra(8, 1)
    (mean, shape, variance), design = posterior(30), np.column_stack([np.ones(8), scores(new, 30)])
    exact = stats.t(24, design @ mean, np.sqrt(variance + np.diag(design @ shape @ design.T)))
    answer = engine.predict(model, measured_set(new), level=0.9)
    assert answer.estimates == pytest.approx(exact.ppf([[0.5], [0.05], [0.95]]).T)
    assert answer.probabilities == pytest.approx(np.diff(exact.cdf([[-np.inf], [17], [23], [np.inf]]).T), abs=1e-7)
    belief = model.posterior.classify(model.preparation.apply(measured_set(new)).values, with_draws=True)
    assert belief.draws.mean(axis=2) == pytest.approx(belief.mean, abs=0.005)
