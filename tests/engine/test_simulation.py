import numpy as np
import pytest

from curvewise.engine import simulate
from curvewise.engine.simulation import GRID, generators


@pytest.mark.parametrize("kind", generators())
def test_labels_follow_the_true_probabilities(kind):
    curves = simulate(kind, 3000, 0)
    probabilities = generators()[kind].probabilities(curves.channels[""].values)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-9)
    sureness, right = probabilities.max(axis=1), probabilities.argmax(axis=1) + 1 == curves.labels
    assert abs(np.sum(right - sureness)) <= 4 * np.sqrt(np.sum(sureness * (1 - sureness)) + 1e-9)
    assert right.mean() > 0.9


def test_the_regressions_draw_curves_from_the_papers_process():
    values = simulate("logistic", 5000, 0).channels[""].values
    np.testing.assert_allclose(values.mean(axis=0), np.sin(GRID), atol=4 * 10 / np.sqrt(5000))
    np.testing.assert_allclose(np.cov(values.T), 100 * np.exp(-100 * (GRID[:, None] - GRID) ** 2), atol=8)


def test_a_balanced_set_has_equal_classes_and_is_repeatable():
    first, second = (simulate("ordered_probit", 90, 1, balanced=True) for _ in range(2))
    assert np.bincount(first.labels).tolist() == [0, 30, 30, 30]
    assert np.array_equal(first.channels[""].values, second.channels[""].values)
