import numba
import numpy as np
import pytest

from curvewise.engine.numerics.tiles import TILE, aligned_zeros, from_tiles, multiply, multiply_transposed, to_tiles

MULTIPLY, MULTIPLY_TRANSPOSED = numba.njit(multiply), numba.njit(multiply_transposed)


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize(
    ("rows", "columns", "upper"), [(1, 1, False), (64, 4, False), (1100, 11, False), (3, 3, True), (130, 130, True)]
)
def test_products_match_numpy(rows, columns, upper, count):
    rng = np.random.default_rng(0)
    matrix, vectors = rng.normal(size=(rows, columns)), rng.normal(size=(count, columns))
    matrix = np.triu(matrix) if upper else matrix
    tiles = to_tiles(matrix, np.float64)
    product, back = aligned_zeros((len(tiles), count, TILE), np.float64), np.ones(count * columns + 3)
    MULTIPLY(tiles, vectors.ravel(), product, upper)
    MULTIPLY_TRANSPOSED(tiles, product, back, upper)
    np.testing.assert_allclose(from_tiles(product, rows), matrix @ vectors.T, atol=1e-10)
    np.testing.assert_allclose(back, 1 + np.append(vectors @ matrix.T @ matrix, np.zeros(3)), atol=1e-9)
