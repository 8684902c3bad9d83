"""MATLAB, NumPy and Parquet files, as SciPy, NumPy and Polars write them."""

import io
import struct
import zlib

import numpy as np
import polars as pl
import pytest
from scipy.io.matlab import MatlabObject

from tests.support.arrays import cells, mat, npy, npz, parquet
from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    VALUES,
    as_zip,
    assert_clean,
    codes,
    in_long_form,
    in_rows,
    read,
    refusal,
    sole,
)

CODES = [1, 2] * 4
BOTH = pytest.mark.parametrize("save", [mat, npz])


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}, {"oned_as": "column"}])
def test_every_level_of_matlab_file(options):
    content = mat({"spectra": VALUES, "wl": GRID, "labels": LABELS, "ids": IDS, "gain": 3}, **options)
    assert_clean(reading := read(content))
    assert reading.interpretation.unused == ["gain"]


@pytest.mark.parametrize(
    "variables",
    [
        {"X": VALUES, "y": cells(LABELS), "names": cells(IDS), "lambda": GRID},
        {"oils": {"data": VALUES, "class": cells(LABELS), "id": IDS, "axis": GRID}},
        {"A": VALUES.T, "nm": GRID, "info": cells(list(zip(IDS, LABELS, strict=True)))},
        {"X": cells(list(VALUES)), "y": LABELS, "id": IDS, "varlabels": [f"{t} nm" for t in GRID]},
        {
            "s": np.array(
                [(*row, np.array(GRID)) for row in zip(IDS, LABELS, VALUES, strict=True)],
                [(name, object) for name in ("id", "label", "spectrum", "wavelength")],
            )
        },
    ],
    ids=["cells", "structure", "columns", "cell of curves", "array of structures"],
)
def test_matlab_containers(variables):
    assert_clean(read(mat(variables)))


def test_a_pls_toolbox_dataset():
    none = np.empty((0, 0))
    fields = {
        "name": "oils",
        "data": VALUES,
        "label": cells([[np.array(IDS), "sample"], [none, ""]]),
        "axisscale": cells([[none, ""], [np.array(GRID), "nm"]]),
        "class": cells([[np.array(CODES), "oil"], [none, ""]]),
        "classlookup": cells([cells([[0, "Class 0"], [1, "olive"], [2, "corn"]]), none]),
        "include": cells([np.arange(1, 9), np.arange(1, 13)]),
    }
    dataset = np.array([tuple(fields.values())], [(name, object) for name in fields])
    assert_clean(read(mat({"oils": MatlabObject(dataset, "dataset")})))


def test_a_matlab_string_array_is_named_with_what_to_do():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    opaque = element(6, struct.pack("<II", 17, 0)) + b"".join(element(1, each) for each in (b"y", b"MCOS", b"string"))
    reading = read(mat({"X": VALUES}) + element(14, opaque))
    assert codes(reading) == ["skipped_variables", "no_labels"]
    assert "'y' is of the kind 'string': convert it with cellstr" in reading.warnings[0].detail


def test_a_matlab_variable_that_expands_too_far():
    refusal(mat({"X": np.zeros((400, 400))}, do_compression=True), "too_large", limit=2**20)
    boast = zlib.compress(struct.pack("<II", 14, 2**27))
    refusal(mat({}) + struct.pack("<II", 15, len(boast)) + boast, "unreadable_file")


@BOTH
def test_training_and_test_sets_need_settling(save):
    content = save({"X_train": VALUES, "y_train": CODES, "X_test": VALUES[::-1], "y_test": CODES[::-1], "t": GRID})
    refusal(content, "ambiguous_file", "'X_train', 'X_test'", "`value`")
    assert_clean(read(content, value=["X_test"]), ids=None, labels=CODES[::-1], values=VALUES[::-1])
    refusal(content, "invalid_request", "'X_train'", value=["Z"])


@BOTH
def test_dark_readings_and_indicator_columns(save):
    reading = read(save({"counts": VALUES, "dark": VALUES / 9, "Y": np.eye(2)[np.array(CODES) - 1]}))
    assert_clean(reading, grid=None, ids=None, labels=CODES)
    assert reading.interpretation.unused == ["dark"]


