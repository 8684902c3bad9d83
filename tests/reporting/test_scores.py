import pytest
from scipy.stats import binomtest

from curvewise.reporting.scores import Performance, compare


def scored(mistakes, n_curves):
    interval = binomtest(mistakes, n_curves).proportion_ci(method="wilson")
    return Performance(error=mistakes / n_curves, error_interval=tuple(interval), log_loss=0, confusion=[])


@pytest.mark.parametrize(
    ("first", "second", "interval", "verdict"),
    [
        # The intervals are those of statsmodels' confint_proportions_2indep, with the method "newcomb".
        ((56, 70), (48, 80), (0.0524, 0.3339), "worse"),
        ((3, 10), (9, 10), (-0.8090, -0.1705), "better"),
        ((0, 10), (0, 20), (-0.1611, 0.2775), "within_noise"),
    ],
)
def test_the_difference_has_newcombe_s_interval(first, second, interval, verdict):
    comparison = compare(scored(*first), scored(*second))
    assert (comparison.interval, comparison.verdict) == (pytest.approx(interval, abs=1e-4), verdict)


def test_nothing_is_said_without_intervals():
    assert compare(scored(1, 10), Performance(error=0.9, log_loss=0, confusion=[])) is None
