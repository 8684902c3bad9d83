"""What each of the later members is for, and that their held-out answers are honest."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.tree import ExtraTreeClassifier

from curvewise import engine
from curvewise.engine.families import trees
from curvewise.engine.gaussian_process.classification import discriminant
from curvewise.engine.numerics.quantization import Quantized
from tests.support.waves import curve_set, fitted, waves


@pytest.mark.filterwarnings("ignore:The number of unique classes")
@pytest.mark.parametrize("family", ["shape", "shapelet", "spectrum", "trees"])
@pytest.mark.parametrize("replicates", [1, 3])
def test_labels_that_mean_nothing_validate_no_better_than_chance(family, replicates):
    """Two samples a class is where a curve's label leaks most easily into its own answer."""
    rng, groups = np.random.default_rng(0), np.arange(60).repeat(replicates)
    values = rng.normal(size=(60, 70)).cumsum(axis=1)[groups] + 0.05 * rng.normal(size=(len(groups), 70))
    model = fitted(curve_set(values, groups % 30, groups=groups.tolist()), family)
    assert engine.validate(model).log_loss > np.log(30) - 0.05


def test_the_discriminant_unmasks_a_class_between_two_others():
    labels = np.arange(900) % 3
    position = labels - 1 + 0.2 * np.random.default_rng(0).normal(size=900)
    predictions = np.outer(position, np.polyfit(position, np.eye(3)[labels], 1)[0])
    (linear_map,), (offsets,) = discriminant(predictions[None], labels, 1.0)
    assert np.mean(predictions.argmax(axis=1) == labels) < 0.7
    assert np.mean((predictions @ linear_map + offsets).argmax(axis=1) == labels) > 0.95


def test_spectrum_finds_a_narrow_peak_under_baselines_and_scatter():
    def spectra(n_curves, seed):
        rng, labels, grid = np.random.default_rng(seed), np.arange(n_curves) % 2, np.linspace(0, 1, 3000)
        peaks = np.exp(-(((grid - np.array([[0.3], [0.7], [0.705]])) / 0.002) ** 2))
        pure = peaks[0] + 0.3 * peaks[1 + labels] + 0.003 * rng.normal(size=(n_curves, 3000))
        baselines = rng.normal(size=(n_curves, 20)) @ (np.cos(np.outer(np.arange(20), np.pi * grid)) / 20)
        return curve_set((pure + baselines) * rng.lognormal(size=(n_curves, 1)), labels)

    errors = {name: engine.evaluate(fitted(spectra(20, 0), name), spectra(60, 1)).error for name in ("spectrum", "lda")}
    assert errors["spectrum"] < 0.02
    assert errors["lda"] > 0.2


@pytest.mark.parametrize("classes", [[0, 2, 3], [2]], ids=["a class absent", "no split"])
def test_a_stored_tree_votes_as_scikit_learns(classes):
    rng = np.random.default_rng(0)
    points, labels = rng.normal(size=(300, 9)).astype(np.float32), rng.choice(classes, 200)
    bag = [np.array([part] * trees.TREES_IN_BAG) for part in trees._grow(points[:200], labels, 1)]
    expected = ExtraTreeClassifier(max_leaf_nodes=trees.MOST_LEAVES, random_state=1).fit(points[:200], labels)
    assert np.array_equal(trees._votes(points, *bag, 4)[:, :, 0], np.eye(4)[expected.predict(points)])


def test_a_tree_with_a_loop_or_an_unknown_class_is_refused():
    forest = fitted(curve_set(*waves(30)), "trees").members[0].posterior
    for branch in (0, -4, forest.branches.shape[1]):
        with pytest.raises(ValueError, match="later split"):
            replace(forest, branches=np.full_like(forest.branches, branch))


@pytest.mark.parametrize("family", ["shapelet", "spectrum", "trees"])
def test_intervals_narrow_with_more_curves(family):
    new = curve_set(waves(60, seed=1, signal=0.5)[0])
    few, many = (engine.predict(fitted(curve_set(*waves(n, signal=0.7)), family), new) for n in (30, 400))
    assert np.mean(few.upper - few.lower) > np.mean(many.upper - many.lower) > 0.01


def test_few_groups_leave_more_doubt_than_many():
    values, labels = waves(120, signal=10)
    doubts = [
        1 - fitted(curve_set(values, labels, groups=(np.arange(120) // size).tolist()), "spectrum").held_out.max(axis=1)
        for size in (30, 3)
    ]
    assert doubts[0].mean() > 3 * doubts[1].mean()


@pytest.mark.parametrize("dtype", [np.int8, np.int16])
def test_packing_errs_by_at_most_half_a_step(dtype):
    matrix = np.random.default_rng(0).normal(size=(3, 50)) * [[1e-9], [0], [1e9]]
    half_step = abs(matrix).max(axis=1, keepdims=True) / np.iinfo(dtype).max / 2
    assert np.all(abs(Quantized.of(matrix, dtype).values - matrix) <= 1.01 * half_step)
