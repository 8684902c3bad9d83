"""Awkward curves and labels, through a whole fit and prediction in every family."""

from functools import cache

import numpy as np
import pytest

from curvewise import engine
from curvewise.engine import CurveSet, GridCurves, Settings, draws, evaluate, fit, predict
from curvewise.engine.families import FAMILIES
from tests.support.curve_sets import GRID, on_grid, ragged, smooth_curves, thinned, with_gaps

pytestmark = pytest.mark.parametrize("family", [*FAMILIES, "auto"])

VALUES, CODES = smooth_curves(60)
NEW, NEW_CODES = smooth_curves(12, seed=1)
SHUFFLE = np.random.default_rng(0).permutation(len(GRID))


def train(family, curves, draws=40, **given):
    sampler = {"chains": 2, "warmup": 40, "draws": draws, "extend": False}
    return fit(curves, Settings(family=family, basis={"sizes": [5]}, sampler=sampler, **given))


@cache
def clean_model(family):
    return train(family, on_grid(VALUES, labels=CODES), 500)


def answer(model, curves):
    """The prediction, once it is known to be finite and coherent."""
    result = predict(model, curves)
    np.testing.assert_allclose(result.probabilities.sum(axis=1), 1, atol=1e-5)
    assert (result.lower <= result.probabilities).all()
    assert (result.probabilities <= result.upper).all()
    assert np.isfinite([engine.validate(model).log_loss, *result.outlier_p]).all()
    return result


def assert_as_clean(family, model, curves, tolerance, columns=slice(None)):
    expected = answer(clean_model(family), on_grid(NEW)).probabilities
    np.testing.assert_allclose(answer(model, curves).probabilities[:, columns], expected, atol=tolerance)


def near(family):
    """Straight lines between points misplace the curvature, which is what `spectrum` reads."""
    return 0.12 if family == "spectrum" else 0.06


def warned(result):
    return {warning.code for warning in result.warnings}


def test_the_order_of_the_grid_does_not_matter(family):
    assert_as_clean(family, clean_model(family), on_grid(NEW[:, SHUFFLE], GRID[SHUFFLE]), 0)
    assert_as_clean(family, train(family, on_grid(VALUES[:, ::-1], GRID[::-1], CODES), 500), on_grid(NEW), 1e-12)


@pytest.mark.parametrize(("pace", "scale", "shift"), [(1e9, 1e-9, 0), (1e-9, 1e9, 0), (1, 1, 1e6)])
def test_units_do_not_matter(family, pace, scale, shift):
    model = train(family, on_grid(VALUES * scale + shift, GRID * pace, CODES), 500)
    assert_as_clean(family, model, on_grid(NEW * scale + shift, GRID * pace), 0.04)


def test_the_names_and_order_of_unordered_classes_do_not_matter(family):
    order = [0, 1, 2] if family == "ordered_probit" else [2, 0, 1]
    names = np.array(["<script>", "=1+1", "007"])
    model = train(family, on_grid(VALUES, labels=names[CODES]), 500, classes=names[order].tolist())
    assert_as_clean(family, model, on_grid(NEW), 0.04, np.argsort(order))


def test_a_curve_alone_gets_its_answer_in_a_batch(family):
    values = np.vstack([NEW[:3], with_gaps(NEW[3:6], 0.3)])
    batch = answer(clean_model(family), on_grid(values))
    for index, row in enumerate(values):
        alone = answer(clean_model(family), on_grid([row]))
        np.testing.assert_allclose(alone.probabilities[0], batch.probabilities[index], atol=1e-12)
        np.testing.assert_allclose(alone.upper[0], batch.upper[index], atol=1e-12)


@pytest.mark.parametrize("grid", [np.linspace(400, 800, 97), GRID[::2], GRID + 4], ids=["finer", "coarser", "shifted"])
def test_another_grid_gives_nearly_the_same(family, grid):
    """Interpolating smooths a curve's noise, which `shape` reads: it may move as far as with no noise at all."""
    values, model = np.array([np.interp(grid, GRID, row) for row in NEW]), clean_model(family)
    noisy, smooth = (
        answer(model, on_grid(each)).probabilities for each in (NEW, smooth_curves(12, seed=1, noise=0)[0])
    )
    assert_as_clean(
        family, model, on_grid(values, grid), abs(noisy - smooth).max() if family == "shape" else near(family)
    )


def test_gaps_and_repeated_positions_give_nearly_the_same(family):
    gappy = with_gaps(NEW, 0.1)
    gappy[:, [0, -1]] = np.nan
    assert_as_clean(family, clean_model(family), on_grid(gappy), near(family))
    assert_as_clean(family, clean_model(family), on_grid(np.hstack([NEW + 1, NEW - 1]), np.tile(GRID, 2)), 1e-5)


@pytest.mark.parametrize("n_classes", [2, 37])
def test_separable_classes_give_finite_answers(family, n_classes):
    values, codes = smooth_curves(max(30, 3 * n_classes), n_classes, separation=20.0)
    model = train(family, curves := on_grid(values, labels=codes), 10)
    answer(model, on_grid(values[:5]))
    assert evaluate(model, curves).log_loss < np.log(n_classes) - 0.3
    if family == "auto" or FAMILIES[family].regression:
        assert np.isfinite(draws(model)["theta"]).all()


