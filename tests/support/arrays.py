"""Arrays and tables, saved by the libraries that people save them with."""

import io

import numpy as np
import polars as pl
from scipy.io import savemat


def _saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


def mat(variables, **options):
    return _saved(lambda file: savemat(file, variables, **options))


def cells(rows):
    """A MATLAB cell array. Rows that are lists or tuples give it several columns."""
    rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
    array = np.empty((len(rows), len(rows[0])), object)
    for place in np.ndindex(array.shape):
        array[place] = rows[place[0]][place[1]]
    return array


def npy(array):
    return _saved(lambda file: np.save(file, array))


def npz(variables):
    return _saved(lambda file: np.savez_compressed(file, **variables))


def parquet(table, **options):
    """From a data frame, or from rows under a header."""
    frame = pl.DataFrame(table[1:], list(map(str, table[0])), orient="row") if isinstance(table, list) else table
    return _saved(lambda file: frame.write_parquet(file, **options))
