import pytest
from scipy.stats import binom

from benchmarks.results.alarms import detection, false_alarms
from curvewise.reporting.monitoring import Check, drift_warnings, error_warnings


def checks(n_wrong, n_checks):
    return [Check(index < n_wrong, 0.95) for index in range(n_checks)]


@pytest.mark.parametrize("n_checks", [3, 25, 60])
def test_the_warning_is_a_binomial_test_against_the_level(n_checks):
    for n_wrong in range(n_checks + 1):
        assert bool(error_warnings(checks(n_wrong, n_checks))) == (binom.sf(n_wrong - 1, n_checks, 0.05) < 0.01)
    assert error_warnings(checks(8, 60), validated=0.1) == error_warnings([]) == []


def test_a_slight_rise_shows_in_the_long_window():
    assert error_warnings([Check(index % 10 == 0, 0.95) for index in range(600)])


def test_a_rise_is_seen_soon_and_an_unchanged_model_is_left_alone():
    assert detection(300, history=100, n_references=60, step=10) > 0.9
    assert false_alarms(300, a_week=5) < 0.05


def test_drift_needs_a_large_share_of_enough_recent_samples():
    cases = ([], [(2, 1.0)], [(5000, 0.1)], [(100, 0.05), (100, 1.0)], [(30, 1.0), (70, 0.05)])
    assert [bool(drift_warnings(runs)) for runs in cases] == [False, False, False, False, True]
