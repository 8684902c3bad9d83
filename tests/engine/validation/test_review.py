import numpy as np
import pytest

from curvewise import engine
from tests.support.waves import curve_set, fitted, waves


@pytest.mark.parametrize("settings", [{"family": "lda"}, {"family": "auto", "members": ["lda"]}])
def test_planted_faults_come_first_and_are_flagged(settings):
    values, labels = waves(90, signal=3)
    values[10, 7] += 5
    values[20] = 0
    values[33] = values[30]
    labels[40] = 0
    listed = engine.review(fitted(curve_set(values, labels), **settings))
    flags = {curve.index: curve.flags for curve in listed if curve.flags}
    assert flags == {10: ("unusual",), 20: ("unusual",), 40: ("wrong_label",), 30: ("duplicate",), 33: ("duplicate",)}
    assert {curve.index for curve in listed[:2]} == {10, 20}
    assert (listed[2].id, listed[2].label, listed[2].predicted) == (41, 0, 1)
    assert {curve.duplicate_of for curve in listed[3:5]} == {30, 33}


def test_the_scores_plot_is_of_the_first_two_components():
    values, labels = waves(60)
    scores = engine.principal_scores(fitted(curve_set(values, labels), "lda"))
    expected = np.linalg.svd(values - values.mean(axis=0))[0][:, :2]
    assert np.abs(np.corrcoef(scores.T, expected.T)[[0, 1], [2, 3]]) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("rare", "common", "is_slip"),
    [
        ("soyben", "soybean", True),
        ("olvie", "olive", True),
        ("palm oul", "palm oil", False),
        ("Sunflower oil", "sunflowr oil", True),
        ("type A", "type B", False),
        ("batch1", "batch2", False),
        ("olive", "olive", False),
    ],
)
def test_labels_one_slip_apart(rare, common, is_slip):
    assert engine.label_slips([rare, common], [1, 20]) == [(rare, common)] * is_slip
    assert not engine.label_slips([rare, common], [20, 20])
