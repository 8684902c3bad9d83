"""Products of a tall matrix with a few vectors, which BLAS spends more time packing than multiplying.

A matrix of shape (rows, columns) is kept as tiles of shape (blocks, columns, TILE): TILE rows at a time, zero-padded,
each column's part contiguous. Both products hold as many sums in registers as fit, to keep the multipliers busy.
"""

import math
from typing import Any

import numpy as np
from numba.core.codegen import get_host_cpu_features

from curvewise.engine.arrays import Array
from curvewise.engine.numerics.compiler import inlined, subroutine
from curvewise.engine.numerics.lanes import WIDTH, filled, load, store, total

TILE = 4 * WIDTH
_CACHE_LINE = 64
# Blocks are taken this many at a time, so that they are still in the cache for the next pair of vectors.
_BLOCKS_IN_CACHE = 16
# Two vectors at a time need eight sums of lanes, which only AVX-512 has the registers for.
_IN_PAIRS = "+avx512f" in get_host_cpu_features()


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def to_tiles(matrix: Array, dtype: Any, padding: float = 0.0) -> Array:
    rows, columns = matrix.shape
    whole, rest = divmod(rows, TILE)
    tiles = aligned_zeros((whole + (rest > 0), columns, TILE), dtype)
    tiles[:whole] = matrix[: whole * TILE].reshape(whole, TILE, columns).transpose(0, 2, 1)
    if rest:
        tiles[whole, :, :rest] = matrix[whole * TILE :].T
        tiles[whole, :, rest:] = padding
    return tiles


def from_tiles(tiles: Array, rows: int) -> Array:
    return tiles.transpose(0, 2, 1).reshape(-1, tiles.shape[1])[:rows]


@subroutine
def multiply(tiles: Array, vectors: Array, out: Array, upper: bool) -> None:
    """The matrix times each of `out.shape[1]` vectors, laid end to end in `vectors`, as tiles in `out`.

    `upper` says that the matrix is upper triangular, so that its zeros can be skipped.
    """
    blocks, columns, _ = tiles.shape
    count = out.shape[1]
    paired = count - count % 2 if _IN_PAIRS else 0
    for block in range(blocks):
        first = block * TILE if upper else 0
        for k in range(0, paired, 2):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = filled(tiles, 0.0)
            for j in range(first, columns):
                a, b = vectors[np.uintp(k * columns + j)], vectors[np.uintp((k + 1) * columns + j)]
                x0, x1, x2, x3 = _load_tile(tiles, block, j)
                a0, a1, a2, a3 = a0 + x0 * a, a1 + x1 * a, a2 + x2 * a, a3 + x3 * a
                b0, b1, b2, b3 = b0 + x0 * b, b1 + x1 * b, b2 + x2 * b, b3 + x3 * b
            _store_tile(out, block, k, (a0, a1, a2, a3))
            _store_tile(out, block, k + 1, (b0, b1, b2, b3))
        for k in range(paired, count):
            a0 = a1 = a2 = a3 = filled(tiles, 0.0)
            for j in range(first, columns):
                a = vectors[np.uintp(k * columns + j)]
                x0, x1, x2, x3 = _load_tile(tiles, block, j)
                a0, a1, a2, a3 = a0 + x0 * a, a1 + x1 * a, a2 + x2 * a, a3 + x3 * a
            _store_tile(out, block, k, (a0, a1, a2, a3))


@subroutine
def multiply_transposed(tiles: Array, weights: Array, out: Array, upper: bool) -> None:
    """Add the transposed matrix times each column of the tiles `weights` to the vectors laid end to end in `out`."""
    blocks, columns, _ = tiles.shape
    count = weights.shape[1]
    paired = count - count % 2 if _IN_PAIRS else 0
    for start in range(0, blocks, _BLOCKS_IN_CACHE):
        for j in range(0, columns, 4):
            stop = min(start + _BLOCKS_IN_CACHE, j // TILE + 1 if upper else blocks)
            # Past the last column, work is repeated and thrown away.
            j1, j2, j3 = min(j + 1, columns - 1), min(j + 2, columns - 1), min(j + 3, columns - 1)
            for k in range(0, paired, 2):
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = filled(tiles, 0.0)
                for block in range(start, stop):
                    for i in range(0, TILE, WIDTH):
                        a, b = load(weights, (block, k, i)), load(weights, (block, k + 1, i))
                        x0, x1, x2, x3 = _load_columns(tiles, block, (j, j1, j2, j3), i)
                        a0, a1, a2, a3 = a0 + x0 * a, a1 + x1 * a, a2 + x2 * a, a3 + x3 * a
                        b0, b1, b2, b3 = b0 + x0 * b, b1 + x1 * b, b2 + x2 * b, b3 + x3 * b
                _add_totals(out, k * columns + j, columns - j, (a0, a1, a2, a3))
                _add_totals(out, (k + 1) * columns + j, columns - j, (b0, b1, b2, b3))
            for k in range(paired, count):
                a0 = a1 = a2 = a3 = filled(tiles, 0.0)
                for block in range(start, stop):
                    for i in range(0, TILE, WIDTH):
                        a = load(weights, (block, k, i))
                        x0, x1, x2, x3 = _load_columns(tiles, block, (j, j1, j2, j3), i)
                        a0, a1, a2, a3 = a0 + x0 * a, a1 + x1 * a, a2 + x2 * a, a3 + x3 * a
                _add_totals(out, k * columns + j, columns - j, (a0, a1, a2, a3))


@inlined
def _load_tile(tiles: Array, block: int, j: int) -> Any:
    first, second = load(tiles, (block, j, 0)), load(tiles, (block, j, WIDTH))
    return first, second, load(tiles, (block, j, 2 * WIDTH)), load(tiles, (block, j, 3 * WIDTH))


@inlined
def _load_columns(tiles: Array, block: int, columns: Any, i: int) -> Any:
    first, second = load(tiles, (block, columns[0], i)), load(tiles, (block, columns[1], i))
    return first, second, load(tiles, (block, columns[2], i)), load(tiles, (block, columns[3], i))


@inlined
def _store_tile(tiles: Array, block: int, j: int, parts: Any) -> None:
    store(tiles, (block, j, 0), parts[0])
    store(tiles, (block, j, WIDTH), parts[1])
    store(tiles, (block, j, 2 * WIDTH), parts[2])
    store(tiles, (block, j, 3 * WIDTH), parts[3])


@inlined
def _add_totals(out: Array, start: int, room: int, sums: Any) -> None:
    out[np.uintp(start)] += total(sums[0])
    if room > 1:
        out[np.uintp(start + 1)] += total(sums[1])
    if room > 2:
        out[np.uintp(start + 2)] += total(sums[2])
    if room > 3:
        out[np.uintp(start + 3)] += total(sums[3])
