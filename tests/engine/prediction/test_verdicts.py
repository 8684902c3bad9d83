from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import betabinom

from curvewise import engine
from curvewise.engine.families import FAMILIES
from curvewise.engine.prediction.conformal import set_threshold
from curvewise.engine.prediction.drift import _chance_of
from curvewise.engine.prediction.verdicts import acceptance_threshold
from tests.support.curve_sets import on_grid, smooth_curves
from tests.support.waves import curve_set, fitted, waves

VALUES, LABELS = waves(3000, seed=1)
GRID = np.linspace(0, 1, 120)


def spectra(n_curves, seed, peaks=(0.3, 0.6)):
    """Each class has a small peak of its own on a band that they share."""
    rng, labels = np.random.default_rng(seed), np.arange(n_curves) % len(peaks)
    band = rng.normal(1, 0.1, (n_curves, 1)) * np.exp(-(((GRID - 0.45) / 0.25) ** 2))
    own = 0.3 * np.exp(-(((GRID - np.array(peaks)[labels, None]) / 0.02) ** 2))
    return band + own + rng.normal(0, 0.01, band.shape), labels


def codes(prediction):
    return [warning.code for warning in prediction.warnings]


@pytest.fixture(scope="module")
def model():
    return fitted(curve_set(*waves(600)), "auto", members=["lda"])


@pytest.fixture(scope="module")
def peaks():
    return fitted(curve_set(*spectra(60, 0), GRID, ids=[f"s{i}" for i in range(60)]), "auto", members=["lda"])


@pytest.mark.parametrize("level", [0.9, 0.98])
def test_verdicts_keep_their_rates(model, level):
    answer = engine.predict(model, curve_set(VALUES), level, intervals=False)
    accepted, ordered = np.array(answer.verdicts) == "accepted", np.sort(answer.probabilities, axis=1)
    assert answer.unknown.mean() == pytest.approx(min(1 - level, 0.05), abs=0.02)
    assert accepted.mean() > 0.25
    assert (answer.labels != LABELS)[accepted].mean() < 1 - level + 0.025
    assert (ordered[:, -1] - ordered[:, -2])[accepted].min() >= 0.2
    assert "drift" not in codes(answer)


def test_a_lucky_few_do_not_make_a_guess_acceptable():
    guesses = np.column_stack([chance := np.linspace(0.61, 0.7, 30), 1 - chance])
    truth = (np.arange(30) < 25) * (np.arange(30) % 2)
    assert acceptance_threshold(guesses, truth, np.ones(30), 0.95) == np.inf


@pytest.mark.parametrize("family", ["auto", *FAMILIES])
def test_gross_curves_are_unknown_with_six_training_curves(family):
    values, labels = spectra(6, 0)
    small = fitted(curve_set(values, labels), family, **({"members": ["lda"]} if family == "auto" else {}))
    noise = np.random.default_rng(0).normal(values.mean(), values.std(), len(GRID))
    other = values.mean() + values.std() * np.sin(40 * GRID)
    answer = engine.predict(small, curve_set(np.array([noise, np.full(len(GRID), values.mean()), other])))
    assert answer.verdicts == ["unknown"] * 3
    assert answer.outlier_p.tolist() == [1 / 7] * 3
    assert engine.predict(small, curve_set(spectra(200, 1)[0])).unknown.mean() < 0.25


def test_a_class_never_seen_is_unknown_and_its_batch_has_drifted(peaks):
    answer = engine.predict(peaks, curve_set(spectra(20, 2, peaks=(0.8,))[0]), explain=True)
    assert answer.unknown.all()
    assert "drift" in codes(answer)
    for explanation in answer.explanations:
        assert explanation.against is None
        assert any(stretch.start <= 0.8 <= stretch.stop for stretch in explanation.stretches[:2])


def test_a_wrecked_training_curve_excuses_no_other():
    values, labels = spectra(30, 0)
    values[3, 50] += 30
    answer = engine.predict(fitted(curve_set(values, labels), "lda"), curve_set(values[4:5] + 3 * np.eye(120)[90]))
    assert answer.verdicts == ["unknown"]


def test_training_curves_sent_again_are_not_unknown():
    rng, (values, labels) = np.random.default_rng(0), waves(60, n_points=25)
    channels = {"signal": engine.GridCurves(values), "idle": engine.GridCurves(rng.normal(size=values.shape))}
    curves = engine.CurveSet(channels, labels=labels.tolist())
    assert engine.predict(fitted(curves, "auto", members=["lda"]), curves).unknown.mean() <= 0.1


def test_curves_on_a_coarser_grid_or_with_gaps_are_mostly_not_unknown(peaks):
    values, _ = spectra(60, 3)
    coarser = curve_set(values[:, ::2], grid=GRID[::2])
    with_gaps = curve_set(np.where(np.random.default_rng(0).random(values.shape) < 0.2, np.nan, values))
    assert all(engine.predict(peaks, curves).unknown.mean() < 0.2 for curves in (coarser, with_gaps))


