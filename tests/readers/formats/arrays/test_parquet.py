import datetime

import numpy as np
import polars as pl
import pytest

from tests.support.arrays import parquet
from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    VALUES,
    assert_clean,
    in_long_form,
    in_rows,
    read,
    refusal,
    sole,
)


@pytest.mark.parametrize("compression", ["snappy", "zstd", "gzip", "lz4", "brotli", "uncompressed"])
def test_parquet_in_rows(compression):
    assert_clean(read(parquet(in_rows(), compression=compression)))


def test_parquet_in_long_form_with_a_gap():
    table = in_long_form()
    table[2][3] = None
    assert_clean(read(parquet(table)), values=np.where(np.arange(VALUES.size).reshape(8, -1) == 1, np.nan, VALUES))


def test_parquet_with_categories_and_the_index_of_pandas():
    frame = pl.DataFrame({str(t): column for t, column in zip(GRID, VALUES.T, strict=True)})
    frame = frame.with_columns(label=pl.Series(LABELS, dtype=pl.Categorical), __index_level_0__=pl.Series(IDS))
    assert_clean(read(parquet(frame)))


def test_parquet_with_a_list_for_each_curve():
    columns = {"id": IDS, "label": LABELS, "wavelength": [GRID] * 8, "spectrum": VALUES.tolist()}
    assert_clean(read(parquet(pl.DataFrame(columns))))
    refusal(parquet(pl.DataFrame({"x": [[1.0], [1.0, 2.0]]})), "unreadable_file", "long form")


def test_parquet_that_is_damaged_or_expands_too_far():
    content = parquet(in_rows())
    refusal(content[:-9], "unreadable_file")
    refusal(content[:4] + bytes(200) + content[204:], "unreadable_file")
    refusal(parquet(pl.DataFrame({"t": np.zeros(10**6)})), "too_large", limit=2**20)
    assert sole(read(content, limit=2**20)).values.shape == VALUES.shape


def test_parquet_durations_of_a_day_or_more():
    hours = list(range(0, 72, 6))
    frame = pl.DataFrame({"time": [datetime.timedelta(hours=hour) for hour in hours], "A1": VALUES[0], "A2": VALUES[1]})
    assert_clean(read(parquet(frame), label="none"), hours, ["A1", "A2"], None, VALUES[:2])
