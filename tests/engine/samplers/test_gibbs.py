import numpy as np
import pytest
from scipy.stats import kstest, truncnorm

from curvewise.engine.samplers.gibbs import truncated_normal

INF = np.inf
INTERVALS = [
    (-INF, INF),
    (-0.3, INF),
    (-1, 0.9),
    (-3, 0.1),
    (0, INF),
    (0.2, 0.7),
    (1, 3),
    (10, INF),
    (40, INF),
    (40, 40.01),
]


@pytest.mark.parametrize(("lower", "upper"), [*INTERVALS, (-INF, -40), (-10.1, -10)])
def test_draws_follow_the_truncated_normal(lower, upper):
    rng, law = np.random.default_rng(0), truncnorm(lower, upper)
    sample = np.array([truncated_normal(float(lower), float(upper), rng) for _ in range(5000)])
    assert ((lower <= sample) & (sample <= upper)).all()
    assert kstest(sample, law.cdf).pvalue > 0.001
    assert 25 <= np.sum(sample > law.isf(0.01)) <= 80


def test_degenerate_intervals_end_at_once():
    rng = np.random.default_rng(0)
    assert [truncated_normal(x, x, rng) for x in (0.0, -3.0, 1e200)] == [0.0, -3.0, 1e200]
    assert np.isnan(truncated_normal(np.nan, INF, rng))
