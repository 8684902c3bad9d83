import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from curvewise import engine
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.families.discriminant import CLASS_STRENGTH, MEAN_STRENGTH, Conjugate, LinearDraws, QuadraticDraws
from tests.support.curve_sets import on_grid
from tests.support.waves import curve_set, fitted, waves

STRENGTH = 3.0
RNG = np.random.default_rng(0)
LABELS = np.repeat([0, 1, 2], [9, 6, 2])
SCORES = RNG.normal(size=(17, 3)) + 0.8 * np.eye(3)[LABELS]
NEW = RNG.normal(size=(3, 3))
both = pytest.mark.parametrize("shared", [True, False], ids=["lda", "qda"])


def textbook(scores, labels, shared, prior_scale=None):
    """Each class's (ν, Λ, κ, μ) by the formulas of Gelman and others, Bayesian Data Analysis, section 3.6."""
    parts = [scores[labels == k] for k in range(3)]
    scatters = [
        len(x) * (np.cov(x.T, bias=True) + MEAN_STRENGTH / (MEAN_STRENGTH + len(x)) * np.outer(x.mean(0), x.mean(0)))
        for x in parts
    ]
    if prior_scale is None:
        prior_scale = STRENGTH * np.diag((np.diag(sum(scatters)) + 1) / (len(scores) - 2))
    freedom = scores.shape[1] + 1 + STRENGTH
    return prior_scale, [
        (
            freedom + len(scores if shared else x),
            prior_scale + (sum(scatters) if shared else scatter),
            MEAN_STRENGTH + len(x),
            x.sum(0) / (MEAN_STRENGTH + len(x)),
        )
        for x, scatter in zip(parts, scatters, strict=True)
    ]


def brute_force(m, shared, n_draws=40_000):
    """Normal log densities of NEW on the first m scores, (curves, classes, draws), under SciPy's draws."""
    rng, densities, covariances = np.random.default_rng(1), [], None
    for freedom, scale, precision, centre in textbook(SCORES[:, :m], LABELS, shared)[1]:
        if covariances is None or not shared:
            covariances = stats.invwishart(freedom, scale).rvs(n_draws, rng)
        means = centre + np.matvec(np.linalg.cholesky(covariances / precision), rng.normal(size=(n_draws, m)))
        gaps = NEW[:, None, :m] - means
        squares = np.vecdot(gaps, np.matvec(np.linalg.inv(covariances), gaps))
        densities.append(-(squares + np.linalg.slogdet(2 * np.pi * covariances)[1]) / 2)
    return np.stack(densities, axis=1)


@both
@pytest.mark.parametrize("m", [2, 3])
def test_the_predictive_is_the_average_of_normal_densities_over_posterior_draws(shared, m):
    posterior, dimensions = Conjugate.fit(SCORES, LABELS, 3, STRENGTH, shared), np.array([m])
    joint = posterior.student(dimensions).log_joint(posterior.distances(NEW, dimensions))[:, :, 0]
    densities = np.exp(brute_force(m, shared))
    error = densities.std(axis=2) / np.sqrt(densities.shape[2])
    assert np.all(np.abs(np.exp(joint) / (posterior.counts + CLASS_STRENGTH) - densities.mean(axis=2)) < 4 * error)


@both
def test_draws_of_the_probabilities_are_distributed_as_brute_force_ones(shared):
    posterior, rng = Conjugate.fit(SCORES, LABELS, 3, STRENGTH, shared), np.random.default_rng(2)
    sampled = (LinearDraws if shared else QuadraticDraws).sample(posterior, np.full(4000, 2), rng)
    ours = sampled.probabilities(NEW, posterior.distances(NEW, np.array([2])))
    densities = brute_force(2, shared)
    theirs = softmax(densities + np.log(rng.dirichlet(posterior.counts + CLASS_STRENGTH, 40_000).T), axis=1)
    assert stats.ks_2samp(ours, theirs, axis=2).pvalue.min() > 1e-3


@both
def test_leaving_one_out_equals_refitting_under_the_same_prior(shared):
    posterior = Conjugate.fit(SCORES, LABELS, 3, STRENGTH, shared)
    prior_scale = textbook(SCORES, LABELS, shared)[0]
    for i in (0, 10, 16):
        rest = np.arange(17) != i
        expected = [
            stats.multivariate_t(centre, scale * (1 + 1 / precision) / (freedom - 2), freedom - 2).logpdf(SCORES[i])
            + np.log(precision - MEAN_STRENGTH + CLASS_STRENGTH)
            for freedom, scale, precision, centre in textbook(SCORES[rest], LABELS[rest], shared, prior_scale)[1]
        ]
        joint = posterior.leave_one_out(SCORES[[i]], LABELS[i], np.array([3]))[0, :, 0]
        assert joint - logsumexp(joint) == pytest.approx(expected - logsumexp(expected))


@pytest.mark.parametrize(("kind", "published"), [("lda", 0.05), ("qda", 0.0944)])
def test_the_papers_errors_are_reached_on_its_generators(kind, published):
    model = fitted(engine.simulate(kind, 720, 0, balanced=True), kind)
    assert engine.evaluate(model, engine.simulate(kind, 3000, 1, balanced=True)).error <= published


@pytest.mark.parametrize("family", ["lda", "qda"])
def test_validation_is_not_flattered_when_components_are_as_many_as_curves(family):
    noise = np.random.default_rng(0).normal(size=(30, 200))
    assert engine.validate(fitted(curve_set(noise, np.arange(30) % 3), family)).error > 0.45


def test_more_components_than_the_curves_support_are_reduced_with_a_warning():
    model = fitted(curve_set(*waves(9)), "qda", basis={"sizes": [2, 40]})
    assert [size.size for size in model.members[0].sizes] == [2, 8]
    assert "sizes_reduced" in [warning.code for warning in model.warnings]


@pytest.mark.parametrize("shape", [(40, 15), (15, 40), (1300, 1250)])
def test_principal_components_are_the_singular_vectors(shape):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(side, 12)))[0] for side in shape)
    singular = 0.5 ** np.arange(12)
    directions, variances = principal_components(left * singular @ right.T, 4)
    assert variances == pytest.approx(singular[:4] ** 2 / shape[0])
    assert np.abs(directions @ right[:, :4]) == pytest.approx(np.eye(4), abs=1e-6)


@pytest.mark.parametrize("family", ["lda", "qda"])
def test_classes_of_one_curve_cannot_validate_well(family):
    values = np.random.default_rng(0).normal(size=(30, 41)).cumsum(axis=1)
    model = engine.fit(on_grid(values, labels=list(range(30))), engine.Settings(family=family))
    assert engine.validate(model).error == 1
    np.testing.assert_allclose(model.held_out.sum(axis=1), 1, atol=1e-5)
