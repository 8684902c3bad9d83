"""Each regression family's likelihood, derivatives and probabilities, against SciPy and brute-force integration."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.regression.design import cutpoints_from
from curvewise.engine.samplers.laplace import laplace
from curvewise.engine.samplers.target import ABSENT, Target, log_density

CURVES, PRIOR_SD = 80, np.array([2.0, 3.0, 4.0])
families = pytest.mark.parametrize("family", [LOGISTIC, ORDERED_PROBIT, UNORDERED_PROBIT], ids=lambda f: f.name)


def own_log_probabilities(family, eta, log_gaps, labels):
    if family is ORDERED_PROBIT:
        cutpoints = np.r_[-np.inf, 0, np.exp(log_gaps).cumsum(), np.inf]
        lower, upper = cutpoints[labels] - eta[:, 0], cutpoints[labels + 1] - eta[:, 0]
        far, near = special.log_ndtr(np.where(lower > 0, [-upper, -lower], [lower, upper]))
        return near + np.log(-np.expm1(far - near))
    eta = np.column_stack([eta, np.zeros(len(eta))])
    margins = eta[np.arange(len(eta)), labels, None] - eta
    if family is LOGISTIC:
        return -special.logsumexp(-margins, axis=1)
    u = np.arange(-10, 10 - margins.min(), 0.15)[:, None]
    integrand = special.log_ndtr(u[..., None] + margins).sum(axis=2) - special.log_ndtr(u) + stats.norm.logpdf(u)
    return special.logsumexp(integrand, axis=0) + np.log(0.15)


def log_prior(target, point):
    coefficients, log_gaps = target.split(point)
    between = np.eye(target.n_predictors) + (not target.likelihood.ordered)
    normal = stats.multivariate_normal(cov=np.kron(between, np.diag(PRIOR_SD**2)))
    return normal.logpdf(coefficients.ravel()) + stats.norm.logpdf(log_gaps, scale=2).sum()


def example(family, classes, size):
    """Labels are random, so with large coefficients most curves are confidently misclassified."""
    rng = np.random.default_rng(classes)
    target = Target(family, rng.normal(size=(CURVES, 3)), rng.integers(classes, size=CURVES), classes, PRIOR_SD)
    return target, np.r_[size * rng.normal(size=target.n_coefficients), rng.normal(-1, 0.5, target.n_gaps)]


@families
@pytest.mark.parametrize("classes", [2, 3, 9, 37])
@pytest.mark.parametrize("size", [0.1, 1, 12])
def test_density_and_probabilities(family, classes, size):
    target, point = example(family, classes, size)
    coefficients, log_gaps = target.split(point)
    eta = target.design @ coefficients.T
    expected = own_log_probabilities(family, eta, log_gaps, target.labels)
    assert target.log_density(point[None])[0] == pytest.approx(expected.sum() + log_prior(target, point), abs=1e-4)

    out = np.empty((1, classes, CURVES), np.float32)
    cutpoints = np.repeat(cutpoints_from(log_gaps)[:, None], CURVES, axis=1).astype(np.float32)
    family.probabilities(np.ascontiguousarray(eta.T[None], np.float32), cutpoints, out)
    np.testing.assert_allclose(out[0, target.labels, np.arange(CURVES)], np.exp(expected), atol=1e-5)
    np.testing.assert_allclose(out.sum(axis=1), 1, atol=1e-5)


@families
@pytest.mark.parametrize("classes", [2, 5])
def test_gradients_and_curvature_match_differences_of_the_density(family, classes):
    target, point = example(family, classes, 1)
    steps, gradient = 1e-3 * np.eye(target.dimension), np.empty((1, target.dimension))

    def slope(at):
        return (target.log_density(at + steps) - target.log_density(at - steps)) / 2e-3

    target.log_density(point[None], gradient)
    np.testing.assert_allclose(gradient[0], slope(point), atol=1e-3)
    curvature = np.array([slope(point - step) - slope(point + step) for step in steps]) / 2e-3
    np.testing.assert_allclose(np.triu(target.curvature(point)), np.triu(curvature), atol=5e-3)
    rough = np.empty(target.dimension, np.float32)
    log_density(target.workspace(np.float32), point.astype(np.float32), rough, True)
    np.testing.assert_allclose(rough, gradient[0], atol=0.1)


@families
def test_absent_curves_count_for_nothing(family):
    target, point = example(family, 4, 1)
    masked = Target(family, target.design, np.where(np.arange(CURVES) < 30, target.labels, ABSENT), 4, PRIOR_SD)
    short = Target(family, target.design[:30], target.labels[:30], 4, PRIOR_SD)
    gradients = np.empty((2, 1, target.dimension))
    assert masked.log_density(point[None], gradients[0]) == pytest.approx(short.log_density(point[None], gradients[1]))
    np.testing.assert_allclose(*gradients)


@families
def test_the_mode_matches_a_general_optimiser_from_a_far_start(family):
    target, far = example(family, 4, 30)
    best = optimize.minimize(lambda point: -target.log_density(point[None])[0], np.zeros(target.dimension))
    assert target.log_density(laplace(target, far).mode[None])[0] == pytest.approx(-best.fun, abs=1e-3)
