import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import softmax

from curvewise import engine
from curvewise.engine.ensemble.family import Training
from curvewise.engine.training.cross_validation import assign_folds
from curvewise.engine.training.stacking import stack
from tests.support.waves import curve_set, fitted, waves

CURVES = curve_set(*waves(60))


class Pickling(ThreadPoolExecutor):
    """Passes tasks and results by value, as a cluster does."""

    def submit(self, *call):
        task, *arguments = pickle.loads(pickle.dumps(call))
        return super().submit(lambda: pickle.loads(pickle.dumps(task(*arguments))))


def test_its_own_settings_reproduce_a_model_on_another_executor():
    reports = []
    model = engine.fit(CURVES, engine.Settings(), progress=lambda fraction, stage: reports.append(fraction))
    with Pickling(3) as executor:
        again = engine.fit(CURVES, engine.Settings.model_validate_json(model.settings.model_dump_json()), executor)
    first, second = engine.predict(model, CURVES), engine.predict(again, CURVES)
    assert np.array_equal([first.probabilities, first.lower], [second.probabilities, second.lower])
    assert reports == sorted(reports)
    assert reports[-1] == 1
    assert len({member.family for member in model.members}) == len(model.members)
    assert model.weights.sum() == pytest.approx(1)


def test_a_single_family_lists_the_sizes_that_reproduce_it():
    model = fitted(CURVES, "lda")
    assert model.settings.basis.sizes == [size.size for size in model.members[0].sizes]
    assert np.array_equal(engine.fit(CURVES, model.settings).held_out, model.held_out)


def test_a_regression_is_kept_for_its_coefficients_even_when_it_has_no_weight():
    values, labels = waves(400, n_classes=2, signal=0)
    model = fitted(curve_set(values * (1 + 2 * labels[:, None]), labels), "auto", members=["logistic", "qda"])
    assert model.weights[0] < 0.5
    assert {function.member for function in engine.coefficients(model)} == {"logistic"}


def test_ordered_classes_bring_in_the_ordered_probit():
    assert "ordered_probit" in fitted(CURVES, "auto", ordered=True).settings.members


def test_unrelated_labels_give_the_frequencies_and_validation_says_so():
    """One shuffle in ten is related to the curves by chance, so validation is judged over several."""
    entropy, fresh = -0.25 * np.log(0.25) - 0.75 * np.log(0.75), curve_set(waves(800, 1)[0], np.arange(800) % 4 == 0)
    shuffles = [np.random.default_rng(seed).permutation(np.arange(120) % 4 == 0) for seed in range(4)]
    models = [fitted(curve_set(waves(120)[0], labels), "auto") for labels in shuffles]
    assert np.mean([engine.validate(model).log_loss for model in models]) > entropy - 0.02
    assert max(engine.evaluate(model, fresh).log_loss for model in models) < entropy + 0.05


@pytest.mark.parametrize("family", ["lda", "qda", "kernel", "shape"])
def test_replicates_flatter_validation_unless_they_are_grouped(family):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(30), 3)
    values = rng.normal(size=(30, 40))[groups] + 0.05 * rng.normal(size=(90, 40))
    assert engine.validate(fitted(curve_set(values, groups % 2), family)).error < 0.1
    assert engine.validate(fitted(curve_set(values, groups % 2, groups=groups.tolist()), family)).error > 0.3


def test_a_single_group_is_split_with_a_warning():
    model = fitted(curve_set(*waves(30), groups=["one"] * 30), "lda")
    assert [warning.code for warning in model.warnings] == ["single_group"]


def test_folds_spread_classes_keep_groups_whole_and_ignore_numbering():
    labels, seed = np.arange(200) % 2, np.random.SeedSequence(0)
    groups = np.arange(200) % 40
    for grouping in (None, groups):
        folds = assign_folds(labels, grouping, seed)
        assert np.bincount(2 * folds + labels).tolist() == [10] * 20
        assert np.array_equal(folds, assign_folds(1 - labels, None if grouping is None else 39 - grouping, seed))
    assert all(len(set(folds[groups == group])) == 1 for group in range(40))


def test_stacking_recovers_the_powers_that_made_the_labels_and_drops_a_useless_member():
    rng = np.random.default_rng(0)
    members = rng.dirichlet(np.ones(3), size=(3, 20_000))
    labels = (0.9 * np.log(members[0]) + 0.3 * np.log(members[1]) + rng.gumbel(size=(20_000, 3))).argmax(axis=1)
    stacked = stack(members, np.ones(3), Training(None, None, labels, 3, np.arange(20_000) % 2))
    assert stacked.weights / stacked.temperature == pytest.approx([0.9, 0.3, 0], abs=0.03)
    assert stacked.weights[2] == 0


def test_a_folds_stacked_probabilities_owe_nothing_to_its_own_labels():
    rng, folds = np.random.default_rng(0), np.arange(50) % 5
    members, labels = rng.dirichlet(np.ones(2), size=(4, 50)), rng.integers(2, size=50)
    first, second = (
        stack(members, np.ones(4), Training(None, None, each, 2, folds)).held_out
        for each in (labels, labels ^ (folds == 0))
    )
    assert np.array_equal(first[folds == 0], second[folds == 0])
    assert not np.allclose(first[folds == 1], second[folds == 1])


def test_unmarked_replicates_are_warned_about():
    def codes(values, **extras):
        return {warning.code for warning in fitted(curve_set(values, groups % 2, **extras), "lda").warnings}

    rng, groups = np.random.default_rng(0), np.repeat(np.arange(20), 3)
    triplicates = rng.normal(size=(20, 40))[groups] + 0.05 * rng.normal(size=(60, 40))
    assert codes(triplicates) == {"possible_replicates"}
    assert codes(triplicates, groups=groups.tolist()) == codes(rng.normal(size=(60, 40))) == set()


def test_a_lucky_candidate_is_not_believed_on_meaningless_labels():
    rng, labels = np.random.default_rng(0), np.arange(40) % 4 // 3
    training = Training(np.empty((40, 0)), None, labels, 2, np.arange(40) // 4)
    luck = softmax(np.log([0.75, 0.25]) + 0.7 * rng.normal(size=(13, 40, 2)), axis=2)
    doubtful = stack(luck, np.ones(13), training)
    assert doubtful.temperature > 1.2  # Its prior alone would hold it near 0.85.
    np.testing.assert_allclose(doubtful.held_out.mean(axis=0), [0.75, 0.25], atol=0.04)
    luck[0] = 0.05 + 0.9 * np.eye(2)[labels]
    assert stack(luck, np.ones(13), training).temperature < 1