def test_one_dead_channel_is_enough():
    (first, labels), (second, _) = spectra(41, 0), spectra(41, 1)
    second[-1] = second.mean()
    curves = engine.CurveSet({"a": engine.GridCurves(first), "b": engine.GridCurves(second)}, labels=labels.tolist())
    assert engine.predict(fitted(curves.select(range(40)), "lda"), curves.select([40])).verdicts == ["unknown"]


def test_the_chance_of_drift_is_beta_binomial():
    assert _chance_of(9, 50, 99) == pytest.approx(betabinom.sf(8, 50, 5, 95))


def test_per_class_sets_hold_a_rare_class():
    values, labels = waves(6000, n_classes=2, signal=0.5)
    kept = (labels == 0) | (np.arange(6000) < 660)
    rare, (new, truth) = fitted(curve_set(values[kept], labels[kept]), "lda"), waves(4000, 1, 2, signal=0.5)
    held = {
        sets: engine.predict(rare, curve_set(new), 0.9, False, sets=sets).in_set[np.arange(4000), truth]
        for sets in ("overall", "per_class")
    }
    assert held["overall"][truth == 1].mean() < 0.7
    assert held["per_class"][truth == 1].mean() == pytest.approx(0.9, abs=0.04)
    # The common class is also in the set of every uncertain curve.
    assert held["per_class"][truth == 0].mean() > 0.9


def test_a_class_too_small_for_its_own_level_is_in_every_set():
    values, labels = waves(90)
    kept = (labels < 2) | (np.arange(90) < 15)
    answer = engine.predict(fitted(curve_set(values[kept], labels[kept]), "lda"), curve_set(values), sets="per_class")
    assert answer.in_set[:, 2].all()
    assert not answer.in_set[:, 0].all()
    assert codes(answer) == ["too_few_for_level"]


def test_a_class_prior_multiplies_the_odds_of_probabilities_and_intervals():
    two, new = fitted(curve_set(*waves(80, n_classes=2, signal=0.4)), "lda"), curve_set(VALUES[:50])
    plain, shifted = (engine.predict(two, new, class_prior=prior) for prior in (None, {"0": 1, "1": 9}))
    for field in ("probabilities", "lower", "upper"):
        before = getattr(plain, field)[:, 1]
        assert getattr(shifted, field)[:, 1] == pytest.approx(9 * before / (1 + 8 * before), abs=1e-5)
    assert shifted.labels.sum() > plain.labels.sum()
    assert engine.predict(two, new, class_prior={"1": 0.9}).probabilities == pytest.approx(shifted.probabilities)


def test_sets_keep_their_level_under_other_class_shares(model):
    kept = (LABELS == 2) | (np.arange(3000) < 300)
    curves, prior = curve_set(VALUES[kept], LABELS[kept]), {"0": 1, "1": 1, "2": 10}
    assert engine.evaluate(model, curves, 0.95, class_prior=prior).set_coverage == pytest.approx(0.95, abs=0.03)


def test_a_class_with_no_share_is_never_given(model):
    answer = engine.predict(model, curve_set(VALUES[:300]), class_prior={"0": 1, "1": 1, "2": 0})
    assert not answer.upper[:, 2].any()
    assert not answer.in_set[:, 2].any()
    assert np.allclose(answer.probabilities.sum(axis=1), 1)


def test_replicates_that_are_copies_give_the_threshold_of_their_samples():
    held_out = np.arange(1, 40) / 40
    assert set_threshold(np.repeat(held_out, 7), np.full(7 * 39, 1 / 7), 0.9) == 0.1
    assert set_threshold(held_out, np.ones(39), 0.9) == 0.1


def test_an_uncertain_curve_has_its_two_likeliest_classes_in_its_set(model):
    answer = engine.predict(model, curve_set(VALUES), 0.8, intervals=False)
    uncertain = np.flatnonzero(np.array(answer.verdicts) == "uncertain")
    assert len(uncertain) > 50
    assert answer.in_set[uncertain[:, None], np.argsort(answer.probabilities[uncertain])[:, -2:]].all()


def test_a_sample_whose_replicates_confidently_disagree_is_uncertain(model):
    single = engine.predict(model, curve_set(VALUES), 0.8, intervals=False)
    sure = [np.flatnonzero((single.probabilities[:, label] > 0.97) & ~single.unknown) for label in (0, 1)]
    rows = [*sure[0][:3], sure[1][0], *sure[0][3:7]]
    mixed, plain = engine.predict(model, curve_set(VALUES[rows], groups=[1] * 4 + [2] * 4), 0.8).samples
    assert (mixed.verdict, mixed.in_set.tolist(), plain.verdict) == ("uncertain", [True, True, False], "accepted")


