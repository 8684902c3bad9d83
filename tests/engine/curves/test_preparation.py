import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curvewise.engine import CurveSet, GridCurves, InputError, Settings, check_training
from curvewise.engine.curves.preparation import Preparation
from curvewise.engine.stored import flatten, restore
from tests.support.curve_sets import GRID, on_grid, ragged, smooth_curves, thinned, with_gaps

VALUES, CODES = smooth_curves(60)
NEW, _ = smooth_curves(8, seed=1)
STEPS = [{"kind": "crop", "start": 420}, *({"kind": k} for k in ("smooth", "msc", "detrend", "derivative", "snv"))]


def learn(curves, **given):
    return Preparation.learn(curves, Settings(**given))


def codes(prepared):
    return [warning.code for warning in prepared.warnings]


def test_complete_curves_pass_through_untouched():
    grid = np.geomspace(1e-6, 1e3, 41)
    preparation = learn(on_grid(VALUES, grid))
    prepared = preparation.apply(on_grid(VALUES, grid))
    assert np.array_equal(preparation.layout.channels[0].grid, grid)
    assert np.array_equal(prepared.values, VALUES)
    assert not prepared.imputations
    assert not prepared.warnings


@pytest.mark.parametrize("align", [None, "stretch"])
def test_curves_without_positions_lie_on_the_training_grid_as_it_was_sent(align):
    preparation, gappy = learn(on_grid(VALUES[:, ::-1], GRID[::-1]), align=align), NEW.copy()
    gappy[:, 5] = np.nan
    assert np.array_equal(preparation.apply(on_grid(NEW[:, ::-1], None)).values, NEW)
    np.testing.assert_allclose(preparation.apply(on_grid(gappy[:, ::-1], None)).values, NEW, atol=0.1)


def test_own_positions_that_agree_are_a_common_grid():
    orders = [np.random.default_rng(i).permutation(41) for i in range(60)]
    curves = ragged([row[order] for row, order in zip(VALUES, orders, strict=True)], [GRID[order] for order in orders])
    assert np.array_equal(learn(curves).apply(curves).values, VALUES)


def test_a_repeated_position_is_averaged_without_its_gaps():
    grid, extra = np.r_[GRID, GRID[3], GRID[4]], np.column_stack([VALUES[:, 3] + 2, np.full(60, np.nan)])
    curves = on_grid(np.hstack([VALUES, extra]), grid)
    np.testing.assert_allclose(learn(curves).apply(curves).values, VALUES + (np.arange(41) == 3))


@pytest.mark.parametrize("odd_grid", [GRID * (1 + 1e-15), GRID + 3.0], ids=["rounding", "another instrument"])
def test_one_curve_on_another_grid_does_not_change_the_grid(odd_grid):
    grid = learn(ragged(VALUES, [odd_grid, *[GRID] * 59])).layout.channels[0].grid
    np.testing.assert_allclose(grid, GRID, rtol=1e-14)


def test_dense_curves_with_their_own_positions_are_recovered():
    rng = np.random.default_rng(0)
    positions = [np.sort(rng.uniform(400, 800, 60)) for _ in range(60)]
    curves = ragged([smooth_curves(60, grid=t, noise=0)[0][i] for i, t in enumerate(positions)], positions)
    preparation = learn(curves)
    truth, _ = smooth_curves(60, grid=preparation.layout.channels[0].grid, noise=0)
    assert np.sqrt(np.mean((preparation.apply(curves).values - truth) ** 2)) < 0.005


def test_stretching_undoes_differences_in_duration():
    lengths = np.random.default_rng(0).integers(25, 200, 60)
    curves = ragged([smooth_curves(60, grid=np.linspace(400, 800, n), noise=0)[0][i] for i, n in enumerate(lengths)])
    preparation = learn(curves, align="stretch")
    truth, _ = smooth_curves(60, grid=400 + 400 * preparation.layout.channels[0].grid, noise=0)
    np.testing.assert_allclose(preparation.apply(curves).values, truth, atol=0.01)


def test_what_a_crop_removes_has_no_say():
    preparation, junk = learn(on_grid(VALUES), preprocess=[{"kind": "crop", "start": 700, "stop": 500}]), NEW.copy()
    junk[:, :10], junk[:, 35:] = 1e6, np.nan
    for curves in (on_grid(junk), on_grid(NEW[:, 10:31], GRID[10:31])):
        prepared = preparation.apply(curves)
        assert np.array_equal(prepared.values, NEW[:, 10:31])
        assert not prepared.imputations
        assert not prepared.warnings


