import numpy as np
import pytest
from scipy.special import log_expit, log_ndtr, logsumexp
from scipy.stats import norm

from benchmarks.reproduce.calibration import FAMILIES
from benchmarks.reproduce.evidence import estimates
from curvewise.engine.evidence.chib import by_blocks, in_one_block
from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.samplers.laplace import laplace
from curvewise.engine.samplers.target import Target

# With two classes: the log probability of the first, and the prior sd of the one coefficient.
TWO_CLASSES = {
    "ordered_probit": (lambda eta: log_ndtr(-eta), 1.0),
    "unordered_probit": (lambda eta: log_ndtr(eta / np.sqrt(2)), np.sqrt(2)),
    "logistic": (log_expit, np.sqrt(2)),
}


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_both_estimates_match_quadrature(family):
    rng, (log_first, prior_sd) = np.random.default_rng(0), TWO_CLASSES[family.name]
    scores = rng.standard_normal(25)
    labels = (scores + rng.standard_normal(25) > 0).astype(np.int64)
    theta, step = np.linspace(-12, 12, 4001, retstep=True)
    log_likelihood = log_first(np.outer(theta, scores * (1 - 2 * labels))).sum(axis=1)
    exact = logsumexp(log_likelihood + norm.logpdf(theta, scale=prior_sd)) + np.log(step)

    target = Target(family, scores[:, None], labels, 2, np.ones(1))
    chain = family.classic.start(target, fit := laplace(target), 200, 8000, np.random.SeedSequence(0))
    for estimate in (by_blocks(target, chain, chain.draws[None]), in_one_block(target, fit, chain.draws[None], rng)):
        assert estimate.se < 0.03
        assert abs(estimate.log - exact) < 4 * estimate.se


@pytest.mark.parametrize(
    ("family", "problem", "method"),
    [
        (ORDERED_PROBIT, "overlapping", "chib_jeliazkov"),
        (UNORDERED_PROBIT, "overlapping", "chib"),
        (LOGISTIC, "overlapping", "chib_jeliazkov"),
        (ORDERED_PROBIT, "separable", "chib_jeliazkov_joint"),
    ],
)
def test_the_reported_error_is_the_spread_over_seeds(family, problem, method):
    found = estimates(family, "classic", problem)
    assert {one.method for one in found} == {method}
    assert 0.5 < np.median([one.se for one in found]) / np.std([one.log for one in found], ddof=1) < 2
