import numpy as np
import pytest

from tests.support.arrays import mat, npy, npz
from tests.support.files import (
    GRID,
    LABELS,
    VALUES,
    assert_clean,
    codes,
    read,
    refusal,
)

CODES = [1, 2] * 4
BOTH = pytest.mark.parametrize("save", [mat, npz])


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