def test_few_duplicated_and_partly_constant_curves(family):
    values = np.vstack([VALUES[:6], VALUES[:6]])
    values[:, :15] = 1.0
    assert (answer(train(family, on_grid(values, labels=CODES[:12])), on_grid(NEW)).probabilities < 1.001).all()


def test_identical_curves_give_the_class_frequencies(family):
    model = train(family, on_grid(np.ones((40, 41)), labels=[0, 0, 0, 1] * 10), 200)
    np.testing.assert_allclose(answer(model, on_grid(np.ones((1, 41)))).probabilities, [[0.75, 0.25]], atol=0.1)


@pytest.mark.parametrize("points", [2, 3])
def test_a_grid_of_very_few_points(family, points):
    columns = np.linspace(0, 40, points).astype(int)
    model = train(family, on_grid(VALUES[:, columns], GRID[columns], CODES))
    assert answer(model, on_grid(NEW[:, columns], None)).probabilities.shape == (12, 3)


def test_a_class_of_one_and_an_empty_middle_class(family):
    model = train(family, on_grid(VALUES, labels=[*(2 * CODES[:-1]).tolist(), 5]), classes=[0, 1, 2, 4, 5])
    assert model.classes == (0, 1, 2, 4, 5)
    assert {"small_class", "empty_class"} <= warned(model)
    assert answer(model, on_grid(NEW)).probabilities[:, 1].mean() < 0.1


def test_a_huge_curve_is_the_greatest_outlier(family):
    result = answer(clean_model(family), on_grid(np.vstack([NEW, NEW[0] * 1000, NEW[0] * 1e11])))
    assert (result.outlier_p[-2:] == result.outlier_p.min()).all()
    assert result.outlier_p.min() < 0.05


def test_a_flat_curve_under_snv(family):
    values = np.vstack([VALUES[1:], np.full(41, 0.1)])
    model = train(family, on_grid(values, labels=np.roll(CODES, -1)), preprocess=[{"kind": "snv"}])
    assert answer(model, on_grid(values[-1:])).probabilities.shape == (1, 3)


def test_part_of_a_curve_gives_a_less_sure_answer(family):
    whole = answer(clean_model(family), on_grid(NEW))
    part = answer(clean_model(family), on_grid(NEW[:, 19:22], GRID[19:22]))
    assert "partial_curve" in warned(part) - warned(whole)
    assert np.mean(part.upper - part.lower) > np.mean(whole.upper - whole.lower)
    assert part.probabilities.max(axis=1).mean() < whole.probabilities.max(axis=1).mean()


def test_sparse_curves_give_wider_intervals_for_fewer_points(family):
    values, codes = smooth_curves(120, 2, separation=2.0)
    model = train(family, thinned(values, 1 + np.arange(120) % 3, codes))
    results = [answer(model, thinned(values[:30], [count] * 30, seed=1)) for count in (1, 3)]
    assert np.mean(results[0].upper - results[0].lower) > np.mean(results[1].upper - results[1].lower)
    assert np.mean(results[1].labels == codes[:30]) > 0.7


def test_unequal_lengths_are_stretched(family):
    def resampled(values):
        return [np.interp(np.linspace(400, 800, 30 + 7 * (i % 11)), GRID, row) for i, row in enumerate(values)]

    model = train(family, ragged(resampled(VALUES), labels=CODES), align="stretch")
    expected = answer(clean_model(family), on_grid(NEW)).labels
    assert np.mean(answer(model, ragged(resampled(NEW))).labels == expected) > 0.8


def test_unrelated_labels_give_the_class_frequencies(family):
    values, _ = smooth_curves(150)
    model = train(family, on_grid(values, labels=np.random.default_rng(0).permutation([0] * 100 + [1] * 50)), 200)
    assert np.abs(answer(model, on_grid(NEW)).probabilities[:, 0] - 2 / 3).mean() < 0.1
    assert engine.validate(model).error > 0.28


def test_a_second_channel_or_a_covariate_can_carry_the_signal(family):
    noise, codes = smooth_curves(80, 2, separation=0.0)
    signal, _ = smooth_curves(80, 2, GRID[::4], seed=1, separation=4.0)
    for curves in (
        CurveSet({"noise": GridCurves(noise), "signal": GridCurves(signal * 1e-6)}, labels=codes.tolist()),
        on_grid(noise, labels=codes, covariates={"site": ["ab"[code] for code in codes]}),
    ):
        assert engine.validate(train(family, curves)).error < 0.1


def test_a_models_own_settings_are_accepted_again(family):
    curves = on_grid(VALUES[:20, :3], GRID[:3], ["low", "high"] * 10)
    given = {"family": family, "classes": ["low", "high"], "sampler": {"draws": 20, "extend": False}}
    settings = fit(curves, Settings(**given)).settings
    assert fit(curves, Settings.model_validate(settings.model_dump())).settings == settings
