from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics

from curvewise import engine
from curvewise.engine.ensemble.pooling import FLOOR, Pool
from curvewise.engine.model.novelty.score import Tempering
from curvewise.engine.prediction.conformal import set_threshold
from tests.support.waves import curve_set, fitted, waves

VALUES, LABELS = waves(3000, seed=1, signal=0.5)
TEST = curve_set(VALUES, LABELS)


@pytest.fixture(scope="module")
def model():
    return fitted(curve_set(*waves(600, signal=0.5)), "auto", members=["lda", "kernel", "shape"])


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_sets_cover_at_their_level_and_hold_the_label(model, level):
    prediction = engine.predict(model, TEST, level, intervals=False)
    error = np.sqrt(level * (1 - level) * (1 / 600 + 1 / 3000))
    assert prediction.in_set[np.arange(3000), LABELS].mean() == pytest.approx(level, abs=3 * error)
    assert prediction.in_set[np.arange(3000), prediction.labels].all()


def test_ranks_follow_the_conformal_rule(model):
    held_out = np.arange(1, 20) / 20
    assert [set_threshold(held_out, np.ones(19), level) for level in (0.95, 0.9, 0.5, 1e-12)] == [0.05, 0.1, 0.5, 0.95]
    single, in_pairs = np.ones(19), np.full(38, 0.5)
    for scores, weights in ((held_out, single), (held_out, None), (np.repeat(held_out, 2), in_pairs)):
        novelty = replace(model.novelty, held_out=scores, weights=weights)
        assert novelty.p_values(np.array([0, 0.95, 2])).tolist() == [1, 0.1, 0.05]


def test_too_few_curves_for_the_level_give_every_class_and_a_warning():
    prediction = engine.predict(fitted(curve_set(*waves(18)), "lda"), curve_set(VALUES[:5]), 0.95)
    assert prediction.in_set.all()
    assert [warning.code for warning in prediction.warnings] == ["too_few_for_level"]
    assert "at least 19" in prediction.warnings[0].detail


def test_outlier_p_is_uniform_for_ordinary_curves_and_small_for_odd_ones(model):
    def outlier_p(values):
        return engine.predict(model, curve_set(values), intervals=False).outlier_p

    assert np.quantile(outlier_p(VALUES), [0.05, 0.5]) == pytest.approx([0.05, 0.5], rel=0.1, abs=0.025)
    some = VALUES[:200]
    for odd in (some + 2 * (np.arange(30) == 11), some + 6, some * 3, some / 10):
        assert np.mean(outlier_p(odd) < 0.05) > 0.95


@pytest.mark.parametrize("family", ["lda", "qda", "kernel", "shape"])
def test_intervals_narrow_with_more_curves(family):
    few, many = (engine.predict(fitted(curve_set(*waves(n, signal=0.5)), family), TEST) for n in (40, 640))
    assert np.mean(many.upper - many.lower) < 0.9 * np.mean(few.upper - few.lower)


def test_intervals_and_votes_come_from_the_draws(model):
    model = replace(model, fading=Tempering())  # Tempering would move the unusual curves' intervals off the raw draws.
    draws = model.posterior.classify(VALUES[:300], True).draws
    prediction = engine.predict(model, curve_set(VALUES[:300]), 0.8, rule="vote")
    assert np.mean(draws < prediction.lower[:, :, None]) == pytest.approx(0.1, abs=0.005)
    assert np.mean(draws > prediction.upper[:, :, None]) == pytest.approx(0.1, abs=0.005)
    votes = np.eye(3)[draws.argmax(axis=1)].sum(axis=1)
    assert np.array_equal(votes[np.arange(300), prediction.labels], votes.max(axis=1))


def test_a_pool_is_the_tempered_geometric_mean_of_means_and_of_draws():
    parts = [fitted(curve_set(*waves(40)), family).members[0].posterior for family in ("lda", "qda")]
    pooled = Pool(tuple(parts), np.array([0.25, 0.75]), 0.8).classify(VALUES[:9], True)
    for field in ("mean", "draws"):
        first, second = (getattr(part.classify(VALUES[:9], True), field) + FLOOR for part in parts)
        odds = (first**0.25 * second**0.75) ** (1 / 0.8)
        assert getattr(pooled, field) == pytest.approx(odds / odds.sum(axis=1, keepdims=True), rel=1e-4)


def test_a_partly_unknown_curve_has_wider_intervals(model):
    whole, part = (
        engine.predict(model, curve_set(np.where(np.arange(30) < seen, VALUES[:20], np.nan))) for seen in (30, 4)
    )
    assert np.mean(part.upper - part.lower) > 1.5 * np.mean(whole.upper - whole.lower)


def test_scores_agree_with_scikit_learn(model):
    prediction, scores = engine.predict(model, TEST, intervals=False), engine.evaluate(model, TEST)
    assert scores.log_loss == pytest.approx(metrics.log_loss(LABELS, prediction.probabilities))
    each_class = (metrics.brier_score_loss(k == LABELS, column) for k, column in enumerate(prediction.probabilities.T))
    assert scores.brier == pytest.approx(sum(each_class))
    assert scores.confusion == metrics.confusion_matrix(LABELS, prediction.labels).tolist()
    assert scores.averaged_error is None
    assert engine.validate(model).error == pytest.approx(scores.error, abs=0.06)


def test_averaged_error_weighs_each_sizes_own_error():
    training = curve_set(*waves(90))
    model = fitted(training, "logistic", basis={"sizes": [8, 9]})
    votes = model.members[0].posterior.size_votes(VALUES)
    expected = sum(size.probability * np.mean(votes[size.size] != LABELS) for size in model.members[0].sizes)
    assert engine.evaluate(model, TEST).averaged_error == pytest.approx(expected)


def test_the_simultaneous_band_holds_whole_draws_at_its_level():
    model = fitted(curve_set(*waves(90)), "logistic", basis={"sizes": [8]})
    function = engine.coefficients(model, 0.9)[1]
    draws = model.members[0].posterior.coefficient_draws(model.preparation.layout, 0, 1)
    assert np.mean((function.lower <= draws) & (draws <= function.upper)) == pytest.approx(0.9, abs=0.01)
    assert ((function.band_lower <= draws) & (draws <= function.band_upper)).all(axis=1).mean() == pytest.approx(
        0.9, abs=0.01
    )
