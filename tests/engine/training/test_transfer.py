from dataclasses import replace

import numpy as np
import pytest

from curvewise import engine
from curvewise.engine.curves.layout import ChannelGrid, Layout
from curvewise.engine.training.transfer import standardize
from tests.support.curve_sets import ragged
from tests.support.waves import curve_set, fitted

GRID = np.linspace(0, 1, 100)
QUICK = {"members": ["lda", "kernel"]}


def measure(samples, instrument=0, grid=GRID):
    """The height of a small band gives the class. Other instruments add a gain, a ripple and a wandering baseline."""
    own = np.array([np.random.default_rng(sample).normal(size=3) for sample in samples])
    rng = np.random.default_rng([instrument, *samples])
    bands = np.exp(-(((grid - np.array([[0.3], [0.5], [0.7]])) / np.array([[0.15], [0.03], [0.1]])) ** 2))
    heights = [1, 0.1, 0.6] + own * [0.1, 0.015, 0.1] + np.outer(np.array(samples) % 3, [0, 0.08, 0])
    values = heights @ bands + rng.normal(0, 0.003, (len(samples), len(grid)))
    if instrument:
        baseline = rng.normal(0, 0.05, (len(samples), 2)) @ [grid**0, grid]
        values = (1 + 0.2 * instrument) * values + 0.1 * np.cos((20 + 9 * instrument) * grid) + baseline
    return values


def study(*added):
    """Sixty samples on the first instrument, then the given samples on each of the others."""
    parts = [range(60), *added]
    samples = [sample for part in parts for sample in part]
    values = np.vstack([measure(list(part), instrument) for instrument, part in enumerate(parts)])
    batches = [instrument for instrument, part in enumerate(parts) for _ in part]
    return curve_set(values, np.array(samples) % 3, GRID, groups=samples, batches=batches)


NEW = list(range(1000, 1090))


def outcome(model, values, grid=GRID, **fields):
    answer = engine.predict(model, curve_set(values, grid=grid, **fields))
    return np.mean(answer.labels != np.array(NEW) % 3), answer.verdicts.count("accepted") / 90, answer.unknown.mean()


def codes(holder):
    return {warning.code for warning in holder.warnings}


@pytest.fixture(scope="module")
def carried():
    return engine.decode_model(engine.encode_model(fitted(study(range(10)), "auto", **QUICK)))


def test_ten_pairs_carry_a_model_with_or_without_the_name_of_the_batch(carried):
    assert outcome(fitted(study(), "auto", **QUICK), measure(NEW, 1))[2] == 1
    for instrument in (0, 1):
        error, accepted, unknown = outcome(carried, measure(NEW, instrument), batches=[str(instrument)] * 90)
        assert (error < 0.08, accepted > 0.75, unknown < 0.12) == (True, True, True)
        assert outcome(carried, measure(NEW, instrument)) == (error, accepted, unknown)


def test_foreign_curves_stay_unknown_on_both_instruments(carried):
    for instrument in (0, 1):
        values = measure(NEW, instrument)
        noise = np.random.default_rng(0).normal(values.mean(), values.std(), values.shape)
        for foreign in (noise, values[:, ::-1], values + 0.3 * np.exp(-(((GRID - 0.9) / 0.02) ** 2))):
            assert outcome(carried, foreign, batches=[instrument] * 90)[2] == outcome(carried, foreign)[2] == 1


def test_only_real_curves_are_counted_and_none_is_flagged_for_its_instrument(carried):
    assert [(each.batch, each.n_curves, each.n_paired) for each in engine.known_batches(carried)] == [
        (0, 60, 10),
        (1, 10, 10),
    ]
    assert (carried.n_curves, engine.validate(carried).n_samples) == (70, 60)
    assert not any("unusual" in curve.flags for curve in engine.review(carried))


def test_a_curves_answer_does_not_depend_on_the_instruments_of_the_others(carried):
    values = np.vstack([measure(NEW[:3], 0), measure(NEW[:3], 1)])
    together = engine.predict(carried, curve_set(values), explain=True)
    alone = engine.predict_each(carried, [curve_set(row[None]) for row in values], 0.95, True, "mean", "overall")
    np.testing.assert_array_equal(together.probabilities, [each.probabilities[0] for each in alone])


def test_a_batch_that_the_model_does_not_know_is_named(carried):
    answer = engine.predict(carried, curve_set(measure(NEW[:2], 1), batches=[1, "lab B"]))
    assert ["'lab B'" in warning.detail for warning in answer.warnings if warning.code == "unseen_batch"] == [True]
    assert answer.labels.tolist() == [1, 2]


