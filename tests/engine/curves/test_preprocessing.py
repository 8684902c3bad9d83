import numpy as np
import pytest
from scipy.signal import detrend, savgol_filter

from curvewise.engine import Settings
from curvewise.engine.curves.preparation import Preparation
from curvewise.engine.curves.preprocessing.smoothing import LocalPolynomial
from curvewise.engine.curves.preprocessing.steps import LEARNERS
from curvewise.engine.settings import STEP_KINDS
from tests.support.curve_sets import GRID, on_grid, smooth_curves

VALUES, _ = smooth_curves(30)
UNEVEN = 400 + 400 * np.linspace(0, 1, 301) ** 2


def processed(values, grid=GRID, training=None, **step):
    preparation = Preparation.learn(
        on_grid(values if training is None else training, grid), Settings(preprocess=[step])
    )
    return preparation.apply(on_grid(values, grid)).values


@pytest.mark.parametrize(("order", "degree"), [(0, 2), (1, 2), (2, 3), (3, 4)])
def test_local_polynomials_are_savitzky_golay_on_an_even_grid(order, degree):
    expected = savgol_filter(VALUES, 9, degree, deriv=order, delta=10.0)
    np.testing.assert_allclose(LocalPolynomial(GRID, order, 9).apply(VALUES), expected, atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_derivatives_are_right_on_an_uneven_grid(order):
    phases = np.arange(5.0)[:, None] + UNEVEN / 100
    result = processed(np.sin(phases), UNEVEN, kind="derivative", order=order)
    np.testing.assert_allclose((result * 100**order)[:, :-8], np.sin(phases + order * np.pi / 2)[:, :-8], atol=0.02)


def test_smoothing_removes_most_noise_and_spares_clean_curves():
    clean, noisy = (smooth_curves(30, grid=UNEVEN, noise=noise)[0] for noise in (0.0, 0.3))
    assert np.std(processed(noisy, UNEVEN, kind="smooth") - clean) < 0.08
    np.testing.assert_allclose(processed(clean, UNEVEN, kind="smooth"), clean, atol=1e-3)


def test_snv_and_detrend_are_the_textbook_ones_on_an_even_grid():
    expected = (VALUES - VALUES.mean(axis=1, keepdims=True)) / VALUES.std(axis=1, ddof=1, keepdims=True)
    np.testing.assert_allclose(processed(VALUES, kind="snv"), expected, atol=1e-12)
    np.testing.assert_allclose(processed(VALUES, kind="detrend"), detrend(VALUES), atol=1e-12)


def test_msc_regresses_on_the_mean_of_the_training_curves():
    training = VALUES + 20 * np.exp(-(((GRID - 600) / 50) ** 2))
    new = 3 * training[:4] + 7
    slopes, offsets = np.polyfit(training.mean(axis=0), new.T, 1)[:, :, None]
    np.testing.assert_allclose(processed(new, training=training, kind="msc"), (new - offsets) / slopes, atol=1e-10)


@pytest.mark.parametrize("kind", ["snv", "msc", "detrend"])
def test_the_spacing_of_the_grid_does_not_change_the_result(kind):
    def result(grid):
        values = smooth_curves(6, grid=grid, noise=0)[0] + 20 * np.exp(-(((grid - 600) / 50) ** 2))
        return np.array([np.interp(GRID, grid, row) for row in processed(values, grid, kind=kind)])

    np.testing.assert_allclose(result(UNEVEN), result(np.linspace(400, 800, 301)), atol=0.06)


@pytest.mark.parametrize("kind", sorted(set(LEARNERS) - {"crop"}))
def test_a_flat_curve_stays_flat(kind):
    result = processed(np.full((2, 41), [[0.0], [0.1]]), training=VALUES, kind=kind)
    assert (np.ptp(result, axis=1) == 0).all()


def test_a_crop_after_another_step_is_applied_after_it():
    steps = [{"kind": "snv"}, {"kind": "crop", "stop": 500}]
    preparation = Preparation.learn(on_grid(VALUES), Settings(preprocess=steps))
    assert np.array_equal(preparation.layout.channels[0].grid, GRID[:11])
    assert np.array_equal(preparation.apply(on_grid(VALUES)).values, processed(VALUES, kind="snv")[:, :11])


def test_every_step_that_can_be_asked_for_can_be_learnt_and_may_be_its_name_alone():
    assert sorted(STEP_KINDS) == sorted(LEARNERS)
    assert Settings(preprocess=list(STEP_KINDS)) == Settings(preprocess=[{"kind": kind} for kind in STEP_KINDS])


def test_normalize_gives_the_size_that_it_names():
    longest, largest = (processed(VALUES, kind="normalize", by=by) for by in ("length", "max"))
    np.testing.assert_allclose(longest, VALUES / np.linalg.norm(VALUES, axis=1, keepdims=True))
    np.testing.assert_allclose(largest, VALUES / abs(VALUES).max(axis=1, keepdims=True))
    peaks = np.exp(-(((UNEVEN - [[500], [700]]) / 20) ** 2)) * [[3], [-1e-50]]
    np.testing.assert_allclose(np.trapezoid(processed(peaks, UNEVEN, kind="normalize"), UNEVEN), [400, -400], rtol=0.01)
