from dataclasses import replace

import numpy as np
import pytest

from curvewise import engine
from curvewise.engine.ensemble.calibration import scale_temperature
from curvewise.engine.ensemble.family import Training
from curvewise.engine.training.cross_validation import assign_folds
from curvewise.engine.training.stacking import stack
from tests.support.waves import curve_set, fitted, waves


def study(n_samples, size, seed=0, signal=0.0, field="groups"):
    """Each sample is noise, and its replicates add as much again. Labels alternate, and shift the level by `signal`."""
    rng, samples = np.random.default_rng(seed), np.repeat(np.arange(n_samples), size)
    values = rng.normal(size=(n_samples, 80))[samples] + rng.normal(size=(len(samples), 80))
    return curve_set(values + signal * (samples % 2)[:, None], samples % 2, **{field: samples.tolist()})


def warnings(model):
    return {warning.code: warning.detail for warning in model.warnings}


@pytest.mark.parametrize("field", ["groups", "batches"])
def test_noise_in_four_samples_is_not_mistaken_for_a_signal(field):
    """`qda` favours the class with fewer curves, which gave away the label of a sample that was left out alone."""
    models = [fitted(study(4, 15, seed, field=field), "auto", members=["qda", "kernel"]) for seed in range(6)]
    assert 0.35 < np.mean([engine.validate(model).error for model in models]) < 0.7
    assert {engine.validate(model).n_samples for model in models} == {4}
    assert "accepted" not in engine.predict(models[0], study(50, 1, seed=99)).verdicts


@pytest.mark.parametrize("sizes", [(2, 2), (7, 7), (15, 15), (4, 4, 4)])
@pytest.mark.parametrize("size", [1, 3])
def test_every_fold_takes_as_much_from_one_class_as_from_another(sizes, size):
    samples = np.repeat(np.arange(sum(sizes)), size)
    labels = np.repeat(np.arange(len(sizes)), sizes)[samples]
    folds = assign_folds(labels, samples if size > 1 else None, np.random.SeedSequence(0))
    assert folds.max() + 1 == min(sizes[0], 10)
    assert all(len(set(np.bincount(labels[folds == fold], minlength=len(sizes)))) == 1 for fold in set(folds))


def test_held_out_answers_among_few_samples_are_those_of_true_refits():
    curves = study(6, 4, signal=0.3)
    model = fitted(curves, "kernel")
    inside = model.folds == 1
    refit = fitted(curves.select(np.flatnonzero(~inside)), "kernel")
    expected = engine.predict(refit, curves.select(np.flatnonzero(inside))).probabilities
    np.testing.assert_allclose(model.held_out[inside], expected, atol=1e-6)


def test_the_error_on_a_batch_is_that_of_a_true_refit_without_it():
    values, labels = waves(90)
    batches = np.arange(90) // 30
    values += np.random.default_rng(0).normal(size=(3, 30))[batches]
    reported = engine.validate(fitted(curve_set(values, labels, batches=batches.tolist()), "kernel")).batches
    for each in reported.by_batch:
        inside = batches == each.batch
        refit = fitted(curve_set(values[~inside], labels[~inside]), "kernel")
        assert each.error == engine.evaluate(refit, curve_set(values[inside], labels[inside])).error


def test_replicates_do_not_make_up_for_samples():
    model, new = fitted(study(6, 10, signal=5), "lda"), study(20, 1, seed=1, signal=5)
    answer = engine.predict(model, new)
    assert answer.labels.tolist() == new.labels
    assert "accepted" not in answer.verdicts
    assert answer.in_set.all()
    assert answer.outlier_p.min() >= 1 / 7 - 1e-9
    assert "at least 13 more" in warnings(model)["few_samples"]
    assert "13 more" in answer.warnings[0].detail
    assert engine.validate(model).verdicts.accepted == 0
    assert engine.supported_level(model) == 0.8
    assert engine.predict(model, new, level=0.8).verdicts.count("accepted") > 10


