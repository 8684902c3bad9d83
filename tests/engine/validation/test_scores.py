import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn import metrics

from curvewise import engine
from curvewise.engine.validation.scores import share_interval
from tests.support.waves import curve_set, fitted, waves


def test_each_class_is_scored_as_scikit_learn_scores_it():
    model, (values, labels) = fitted(curve_set(*waves(90, signal=0.5)), "lda"), waves(200, 1, signal=0.5)
    scores, answer = engine.evaluate(model, curve_set(values, labels)), engine.predict(model, curve_set(values))
    assert scores.balanced_error == pytest.approx(1 - metrics.balanced_accuracy_score(labels, answer.labels))
    for label, own in enumerate(scores.per_class):
        belongs, chosen = labels == label, answer.labels == label
        assert own.sensitivity == pytest.approx(metrics.recall_score(belongs, chosen))
        assert own.specificity == pytest.approx(metrics.recall_score(~belongs, ~chosen))
        assert own.precision == pytest.approx(metrics.precision_score(belongs, chosen))
        assert own.auc == pytest.approx(metrics.roc_auc_score(belongs, answer.probabilities[:, label]))
    assert scores.verdicts.uncertain == pytest.approx(answer.verdicts.count("uncertain") / 200)


def test_what_has_no_curves_is_none():
    values, labels = waves(30)
    scores = engine.evaluate(fitted(curve_set(values, labels), "lda"), curve_set(values[::3], labels[::3]))
    assert scores.per_class[0].specificity is scores.per_class[1].sensitivity is scores.per_class[0].auc is None


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_independent_curves_get_wilsons_interval(hits):
    expected = binomtest(hits, 40).proportion_ci(method="wilson")
    assert share_interval(np.arange(40) < hits, None) == pytest.approx(tuple(expected), abs=1e-6)


def test_copies_within_groups_add_nothing():
    hits = np.arange(30) < 4
    assert share_interval(np.repeat(hits, 8), np.arange(240) // 8) == pytest.approx(share_interval(hits, None))


@pytest.mark.parametrize("n_groups", [4, 40])
def test_the_interval_covers_when_groups_differ(n_groups):
    rng, groups = np.random.default_rng(0), np.arange(n_groups * 20) // 20
    studies = (rng.random(len(groups)) < rng.beta(0.4, 1.6, n_groups)[groups] for _ in range(400))
    assert np.mean([low <= 0.2 <= high for low, high in (share_interval(hits, groups) for hits in studies)]) > 0.92


def test_leaving_batches_out_shows_what_ordinary_validation_hides():
    values, labels = waves(180, n_classes=2, signal=0.0)
    batches = np.arange(180) // 60
    # Each batch marks its second class in a place of its own.
    values[np.arange(180), 5 + 9 * batches] += 3 * labels
    scores = engine.validate(fitted(curve_set(values, labels, batches=[f"day {b}" for b in batches]), "lda"))
    assert scores.error < 0.1
    assert scores.batches.error > 0.3
    assert [(own.batch, own.n_curves) for own in scores.batches.by_batch] == [(f"day {b}", 60) for b in range(3)]


@pytest.mark.parametrize("batches", [[0, 1, 2] * 10, ["only"] * 30])
def test_batches_that_follow_the_classes_are_a_warning(batches):
    model = fitted(curve_set(*waves(30), batches=batches), "lda")
    assert engine.validate(model).batches is None
    assert "confounded_batches" in [warning.code for warning in model.warnings]


def test_samples_are_counted_by_group():
    values, labels = waves(90)
    grouped = engine.validate(fitted(curve_set(values, labels, groups=[*range(30)] * 3), "lda"))
    plain = engine.validate(fitted(curve_set(values, labels), "lda"))
    assert (grouped.samples.n_samples, grouped.n_samples, plain.samples, plain.n_samples) == (30, 30, None, 90)


def test_the_error_among_accepted_curves_has_an_interval_by_samples():
    model, (values, labels) = fitted(curve_set(*waves(90, signal=3)), "lda"), waves(30, 1, signal=3)
    once = engine.evaluate(model, curve_set(values, labels)).verdicts
    n_accepted = round(30 * once.accepted)
    expected = binomtest(round(n_accepted * once.accepted_error), n_accepted).proportion_ci(method="wilson")
    copies = curve_set(np.tile(values, (5, 1)), list(labels) * 5, groups=[*range(30)] * 5)
    assert engine.evaluate(model, copies).verdicts.accepted_error_interval == pytest.approx(tuple(expected), abs=1e-6)
    assert engine.evaluate(model, curve_set(values + 100, labels)).verdicts.accepted_error_interval is None


def test_the_roc_curve_is_scikit_learns():
    rng = np.random.default_rng(0)
    scores, positive = rng.random(50).round(1), rng.random(50) < 0.4
    expected = metrics.roc_curve(positive, scores, drop_intermediate=False)[:2]
    np.testing.assert_allclose(engine.roc_curve(scores, positive), expected)
