"""What a curve does not show must not be claimed."""

import numpy as np
import pytest

from curvewise.engine import InputError, Settings, evaluate, fit, predict
from tests.support.curve_sets import on_grid, ragged

GRID = np.linspace(600, 4000, 600)


def spectra(n_curves, seed):
    """The classes differ only in a peak at 3300."""
    rng, labels = np.random.default_rng(seed), np.arange(n_curves) % 2
    shared, own = (np.exp(-(((GRID - centre) / 100) ** 2)) for centre in (1400, 3300))
    gains = rng.normal(1, 0.03, (n_curves, 1))
    return gains * (shared + np.outer(0.3 + 0.15 * labels, own)) + rng.normal(0, 0.004, (n_curves, 600)), labels


@pytest.fixture(scope="module")
def model():
    values, labels = spectra(60, 0)
    return fit(on_grid(values, GRID, labels), Settings(family="lda"))


def test_a_part_in_which_the_classes_agree_is_a_toss_up(model):
    values, labels = spectra(100, 1)
    assert evaluate(model, on_grid(values, GRID, labels)).error == 0
    part = on_grid(values[:, :250], GRID[:250], labels)
    scores = evaluate(model, part)
    assert scores.log_loss < np.log(2) + 0.1
    assert scores.set_coverage >= 0.95
    assert np.mean(predict(model, part).outlier_p < 0.05) < 0.1


def test_wavelengths_are_not_taken_for_wavenumbers(model):
    with pytest.raises(InputError, match="600 to 4000") as refused:
        predict(model, on_grid(spectra(1, 1)[0], 1e7 / GRID))
    assert refused.value.code == "grid_mismatch"


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_patients_of_a_small_study_are_seldom_unusual(seed):
    def patients(count):
        ages, labels = 1 + 2 * np.arange(6) + rng.uniform(-0.3, 0.3, (count, 6)), np.arange(count) % 2
        return ragged(8 + ages * (2.5 - 0.8 * labels[:, None]) + rng.normal(0, 0.5, ages.shape), ages, labels)

    rng = np.random.default_rng(seed)
    model = fit(patients(24), Settings(family="lda"))
    # The rate for one training set of 24 is Beta(1, 24), which passes 0.2 once in two hundred.
    assert np.mean(predict(model, patients(200)).outlier_p < 0.05) < 0.2
