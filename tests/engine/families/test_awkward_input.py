"""The families in closed form, and their stack, on input that is valid but hard."""

from dataclasses import replace

import numpy as np
import pytest

from curvewise import engine
from tests.support.waves import curve_set, fitted, waves

FAMILIES = ["lda", "qda", "kernel", "shape", "shapelet", "spectrum", "trees"]
VALUES, LABELS = waves(36)
NEW = waves(12, seed=1)[0]
pytestmark = pytest.mark.parametrize("family", [*FAMILIES, "auto"])


def train(curves, family, **settings):
    return fitted(curves, family, **settings, **({"members": FAMILIES} if family == "auto" else {}))


def answer(model, curves):
    """A prediction by the stored model, checked to be finite and coherent."""
    prediction = engine.predict(engine.decode_model(engine.encode_model(model)), curves)
    assert prediction.probabilities.sum(axis=1) == pytest.approx(1)
    assert np.all((prediction.lower >= 0) & (prediction.lower <= prediction.probabilities))
    assert np.all((prediction.probabilities <= prediction.upper) & (prediction.upper <= 1 + 1e-12))
    assert np.isfinite(engine.validate(model).log_loss)
    return prediction


def test_units_offsets_and_class_names_do_not_matter(family):
    def probabilities(change, labels=LABELS, grid=None):
        return answer(train(curve_set(change(VALUES), labels, grid), family), curve_set(change(NEW))).probabilities

    expected = probabilities(np.copy)
    assert probabilities(lambda x: x * 1e-9, grid=np.linspace(400, 2500, 30)) == pytest.approx(expected, abs=2e-3)
    assert probabilities(lambda x: x * 1e9) == pytest.approx(expected, abs=2e-3)
    assert probabilities(lambda x: x + 1e6) == pytest.approx(expected, abs=2e-3)
    assert probabilities(np.copy, 2 - LABELS)[:, ::-1] == pytest.approx(expected, abs=2e-3)


def test_a_curve_has_the_same_answer_in_any_batch(family):
    model, new = train(curve_set(VALUES, LABELS), family), NEW.copy()
    new[3, 5:20] = np.nan
    together = answer(model, curve_set(np.tile(new, (31, 1))))
    assert np.array_equal(
        engine.predict(model, curve_set(new), intervals=False).probabilities, together.probabilities[:12]
    )
    for index in (0, 3, 11):
        alone = engine.predict(model, curve_set(new[[index]]))
        for field in ("probabilities", "lower", "upper", "outlier_p"):
            assert np.array_equal(getattr(alone, field)[0], getattr(together, field)[360 + index])


@pytest.mark.parametrize("factor", [1e3, 1e11])
def test_a_curve_far_out_of_scale_gets_the_smallest_outlier_p(family, factor):
    assert answer(train(curve_set(VALUES, LABELS), family), curve_set(NEW * factor)).outlier_p == pytest.approx(1 / 37)


def test_37_separable_classes(family):
    training, test = (curve_set(*waves(n, seed, 37, signal=10)) for n, seed in [(222, 0), (74, 1)])
    assert np.mean(answer(train(training, family), test).labels == test.labels) > 0.85


def test_classes_with_one_curve_and_with_none(family):
    model = train(curve_set(VALUES, [4, *LABELS[1:]]), family, classes=[0, 3, 1, 2, 4])
    probabilities = answer(model, curve_set(NEW)).probabilities
    assert probabilities[:, 1].mean() < 0.05
    assert probabilities[:, [0, 2, 3]].sum(axis=1).mean() > 0.8


@pytest.mark.parametrize(
    "curves",
    [
        curve_set(VALUES[:2], LABELS[:2]),
        curve_set(*waves(20, n_points=2)),
        curve_set(*waves(20, n_points=3)),
        curve_set(np.tile(VALUES[:3], (6, 1)), LABELS[:18]),
        curve_set(np.where(np.arange(30) < 12, 5.0, VALUES), LABELS),
        curve_set(np.repeat(VALUES[:, :1], 30, axis=1), LABELS),
        curve_set(VALUES, LABELS, np.geomspace(1, 1e4, 30)),
        curve_set(VALUES, LABELS, groups=LABELS.tolist()),
    ],
    ids=["two curves", "two points", "three points", "copies", "equal in part", "level", "uneven", "a group a class"],
)
def test_degenerate_curves(family, curves):
    answer(train(curves, family), curves)


def test_identical_curves_give_the_class_frequencies(family):
    curves = curve_set(np.full((40, 10), 0.1), np.arange(40) % 4 == 0)
    assert answer(train(curves, family), curves).probabilities[0] == pytest.approx([0.75, 0.25], abs=0.07)


@pytest.mark.parametrize("telling", ["channel", "covariate"])
def test_a_second_channel_or_a_covariate_is_used(family, telling):
    def sample(seed):
        noise, labels = waves(90, seed, signal=0)
        if telling == "covariate":
            return curve_set(noise, labels, covariates={"site": ["abc"[label] for label in labels]})
        small = 1e-6 * waves(90, seed + 10, n_points=17, signal=4)[0]
        return replace(
            curve_set(noise, labels), channels={"a": engine.GridCurves(noise), "b": engine.GridCurves(small)}
        )

    assert np.mean(answer(train(sample(0), family), sample(1)).labels == sample(1).labels) > 0.9
