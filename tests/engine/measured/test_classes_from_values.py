"""Classes that are cuts through a measured value, from training to verdicts."""

import numpy as np
import pytest

from curvewise import engine
from tests.support.measured import GRID, fit_measured, measured_set, spectra

CURVES, VALUES = spectra(60)
FAMILIES = [{}, {"family": "ordered_probit"}]


def codes(model):
    return {warning.code for warning in model.warnings}


def test_the_default_limits_are_the_thirds_and_a_value_at_a_limit_is_in_the_upper_class():
    model = fit_measured(CURVES, VALUES, {"family": "lda"})
    assert model.cuts == pytest.approx(np.quantile(VALUES, [1 / 3, 2 / 3]))
    assert "no_estimate" in codes(model)
    assert engine.predict(model, measured_set(CURVES)).estimates is None
    model = fit_measured(CURVES, VALUES, {"family": "lda", "cuts": [15, 22.5]})
    assert model.classes == ("below 15", "15 to 22.5", "22.5 or more")
    assert model.labels_of(measured_set(CURVES[:3], [14.999, 15, 22.5])) == list(model.classes)


@pytest.mark.parametrize("settings", FAMILIES)
def test_an_accepted_label_is_the_class_of_its_estimate_even_when_class_shares_pull_it_away(settings):
    model = fit_measured(*spectra(60, noise=1.0), settings | {"cuts": [20], "classes": ["lean", "fat"]})
    new = measured_set(spectra(200, 1)[0], groups=[row // 2 for row in range(200)])
    answer = engine.predict(model, new, level=0.8, class_prior={"fat": 0.99})
    agrees, accepted = answer.labels == (answer.estimates[:, 0] >= 20), np.array(answer.verdicts) == "accepted"
    assert accepted.mean() > 0.5
    assert not agrees.all()
    assert agrees[accepted].all()
    assert abs(answer.estimates[accepted, 0] - 20).min() > 0.3
    assert all(each.label == (each.estimate[0] >= 20) for each in answer.samples if each.verdict == "accepted")


@pytest.mark.parametrize("settings", FAMILIES)
def test_the_answer_follows_the_units_and_survives_a_file_and_any_batch(settings):
    model, new = fit_measured(CURVES, VALUES, settings), spectra(5, 1)[0]
    estimates = engine.predict(model, measured_set(new)).estimates
    again = engine.decode_model(engine.encode_model(model))
    assert (engine.predict(again, measured_set(new[[3]])).estimates == estimates[3]).all()
    other = fit_measured(CURVES * 1e-9 + 1e-8, VALUES * 1e6 - 5e7, settings)
    moved = engine.predict(other, measured_set(new * 1e-9 + 1e-8)).estimates
    assert (moved + 5e7) / 1e6 == pytest.approx(estimates, abs=0.01)


@pytest.mark.parametrize("settings", FAMILIES)
@pytest.mark.parametrize(("n_samples", "replicates"), [(60, 1), (4, 15), (20, 4)])
def test_validation_finds_nothing_in_values_that_are_unrelated_to_the_curves(settings, n_samples, replicates):
    found = []
    for seed in range(2):
        rng, groups = np.random.default_rng(seed), np.repeat(np.arange(n_samples), replicates)
        curves = rng.normal(size=(n_samples, 40))[groups] + 0.3 * rng.normal(size=(len(groups), 40))
        model = fit_measured(curves, rng.normal(size=n_samples)[groups], settings, groups=groups.tolist())
        scores = engine.validate(model)
        found.append((scores.error, scores.estimate.r2, scores.verdicts.accepted))
    error, r2, accepted = np.mean(found, axis=0)
    assert error > 0.55
    assert r2 < 0.05
    assert accepted < 0.05


@pytest.mark.parametrize("settings", FAMILIES)
def test_a_covariate_and_a_second_channel_are_used(settings):
    rng = np.random.default_rng(0)
    age, (second, more) = rng.normal(size=60), spectra(60, 2)
    channels = {"a": engine.GridCurves(CURVES, GRID), "b": engine.GridCurves(second[:, ::2], GRID[::2])}
    curves = engine.CurveSet(channels, {"age": age.tolist()}, measured=(VALUES + more + 6 * age).tolist())
    model = engine.fit(curves, engine.Settings.model_validate(settings or {"members": ["lda"]}))
    assert engine.validate(model).estimate.r2 > 0.98


def test_a_gap_over_the_band_that_matters_widens_the_interval():
    model, new = fit_measured(CURVES, VALUES), spectra(1, 1)[0].repeat(2, axis=0)
    new[1, :22] = np.nan
    whole, partial = np.diff(engine.predict(model, measured_set(new)).estimates[:, 1:])
    assert partial > 2 * whole


def test_the_review_flags_a_value_that_its_curve_contradicts_even_within_its_class():
    values, row = VALUES.copy(), int(VALUES.argmax())
    values[row] += 4
    first, *others = engine.review(fit_measured(CURVES, values))
    assert (first.index, first.flags, first.measured) == (row, ("wrong_value",), values[row])
    assert first.estimate[0] == pytest.approx(VALUES[row], abs=1)
    assert not any("wrong_value" in curve.flags for curve in others)


@pytest.mark.parametrize("settings", [{"family": "auto"}, {"family": "ordered_probit"}])
def test_a_limit_beyond_all_the_values_is_warned_about_and_still_applies(settings):
    model = fit_measured(CURVES, VALUES, settings | {"cuts": [31]})
    assert "empty_class" in codes(model)
    richer = CURVES[[VALUES.argmax()]] + 0.2 * np.exp(-(((GRID - 0.3) / 0.1) ** 2))
    assert engine.predict(model, measured_set(richer)).estimates[0, 0] > 31


@pytest.mark.parametrize("settings", FAMILIES)
@pytest.mark.parametrize("curves", [np.ones((20, 40)), CURVES[:2], CURVES[:3]], ids=["equal", "two", "three"])
def test_curves_that_can_teach_nothing_still_give_a_sound_model(settings, curves):
    model = engine.decode_model(engine.encode_model(fit_measured(curves, VALUES[: len(curves)], settings)))
    answer = engine.predict(model, measured_set(CURVES[10:12] * 5))
    assert np.isfinite(answer.estimates).all()
    assert "accepted" not in answer.verdicts


@pytest.mark.parametrize(
    ("values", "settings", "more", "words"),
    [
        (VALUES, {}, {"labels": [0, 1] * 30}, "both `labels` and `measured`"),
        (np.where(np.arange(60) == 6, np.nan, VALUES), {}, {}, "curve 7 is missing"),
        (VALUES[:59], {}, {}, "59 measured values"),
        ([3.5] * 60, {}, {}, "Every measured value is 3.5"),
        (VALUES, {"cuts": [20, 15]}, {}, "15 follows 20"),
        (VALUES, {"cuts": [20, 20]}, {}, "must ascend"),
        (VALUES, {"cuts": [20], "classes": ["a", "b", "c"]}, {}, "limits make 2 classes"),
        (VALUES, {"family": "one_class"}, {}, "no use for `measured`"),
        (VALUES, {"family": "lda", "cuts": [99]}, {}, "all are in one class"),
        (None, {"cuts": [20]}, {"labels": [0, 1] * 30}, "these curves have labels"),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, settings, more, words):
    with pytest.raises(engine.InputError, match=words):
        engine.check_training(measured_set(CURVES, values, **more), engine.Settings.model_validate(settings))