def test_only_what_is_unknown_is_imputed():
    preparation, values = learn(on_grid(VALUES)), NEW.copy()
    values[2, 20:] = np.nan
    prepared = preparation.apply(on_grid(values))
    assert list(prepared.imputations) == [2]
    assert (prepared.imputations[2][:, :20] == NEW[2, :20]).all()
    assert (prepared.imputations[2][:, 20:].std(axis=0) > 0).all()
    assert codes(prepared) == ["partial_curve"]
    assert "400 to 590" in prepared.warnings[0].detail
    assert "a foreign sample that differs only in the missing range cannot be noticed" in prepared.warnings[0].detail


def test_points_beyond_the_training_span_are_ignored_with_a_warning():
    wider = on_grid(np.hstack([NEW, np.full((8, 2), 99.0)]), np.r_[GRID, 900, 950])
    prepared = learn(on_grid(VALUES)).apply(wider)
    assert np.array_equal(prepared.values, NEW)
    assert codes(prepared) == ["outside_span"]
    assert prepared.warnings[0].detail == (
        f"8 curves reach beyond the training span, 400 to {GRID[-1]:g}: curve 1 spans 400 to 950. "
        "The points beyond it are ignored."
    )


@pytest.mark.parametrize("training", [on_grid(VALUES), on_grid(with_gaps(VALUES, 0.3)), thinned(VALUES, [3] * 60)])
def test_a_row_is_identical_in_any_batch_and_after_storage(training):
    preparation, arrays = learn(training, preprocess=STEPS), {}
    restored = restore(Preparation, flatten(preparation, arrays), arrays, {})
    values = np.vstack([NEW, with_gaps(NEW, 0.3)])
    batch = preparation.apply(on_grid(values))
    assert batch.values.flags.c_contiguous
    for index, row in enumerate(values):
        alone = restored.apply(on_grid([row]))
        assert np.array_equal(alone.values[0], batch.values[index])
        assert np.array_equal(alone.imputations.get(0, ()), batch.imputations.get(index, ()))


@pytest.mark.parametrize(("pace", "scale", "shift"), [(1e-9, 1e9, 0), (1e9, 1e-9, 0), (1, 1, 1e6)])
@pytest.mark.parametrize("share", [0.0, 0.3, 0.85])
def test_units_do_not_matter(pace, scale, shift, share):
    def rows(pace, scale, shift):
        values = with_gaps(VALUES, share) * scale + shift
        preparation = learn(on_grid(values, GRID * pace + shift), preprocess=[{"kind": "smooth"}])
        prepared = preparation.apply(on_grid(with_gaps(NEW, 0.5) * scale + shift, GRID * pace + shift))
        return (np.vstack([prepared.values, prepared.imputations[0]]) - shift) / scale

    np.testing.assert_allclose(rows(pace, scale, shift), rows(1, 1, 0), atol=1e-5)


def test_channels_are_matched_by_name():
    first, second = GridCurves(VALUES, GRID), GridCurves(VALUES[:, :7])
    preparation = learn(CurveSet({"a": first, "b": second}))
    prepared = preparation.apply(CurveSet({"b": second, "c": second, "a": first}))
    assert np.array_equal(prepared.values, np.hstack([VALUES, VALUES[:, :7]]))
    assert codes(prepared) == ["unused_input"]


def test_memory_is_linear_in_the_points():
    values, _ = smooth_curves(12, grid=(grid := np.linspace(400, 800, 20_000)))
    curves = on_grid(with_gaps(values, 0.1), grid)
    learn(on_grid(with_gaps(VALUES, 0.1)))
    tracemalloc.start()
    learn(curves).apply(curves)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * values.nbytes


NUMBERS = st.sampled_from([0.0, 1.0, -1.0, 1 + 1e-15, 2.5, 3.0, 7.0, 1e-300, 1e-50, 1e9, 1e50, -1e59, 1e300])
CURVES = st.lists(
    st.lists(st.tuples(NUMBERS, NUMBERS | st.just(np.nan)), min_size=1, max_size=8), min_size=2, max_size=5
)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    CURVES, CURVES, st.lists(st.sampled_from(STEPS[1:]), max_size=2), st.sampled_from([None, "stretch"]), st.booleans()
)
def test_any_curves_are_refused_at_once_or_become_finite_rows(training, new, steps, align, shared):
    def curve_set(curves):
        points, labels = [np.array(curve) for curve in curves], np.arange(len(curves)) % 2
        if shared:
            return on_grid([np.resize(p[:, 1], len(training[0])) for p in points], np.array(training[0])[:, 0], labels)
        return ragged([p[:, 1] for p in points], [p[:, 0] for p in points], labels)

    chosen = Settings(preprocess=steps, align=align)
    try:
        check_training(curve_set(training), chosen)
    except InputError:
        return
    preparation = Preparation.learn(curve_set(training), chosen)
    assert np.isfinite(preparation.apply(curve_set(training), training=True).values ** 2).all()
    try:
        prepared = preparation.apply(curve_set(new))
    except InputError:
        return
    assert np.isfinite(np.vstack([prepared.values, *prepared.imputations.values()]) ** 2).all()
