"""Every kind of X gives the model that the plain array gives, in this process and on a server."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest

from curvewise import Classifier, CurvewiseError
from curvewise._inputs.arrays import frame_grid

CROP = {"preprocess": [{"kind": "crop", "start": 2}]}
"""Keeps nothing of the default grid, so it fails wherever the positions are lost."""


def data_grid(grid, values):
    """What is used of scikit-fda's FDataGrid, which pins too much to be installed beside the tests."""
    return SimpleNamespace(grid_points=(grid,), data_matrix=values, dim_domain=1, dim_codomain=values.shape[2])


WITH_POSITIONS = {
    "pandas": lambda grid, curves: pd.DataFrame(curves, columns=grid),
    "pandas reversed": lambda grid, curves: pd.DataFrame(curves, columns=grid).iloc[:, ::-1],
    "pandas nullable": lambda grid, curves: pd.DataFrame(curves, columns=[f"{t} nm" for t in grid]).convert_dtypes(),
    "polars": lambda grid, curves: pl.DataFrame(curves, schema=[str(t) for t in grid], orient="row"),
    "FDataGrid": lambda grid, curves: data_grid(grid, curves[..., None]),
    "own positions": lambda grid, curves: [{"t": grid, "values": curve} for curve in curves],
    "curve set": lambda grid, curves: {"grid": grid, "curves": curves},
}
WITH_CHANNELS = {
    "array": lambda both: both,
    "list of arrays": list,
    "nested lists": lambda both: both.tolist(),
    "dictionary": lambda both: {"channel_1": both[:, 0], "channel_2": pd.DataFrame(both[:, 1])},
    "sktime": lambda both: pd.DataFrame({k: [pd.Series(curve) for curve in both[:, k]] for k in (0, 1)}),
    "FDataGrid": lambda both: data_grid(np.linspace(0, 1, 25), both.transpose(0, 2, 1)),
}


@pytest.fixture(scope="module")
def with_gap(waves):
    grid, curves, labels = waves
    curves = curves.copy()
    curves[0, 9] = np.nan
    return grid, curves, labels, Classifier("lda", grid, CROP).fit(curves, labels).predict_proba(curves)


@pytest.mark.parametrize("kind", WITH_POSITIONS)
def test_positions_come_with_the_curves(kind, with_gap, api):
    grid, curves, labels, expected = with_gap
    X = WITH_POSITIONS[kind](grid, curves)
    np.testing.assert_allclose(Classifier("lda", settings=CROP).fit(X, labels).predict_proba(X), expected, atol=1e-6)
    api.train("kinds", X, pd.Series(labels), family="lda", **CROP)
    np.testing.assert_allclose(api.predict("kinds", X).probabilities, expected, atol=1e-6)


@pytest.mark.parametrize("kind", WITH_CHANNELS)
def test_channels(kind, waves, api):
    _, curves, labels = waves
    both = np.stack([np.random.default_rng(1).normal(size=curves.shape), curves], axis=1)
    X, named = WITH_CHANNELS[kind](both), {f"channel_{k + 1}": {"curves": both[:, k]} for k in (0, 1)}
    classifier = Classifier("lda").fit(X, labels)
    api.import_model("kinds-channels", classifier)
    expected = api.predict("kinds-channels", channels=named)
    assert (expected.labels == labels).mean() > 0.9
    np.testing.assert_allclose(classifier.predict_proba(X), expected.probabilities, atol=1e-9)
    np.testing.assert_allclose(api.predict("kinds-channels", X).probabilities, expected.probabilities, atol=1e-9)


def test_reversing_a_frames_columns_changes_nothing(waves, api):
    grid, curves, labels = waves
    frame = pd.DataFrame(curves, columns=850 + 10 * grid)
    api.train("frame-reversed", frame, labels, family="lda")
    assert api.evaluate("frame-reversed", frame.iloc[:, ::-1], labels)["error"] < 0.1
    assert (Classifier("lda").fit(frame, labels).predict(frame.iloc[:, ::-1]) == labels).mean() > 0.9