@pytest.mark.parametrize("prior", [{"7": 1.0}, {"0": -1.0, "1": 2.0}, {"0": 0.0, "1": 0.0, "2": 0.0}, {}])
def test_a_bad_prior_is_refused(model, prior):
    with pytest.raises(engine.InputError, match="class_prior"):
        engine.predict(model, curve_set(VALUES[:1]), class_prior=prior)


def test_replicates_are_averaged_without_a_faulty_one(peaks):
    values = spectra(14, 5)[0][[0, 1, 2, 4, 3, 6, 8]]
    values[[3, 5, 6]] = 0
    answer = engine.predict(peaks, curve_set(values, groups=["b", 1, "b", "b", 1, True, True]))
    assert [(sample.group, sample.n_curves, sample.label) for sample in answer.samples[:2]] == [("b", 3, 0), (1, 2, 1)]
    assert answer.samples[0].probabilities == pytest.approx(answer.probabilities[[0, 2]].mean(axis=0))
    assert [sample.verdict for sample in answer.samples] == ["accepted", "accepted", "unknown"]


def test_an_explanation_names_a_deciding_peak_and_the_curve_itself(peaks):
    answer = engine.predict(peaks, curve_set(spectra(60, 0)[0][:10]), explain=True)
    for index, explanation in enumerate(answer.explanations):
        first, weights = explanation.stretches[0], [stretch.weight for stretch in explanation.stretches]
        assert explanation.against == 1 - index % 2
        assert any(first.start <= peak <= first.stop for peak in (0.3, 0.6))
        assert first.stop - first.start < 0.2
        assert weights == sorted(weights, reverse=True)
        assert (explanation.nearest[0].id, explanation.nearest[0].label) == (f"s{index}", index % 2)


def test_sparse_curves_with_a_covariate_get_every_kind_of_answer():
    rng, labels = np.random.default_rng(0), np.arange(80) % 2
    positions = rng.random(240)
    values = np.repeat(labels, 3) * positions + rng.normal(0, 0.1, 240)
    channel = engine.RaggedCurves(values, np.arange(0, 241, 3), positions)
    curves = engine.CurveSet({"": channel}, {"age": rng.normal(size=80).tolist()}, labels.tolist())
    sparse = fitted(curves, "auto", members=["lda"])
    answer = engine.predict(sparse, replace(curves, groups=(np.arange(80) % 20).tolist()), explain=True)
    assert answer.verdicts.count("accepted") > 40
    assert len(answer.samples) == 20
    assert all(explanation.stretches for explanation in answer.explanations)
    assert engine.predict(sparse, replace(curves, covariates={"age": [500.0] * 80})).unknown.all()


def test_one_class_accepts_its_own_and_nothing_else():
    authentic = engine.decode_model(engine.encode_model(fitted(curve_set(spectra(60, 0, (0.3,))[0]), "one_class")))
    values, labels = spectra(200, 1)
    answer = engine.predict(authentic, curve_set(values), explain=True)
    assert authentic.classes == ("target",)
    assert set(answer.verdicts) == {"accepted", "unknown"}
    assert np.array_equal(answer.in_set[:, 0], ~answer.unknown)
    scores = engine.evaluate(authentic, curve_set(values, np.where(labels, "other", "target")))
    assert scores.confusion[1] == [0, 100]
    assert scores.per_class[0].sensitivity > 0.85
    assert scores.error == pytest.approx(scores.confusion[0][1] / 200)
    assert engine.validate(authentic).error == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    ("labels", "family", "code", "words"),
    [("ab", "one_class", "invalid_labels", "'a', 'b'"), ("aa", "auto", "too_few_classes", "one_class")],
)
def test_the_wrong_number_of_classes_is_refused_with_advice(labels, family, code, words):
    with pytest.raises(engine.InputError, match=words) as caught:
        fitted(curve_set(VALUES[:8], list(labels) * 4), family)
    assert caught.value.code == code


def test_auto_is_not_sure_of_a_curve_far_from_all_that_it_has_seen():
    values, codes = smooth_curves(60, 2, separation=4.0)
    curves, far = on_grid(values, labels=codes), on_grid(3 + 1000 * (values[:6] - 3))
    single, pooled = (engine.fit(curves, engine.Settings(family=family)) for family in ("logistic", "auto"))
    assert engine.predict(single, far).probabilities.max(axis=1).min() > 0.9
    assert np.median(engine.predict(pooled, on_grid(values)).probabilities.max(axis=1)) > 0.95
    faded = engine.predict(pooled, far)
    assert faded.probabilities.max() < 0.8
    assert faded.upper.max() < 0.95
