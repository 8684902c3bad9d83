import numpy as np
import pytest

from curvewise.engine import CurveSet, GridCurves, InputError, Settings, check_training
from curvewise.engine.curves.preparation import Preparation
from curvewise.engine.training.checking import unused_settings
from tests.support.curve_sets import GRID, on_grid, ragged, smooth_curves

VALUES, CODES = smooth_curves(30)
CLEAN = on_grid(VALUES, labels=CODES)


def changed(index, value):
    values = VALUES.copy()
    values[index] = value
    return on_grid(values, labels=CODES, ids=[f"s{i}" for i in range(30)])


def assert_refused(call, code, *named):
    with pytest.raises(InputError) as refusal:
        call()
    assert refusal.value.code == code
    assert all(text in refusal.value.detail for text in named), refusal.value.detail


@pytest.mark.parametrize(
    ("curves", "code", "named"),
    [
        (on_grid(VALUES, labels=CODES[:29]), "length_mismatch", ["30 curves", "29 labels"]),
        (on_grid(VALUES, labels=CODES, groups=[1]), "length_mismatch", ["30 curves", "1 groups"]),
        (on_grid(VALUES, labels=CODES, covariates={"age": [1.0]}), "length_mismatch", ["'age'"]),
        (on_grid(VALUES, GRID[:40], CODES), "length_mismatch", ["41", "40", '"t"']),
        (ragged([[1, 2, 3], [1, 2]], labels=[0, 1]), "length_mismatch", ["2 values in curve 2", "3", "stretch"]),
        (changed(4, np.nan), "empty_curve", ["curve 5", "'s4'"]),
        (ragged([[1, 2], []], [[0, 1], []], [0, 1]), "empty_curve", ["curve 2"]),
        (changed((4, 7), np.inf), "invalid_request", ["point 8 of curve 5", "null"]),
        (changed((4, 7), -1e300), "limit_exceeded", ["point 8 of curve 5", "-1e+300"]),
        (on_grid(VALUES * 1e-300, labels=CODES), "limit_exceeded", ["1e-60"]),
        (on_grid(VALUES, np.r_[GRID[1:], np.nan], CODES), "invalid_request", ["point 41"]),
        (on_grid(VALUES, np.ones(41), CODES), "invalid_request", ["one position"]),
        (on_grid(VALUES), "invalid_labels", ["`labels`"]),
        (on_grid(VALUES[:0], labels=[]), "invalid_request", ["no curves"]),
        (on_grid(VALUES, labels=CODES, covariates={"age": [1.0] * 29 + ["?"]}), "invalid_request", ["'age'", "'?'"]),
        (on_grid(np.ones((2, 200_001)), None, [0, 1]), "limit_exceeded", ["200,000"]),
    ],
)
def test_bad_training_curves_are_refused(curves, code, named):
    assert_refused(lambda: check_training(curves, Settings()), code, *named)


@pytest.mark.parametrize(
    ("given", "code", "named"),
    [
        ({"members": ["lda"]}, "invalid_request", "`members`"),
        ({"ordered": True}, "invalid_request", "`ordered`"),
        ({"basis": {"sizes": [3]}}, "invalid_request", "at least 4"),
        ({"basis": {"sizes": [5, 5]}}, "invalid_request", "more than once"),
        ({"preprocess": [{"kind": "crop", "start": 0.4, "stop": 0.5}]}, "grid_mismatch", "400 to 800"),
        ({"preprocess": [{"kind": "snv"}] * 17}, "limit_exceeded", "16"),
        ({"basis": {"sizes": [10**9]}}, "limit_exceeded", "512"),
        ({"basis": {"sizes": list(range(5, 105))}}, "limit_exceeded", "64"),
        ({"sampler": {"chains": 65}}, "limit_exceeded", "64"),
        ({"sampler": {"draws": 10**12}}, "limit_exceeded", "1,000,000"),
        ({"sampler": {"warmup": 10**12}}, "limit_exceeded", "1,000,000"),
        ({"sampler": {"chains": 64, "warmup": 10**6}}, "limit_exceeded", "200,000,000"),
        ({"sampler": {"draws": 10**6, "keep_draws": True}}, "limit_exceeded", "50,000,000"),
    ],
)
def test_bad_settings_are_refused(given, code, named):
    assert_refused(lambda: check_training(CLEAN, Settings(family="logistic", **given)), code, named)


@pytest.mark.parametrize(
    ("shape", "n_classes", "given"),
    [
        ((30_000, 256), 40, {}),
        ((400, 176), 37, {"family": "unordered_probit", "basis": {"sizes": [48, 72, 110]}}),
        ((900, 150), 5, {"family": "logistic", "preset": "published", "sampler": {"chains": 4, "draws": 50_000}}),
        ((30, 41), 3, {"family": "lda", "basis": {"sizes": [1, 2]}}),
        ((30, 41), 3, {"family": "logistic", "basis": {"kind": "fourier", "sizes": [1, 2]}}),
    ],
)
def test_what_users_bring_is_within_the_limits(shape, n_classes, given):
    classes, _ = check_training(on_grid(np.ones(shape), None, np.arange(shape[0]) % n_classes), Settings(**given))
    assert len(classes.names) == n_classes


def test_a_setting_that_the_family_does_not_use_is_pointed_out():
    [warning] = unused_settings(Settings(family="lda", prior={"scale": 2.0}))
    assert "`prior`" in warning.detail
    assert not unused_settings(Settings(family="lda", preset="published"))
    assert not unused_settings(Settings(prior={"scale": 2.0}))


@pytest.mark.parametrize(
    ("channel", "code", "named"),
    [
        (GridCurves(VALUES, GRID / 1000), "grid_mismatch", ["400 to 800", "0.4 to 0.8"]),
        (GridCurves(VALUES, GRID * 1000), "grid_mismatch", ["400 to 800", "400000 to 800000"]),
        (GridCurves(VALUES, 400 + GRID / 1000), "grid_mismatch", ["400 to 800", "400.4 to 400.8"]),
        (GridCurves(VALUES, (GRID - 400) * 60), "grid_mismatch", ["400 to 800", "0 to 24000"]),
        (GridCurves(VALUES[:, :40]), "length_mismatch", ["curve 1", "40", "41", '"t"']),
        (GridCurves(VALUES * np.nan), "empty_curve", ["curve 1 and 29 more"]),
        (GridCurves(VALUES * 1e30), "limit_exceeded", ["point 1 of curve 1"]),
    ],
)
def test_bad_curves_are_refused_at_prediction(channel, code, named):
    assert_refused(lambda: Preparation.learn(CLEAN, Settings()).apply(CurveSet({"": channel})), code, *named)


def test_a_missing_channel_or_covariate_is_named():
    channel = GridCurves(VALUES)
    preparation = Preparation.learn(CurveSet({"x": channel, "y": channel}, {"age": [1.0] * 30}), Settings())
    assert_refused(lambda: preparation.apply(CurveSet({"x": channel}, {"age": [1.0] * 30})), "missing_input", "'y'")
    assert_refused(lambda: preparation.apply(CurveSet({"x": channel, "y": channel})), "missing_input", "'age'")


def test_a_few_short_curves_cannot_demand_a_huge_matrix():
    preparation = Preparation.learn(on_grid(np.ones((2, 100_000)), None), Settings())
    curves = ragged([[1.0]] * 1000, [[0.5]] * 1000)
    assert_refused(lambda: preparation.apply(curves), "limit_exceeded", "64,000,000")