def test_a_model_without_positions_matches_a_frame_by_order(waves, api):
    grid, curves, labels = waves
    frame, classifier = pd.DataFrame(curves, columns=850 + 10 * grid), Classifier("lda").fit(curves, labels)
    api.import_model("frame-by-order", classifier)
    options = {"class_prior": {0: 0.2, 1: 0.3, 2: 0.5}, "level": 0.8, "intervals": False, "ids": range(60)}
    answer = api.predict("frame-by-order", frame, **options)
    assert answer.raw["predictions"] == api.predict("frame-by-order", curves, **options).raw["predictions"]
    assert [warning["code"] for warning in answer.warnings] == ["points_by_order"]
    with pytest.warns(UserWarning, match="points_by_order"):
        np.testing.assert_array_equal(classifier.predict_proba(frame), classifier.predict_proba(curves))


def test_a_grid_that_is_given_wins_over_headers(with_gap, api):
    grid, curves, labels, expected = with_gap
    frame = pd.DataFrame(curves, columns=range(1000, 975, -1))
    np.testing.assert_allclose(Classifier("lda", grid, CROP).fit(frame, labels).predict_proba(frame), expected)
    api.train("frame-grid", frame, labels, grid=grid, family="lda", **CROP)
    np.testing.assert_allclose(api.predict("frame-grid", frame, grid=grid).probabilities, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("headers", "grid"),
    [
        ([0, 1, 2], None),
        (["0", "1", "2"], None),
        (["X1", "X2", "X3"], None),
        (["column_0", "column_1", "column_2"], None),
        (["1st", "2nd", "3rd"], None),
        ([1, 2, 3], [1, 2, 3]),
        (["0 h", "1 h", "2 h"], [0, 1, 2]),
        (["X850", "X852.5", "X855"], [850, 852.5, 855]),
        (["4000 cm-1", "3998,5 cm-1", "1e3 cm-1"], [4000, 3998.5, 1000]),
        ([-1e-7, 0, 1e-7], [-1e-7, 0, 1e-7]),
    ],
)
def test_which_headers_are_positions(headers, grid):
    found = frame_grid(pd.DataFrame([[1, 2, 3]], columns=headers))
    assert (found if found is None else found.tolist()) == grid


def test_other_columns_in_a_frame_are_named(waves):
    grid, curves, labels = waves
    frame = pd.DataFrame(curves, columns=grid)
    with pytest.raises(CurvewiseError, match="'site'"):
        Classifier("lda").fit(frame.assign(site="north"), labels)
    with pytest.warns(UserWarning, match="except for 'age'"):
        Classifier("lda").fit(frame.assign(age=1.0), labels)


def test_named_columns_must_keep_their_order(waves):
    _, curves, labels = waves
    frame = pd.DataFrame(curves).add_prefix("V")
    with pytest.raises(CurvewiseError, match="same order"):
        Classifier("lda").fit(frame, labels).predict(frame.iloc[:, ::-1])


def test_unequal_arrays_are_stretched_with_a_warning(waves, api):
    grid, curves, labels = waves
    unequal = [np.interp(np.linspace(0, 10, 25 + n % 7), grid, curve)[None] for n, curve in enumerate(curves)]
    with pytest.warns(UserWarning, match="25 to 31 points"):
        assert Classifier("lda").fit(unequal, labels).score(unequal, labels) > 0.9
    with pytest.warns(UserWarning, match="stretched"):
        assert api.train("unequal", unequal, labels, family="lda")["settings"]["align"] == "stretch"
    with pytest.raises(CurvewiseError, match="length_mismatch"):
        Classifier("lda", settings={"align": None}).fit(unequal, labels)


def test_covariates_groups_and_batches_from_a_frame(waves, api):
    _, curves, labels = waves
    known = pd.DataFrame({"age": pd.array([None, *range(59)], "Int64"), "site": ["north", "south"] * 30})
    days = pd.Series(pd.to_datetime(["2026-01-05", "2026-01-06"] * 30))
    beside = {"covariates": known, "groups": np.arange(60) % 30, "batches": days}
    local = Classifier("lda").fit(curves, labels, **beside)
    assert local.summary_["inputs"]["covariates"] == ["age", "site"]
    assert [each["batch"] for each in local.summary_["validation"]["batches"]["by_batch"]] == [
        "2026-01-05",
        "2026-01-06",
    ]
    assert api.train("beside", curves, labels, family="lda", **beside)["validation"] == local.summary_["validation"]
