import numba
import numpy as np
import pytest
from scipy import special

from curvewise.engine.numerics.lanes import WIDTH, load, magnitude, store
from curvewise.engine.numerics.special import exp, falling_exp, log, normal_cdf, scaled_tail


@numba.njit
def evaluate(x):
    out = np.empty((4, len(x)), x.dtype)
    for i in range(0, len(x), WIDTH):
        lanes = load(x, (i,))
        store(out, (0, i), exp(lanes))
        store(out, (1, i), log(magnitude(lanes)))
        store(out, (2, i), scaled_tail(lanes))
        store(out, (3, i), normal_cdf(lanes))
    return out


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 5e-6), (np.float64, 1e-13)])
def test_functions_match_scipy(dtype, tolerance):
    x = np.linspace(-10, 50, 100 * WIDTH).astype(dtype)
    exact = x.astype(float)
    expected = [np.exp(exact), np.log(abs(exact)), special.erfcx(abs(exact) / np.sqrt(2)) / 2, special.ndtr(exact)]
    np.testing.assert_allclose(evaluate(x), expected, rtol=tolerance)


@numba.njit
def evaluate_falling(x):
    for i in range(0, len(x), WIDTH):
        store(x, (i,), falling_exp(load(x, (i,))))
    return x


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-4), (np.float64, 1e-13)])
def test_the_falling_exponential_matches_numpy_beside_one(dtype, tolerance):
    x = np.r_[-np.inf, -1e30, np.nan, np.linspace(-120, 0, 100 * WIDTH - 3)].astype(dtype)
    np.testing.assert_allclose(evaluate_falling(x.copy()), np.exp(x.astype(float)), rtol=tolerance, atol=1e-17)


def test_extremes_stay_finite_and_nan_is_not_hidden():
    out = evaluate(np.resize([-1e300, -1e4, 1e4, 1e300, np.nan], WIDTH))
    assert np.isfinite(out[:, :4]).all()
    assert out[3, :4].tolist() == [0, 0, 1, 1]
    assert out[2, 1] == pytest.approx(special.erfcx(1e4 / np.sqrt(2)) / 2, rel=1e-12)
    assert np.isnan(out[:, 4]).all()