def test_paired_unpaired_and_mixed_instruments_join_one_model():
    model = fitted(study(range(10), range(100, 112), [*range(10, 15), *range(200, 206)]), "auto", members=["lda"])
    assert [each.n_paired for each in engine.known_batches(model)] == [15, 10, 0, 5]
    for instrument in range(4):
        error, _, unknown = outcome(model, measure(NEW, instrument))
        assert (error < 0.15, unknown < 0.2) == (True, True), instrument


@pytest.mark.parametrize(
    ("scale", "grid"), [(1e6, GRID), (1, np.linspace(0.2, 0.8, 47)), (100, np.linspace(0, 1, 150))]
)
def test_another_scale_grid_or_range(scale, grid):
    first = study(range(10))
    rows = [*measure(list(range(60))), *scale * measure(list(range(10)), 1, grid)]
    curves = replace(first, channels=ragged(rows, [GRID] * 60 + [grid] * 10).channels)
    model = fitted(curves, "auto", **QUICK)
    for values, positions in ((measure(NEW), GRID), (scale * measure(NEW, 1, grid), grid)):
        error, accepted, unknown = outcome(model, values, positions)
        assert (error < 0.1, accepted > 0.6, unknown < 0.15) == (True, True, True), (error, accepted, unknown)


@pytest.mark.parametrize("fault", ["noise", "mixed up"])
def test_a_failed_transfer_says_so_and_accepts_nothing(fault):
    curves, rng = study(range(12)), np.random.default_rng(0)
    values = curves.channels[""].values
    values[60:] = rng.normal(size=(12, 100)) if fault == "noise" else measure([*range(300, 336, 3)], 1)
    model = fitted(curves, "auto", **QUICK)
    answer = engine.predict(model, curve_set(measure(NEW, 1), batches=[1] * 90))
    assert "failed_transfer" in codes(model) & codes(answer)
    assert "accepted" not in answer.verdicts
    assert outcome(model, measure(NEW))[1] > 0.7


def test_one_class_is_carried_too():
    def authentic(samples, instrument):
        return measure([3 * sample for sample in samples], instrument)

    values = np.vstack([authentic(range(40), 0), authentic(range(10), 1)])
    model = fitted(curve_set(values, groups=[*range(40), *range(10)], batches=[0] * 40 + [1] * 10), "one_class")
    assert engine.predict(model, curve_set(authentic(NEW, 1))).unknown.mean() < 0.15
    adulterated = authentic(NEW, 1) + 0.1 * np.exp(-(((GRID - 0.9) / 0.02) ** 2))
    assert engine.predict(model, curve_set(adulterated)).unknown.all()
    assert [each.n_curves for each in engine.known_batches(model)] == [40, 10]


def test_a_batch_of_three_curves_or_one_like_the_others_does_no_harm():
    assert outcome(fitted(study(range(3)), "auto", **QUICK), measure(NEW, 1))[0] < 0.3
    alike = replace(study(), batches=["monday"] * 50 + ["tuesday"] * 10)
    assert fitted(alike, "auto", **QUICK).transfers == ()


def test_standardisation_is_the_gaussian_posterior_mean():
    rng, layout = np.random.default_rng(0), Layout((ChannelGrid("", np.arange(12.0)),))
    reference = rng.normal(size=(50, 12)) + np.sin(np.arange(12))
    values = 2 * (reference[:5] + 0.3 * rng.normal(size=(5, 12)) + 1)
    found, new = standardize(values, reference[:5], reference, layout), rng.normal(size=(3, 12))

    sds = reference.std(axis=0) + 0.1 * reference.std(axis=0).mean()
    differences = values * found.gains - reference[:5]
    own, theirs = np.cov((differences / sds).T), np.cov((reference / sds).T, ddof=0)
    noise = np.linalg.eigvalsh(own)[-4] * 5 / 12
    aligned = new * found.gains - differences.mean(axis=0)
    part = own @ np.linalg.solve(theirs + own + noise * np.eye(12), ((aligned - reference.mean(axis=0)) / sds).T)
    np.testing.assert_allclose(found.apply(new), aligned - part.T * sds, atol=1e-6)
    assert found.gains[0] == pytest.approx(0.5, rel=0.25)


def test_standards_are_distinct_samples_from_every_class_and_span_the_curves(carried):
    chosen = engine.standards(carried, 9)
    assert len(set(carried.groups[chosen])) == 9
    assert np.bincount(carried.labels[chosen]).tolist() == [3, 3, 3]
    assert carried.footprints.places[chosen].var(axis=0).sum() > 1.5 * carried.footprints.places.var(axis=0).sum()
    assert len(engine.standards(carried, 1000)) == 60