def test_nineteen_samples_are_enough():
    model = fitted(study(19, 2, signal=5), "lda")
    assert "few_samples" not in warnings(model)
    assert engine.predict(model, study(40, 1, seed=1, signal=5)).verdicts.count("accepted") > 30


def test_an_earlier_model_that_counted_replicates_becomes_careful():
    new = study(10, 1, seed=1, signal=5)
    for size, accepts in ((1, True), (5, False)):
        earlier = replace(fitted(study(12, size, signal=5), "lda"), needs_samples=False)
        assert ("accepted" in engine.predict(earlier, new).verdicts) == accepts


@pytest.mark.parametrize("n_samples", [2, 3])
def test_a_class_of_one_sample_is_learnt_but_not_trusted(n_samples):
    model, new = fitted(study(n_samples, 8, signal=5), "auto", members=["lda", "kernel"]), study(20, 1, 1, signal=5)
    assert "replicates of one sample" in warnings(model)["small_class"]
    assert engine.predict(model, new).labels.tolist() == new.labels
    assert engine.validate(model).per_class[1].sensitivity == 0


@pytest.mark.parametrize(("strays", "warned"), [(1, True), (5, False)])
def test_a_batch_that_nearly_gives_away_the_class_is_warned_about(strays, warned):
    values, labels = waves(40, n_classes=2)
    batches = labels ^ (np.arange(40) < 2 * strays)
    model = fitted(curve_set(values, labels, batches=batches.tolist()), "lda")
    assert ("confounded_batches" in warnings(model)) == warned
    assert engine.validate(model).batches is not None


def test_one_odd_sample_of_pork_does_not_let_other_meats_pass(shared_data):
    with np.load(shared_data / "more" / "lab" / "mir_fresh_meats.npz") as file:
        values, groups = file["X"].astype(float), file["group"]
        pork, train = file["y"] == "Pork", file["split"] == "train"
    model = fitted(curve_set(values[pork & train], groups=groups[pork & train].tolist()), "one_class")
    assert engine.predict(model, curve_set(values[~pork])).unknown.mean() > 0.8
    assert engine.predict(model, curve_set(values[pork & ~train])).unknown.mean() < 0.15
    assert "strict side" in warnings(model)["few_samples"]


def test_copies_of_a_lucky_sample_count_for_less_than_new_samples():
    groups = np.repeat(np.arange(6), 16)
    lucky = np.stack([0.45 + 0.1 * np.eye(2)[groups % 2]] * 2)
    copies, distinct = (
        stack(lucky, np.ones(2), Training(None, None, groups % 2, 2, groups // 2, each)) for each in (groups, None)
    )
    assert copies.temperature > 2 * distinct.temperature


def test_a_folds_temperature_owes_nothing_to_its_own_labels():
    labels, folds = np.arange(40) % 2, np.arange(40) // 10
    scores = (0.2 * np.eye(2)[labels] + 0.2 * np.random.default_rng(0).normal(size=(40, 2)))[None]
    first, second = (
        scale_temperature(scores, Training(None, None, each, 2, folds)).held_out
        for each in (labels, labels ^ (folds == 0))
    )
    np.testing.assert_allclose(first[folds == 0], second[folds == 0], atol=1e-9)
    assert not np.allclose(first[folds == 1], second[folds == 1], atol=0.01)


def test_a_fold_is_accepted_by_the_threshold_of_the_others():
    """The first fold is sure and right. The others are a little less sure and wrong, which allows no threshold."""
    model = fitted(curve_set(*waves(200, n_classes=2)), "lda")
    own = np.where(model.folds == 0, 0.999, 0.01)
    held_out = np.where(np.eye(2)[model.labels] == 1, own[:, None], 1 - own[:, None])
    assert engine.validate(replace(model, held_out=held_out)).verdicts.accepted == 0


def test_a_far_curve_is_tempered_when_held_out_as_it_is_when_new():
    values, labels = waves(60, n_classes=2, signal=3)
    values[0] *= 30
    model = fitted(curve_set(values, labels), "auto", members=["lda", "qda"])
    assert model.held_out[0].max() < 0.85 < np.median(model.held_out.max(axis=1))