@BOTH
def test_the_form_names_variables(save):
    variables = {"a": VALUES, "b": 2 * VALUES, "p": GRID[::-1], "q": GRID, "oil": LABELS, "site": list("aaaabbbb")}
    curves = read(save(variables), value=["a,b"], position="q", label="oil", group="site").curves
    assert (curves.labels, curves.groups) == (LABELS, list("aaaabbbb"))
    assert (curves.channels["b"].grid.tolist(), curves.channels["b"].values.tolist()) == (GRID, (2 * VALUES).tolist())


@BOTH
def test_one_spectrum_as_two_vectors(save):
    assert_clean(read(save({"x": GRID, "y": VALUES[0]})), ids=None, labels=None, values=VALUES[:1])


@BOTH
def test_a_measured_y_is_not_taken_for_classes(save):
    assert read(save({"X": VALUES, "y": VALUES[:, 0]})).curves.labels is None


def test_a_rising_quantity_of_each_curve_is_not_the_axis():
    tall = VALUES[:, :5]
    assert_clean(read(mat({"X": tall, "time": np.arange(8) / 2, "y": CODES})), None, None, CODES, tall)


def test_each_matrix_has_the_labels_of_its_own_name():
    content = npz({"X_day": VALUES, "y_day": CODES, "X_night": -VALUES, "y_night": LABELS})
    assert read(content, value=["X_night"]).curves.labels == LABELS


def test_three_dimensions():
    curves = read(npz({"X": np.stack([VALUES, -VALUES], axis=1), "y": CODES})).curves
    assert (curves.labels, curves.channels["channel_2"].values.tolist()) == (CODES, (-VALUES).tolist())
    image = read(npz({"cube": VALUES.reshape(2, 4, -1), "wavenumbers": GRID}))
    assert_clean(image, ids=None, labels=None)
    assert "shape_guessed" in codes(image)


@pytest.mark.parametrize(
    ("array", "grid", "labels"),
    [
        (VALUES, None, None),
        (np.asfortranarray(VALUES).astype(">f8"), None, None),
        (np.column_stack([CODES, VALUES]), None, CODES),
        (np.column_stack([GRID, VALUES.T]), GRID, None),
        (np.vstack([GRID, VALUES]), GRID, None),
    ],
    ids=["bare", "by column", "labels first", "axis down", "axis across"],
)
def test_a_lone_matrix(array, grid, labels):
    assert_clean(read(npy(array)), grid, None, labels)


def test_rising_curves_are_not_taken_for_an_axis():
    assert_clean(read(npy(rising := VALUES.cumsum(axis=1))), None, None, None, rising)


def test_smooth_columns_need_settling():
    smooth = np.sin(np.linspace(0, 3, 80)[:, None] + np.arange(4))
    refusal(npy(smooth), "ambiguous_file", "`layout`")
    assert_clean(read(npy(smooth), layout="columns"), None, None, None, smooth.T)


def test_records_are_a_table():
    header, *rows = in_rows()
    fields = [(str(name), "U9" if index < 2 else float) for index, name in enumerate(header)]
    assert_clean(read(npy(np.array(list(map(tuple, rows)), fields))))


def test_one_npy_for_each_spectrum_is_a_folder_and_not_an_npz():
    files = {f"{LABELS[n]}/{IDS[n]}.npy": npy(np.column_stack([GRID, VALUES[n]])) for n in range(8)}
    assert read(as_zip(files)).curves.labels == sorted(LABELS)
    assert_clean(
        read(as_zip({f"{name}.npy": npy(row) for name, row in zip(IDS, VALUES, strict=True)})), None, IDS, None
    )


def test_pickles_are_never_opened():
    class Trap:
        def __reduce__(self):
            return pytest.fail, ("The pickle was opened.",)

    refusal(npy(np.array([Trap()])), "unreadable_file", "astype")
    assert "skipped_variables" in codes(read(npz({"X": VALUES, "y": np.array([Trap()] * 8)})))


def test_an_array_larger_than_its_file():
    np.lib.format.write_array_header_1_0(
        file := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    refusal(file.getvalue(), "unreadable_file", "incomplete")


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
