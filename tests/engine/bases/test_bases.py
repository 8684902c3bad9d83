import numpy as np
import pytest
from scipy import integrate

from curvewise.engine.bases import BASES
from curvewise.engine.bases.quadrature import QUADRATURES, trapezoid

FINE = np.linspace(0, 1, 8001)


@pytest.mark.parametrize("count", [2, 3, 4, 10, 11])
@pytest.mark.parametrize("rule", QUADRATURES)
def test_quadrature_matches_scipy_on_uneven_grids(rule, count):
    rng = np.random.default_rng(count)
    positions, values = np.sort(rng.random(count)), rng.normal(size=count)
    assert QUADRATURES[rule](positions) @ values == pytest.approx(getattr(integrate, rule)(values, x=positions))


def test_four_bsplines_are_the_bernstein_cubics():
    t = FINE[:, None]
    np.testing.assert_allclose(BASES["bspline"](FINE, 4), [1, 3, 3, 1] * t ** [0, 1, 2, 3] * (1 - t) ** [3, 2, 1, 0])


@pytest.mark.parametrize("size", [5, 9, 48])
def test_bsplines_sum_to_one_and_reproduce_cubics(size):
    functions = BASES["bspline"](FINE, size)
    np.testing.assert_allclose(functions.sum(axis=1), 1)
    np.testing.assert_allclose(functions @ np.linalg.lstsq(functions, FINE**3)[0], FINE**3, atol=1e-10)


@pytest.mark.parametrize("size", [1, 5, 8, 22, 48])
@pytest.mark.parametrize("kind", ["fourier", "wavelet"])
def test_periodic_bases_are_orthonormal(kind, size):
    functions = BASES[kind](FINE, size)
    np.testing.assert_allclose(functions.T * trapezoid(FINE) @ functions, np.eye(size), atol=2e-3)


def test_wavelets_ignore_cubics_away_from_the_ends():
    finest = BASES["wavelet"](FINE, 32)[:, 16:]
    inside = finest[:, (finest[0] == 0) & (finest[-1] == 0)]
    assert inside.shape[1] >= 8
    np.testing.assert_allclose(trapezoid(FINE) * FINE**3 @ inside, 0, atol=1e-4)
