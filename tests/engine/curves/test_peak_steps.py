"""`baseline`, `despike` and `register`, on spectra whose parts are known."""

import numpy as np
import pytest

from curvewise import engine
from curvewise.engine.curves.preprocessing.steps import learn_transforms
from tests.support.curve_sets import on_grid

GRIDS = {"even": np.linspace(0, 1, 500), "uneven": (np.linspace(0.3, 1, 500) ** 2 - 0.09) / 0.91}
CENTRES = np.array([0.14, 0.3, 0.41, 0.62, 0.83])
STEPS = ["baseline", "despike", "register", "normalize"]
CURVES, NOISE = 20, 0.01
on_both_grids = pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)


def peaks(grid, moves=0.0, width=0.008):
    heights = np.random.default_rng(0).uniform(0.4, 1, (CURVES, len(CENTRES), 1))
    centres = np.broadcast_to(CENTRES + moves, heights.shape[:2])[:, :, None]
    return (heights * np.exp(-(((grid - centres) / width) ** 2) / 2)).sum(axis=1)


def noise(grid, sd=NOISE):
    return np.random.default_rng(1).normal(0, sd, (CURVES, len(grid)))


def each(low, high, seed=2, columns=1):
    return np.random.default_rng(seed).uniform(low, high, (CURVES, columns))


def learnt(kind, grid, rows):
    (step,) = learn_transforms(engine.Settings(preprocess=[kind]).preprocess, grid, rows)
    return step


def messy(grid):
    rows = peaks(grid, each(-0.02, 0.02)) + noise(grid) + each(1, 3) * np.exp(-2 * grid)
    rows[np.arange(CURVES), 20 * np.arange(CURVES) + 7] += 4
    return rows


def rms(values):
    return np.sqrt(np.mean(values**2))


BACKGROUNDS = {
    "parabola": lambda t: each(-5, 5) * t**2 + 100,
    "hump": lambda t: each(2, 8) * np.exp(-(((t - each(0.3, 0.7, 3)) / 0.25) ** 2)),
    "wave": lambda t: each(1, 3) * np.sin(9 * t + each(0, 6, 3)),
    "steep start": lambda t: each(2, 5) * np.exp(-15 * t),
}


@on_both_grids
@pytest.mark.parametrize("sd", [0.0, NOISE])
@pytest.mark.parametrize("background", BACKGROUNDS)
def test_baseline_leaves_the_peaks(grid, background, sd):
    truth = peaks(grid) + noise(grid, sd)
    rows = truth + BACKGROUNDS[background](grid)
    assert rms(learnt("baseline", grid, rows).apply(rows) - truth) < NOISE


def test_baseline_learns_that_peaks_point_down():
    grid = GRIDS["even"]
    truth = noise(grid) - peaks(grid)
    rows = truth + BACKGROUNDS["hump"](grid)
    assert rms(learnt("baseline", grid, rows).apply(rows) - truth) < NOISE


@on_both_grids
@pytest.mark.parametrize("width", [1, 2, 3])
def test_despike_removes_spikes_wherever_they_fall_and_touches_little_else(grid, width):
    truth = peaks(grid) + noise(grid) + BACKGROUNDS["hump"](grid)
    spikes = np.zeros(truth.shape)
    for row, start in zip(spikes, np.linspace(0, len(grid) - width, CURVES).astype(int), strict=True):
        row[start : start + width] = [6, 9, 4][:width]
    result = learnt("despike", grid, truth + spikes).apply(truth + spikes)
    assert abs(result - truth).max() < 0.15
    assert np.count_nonzero((result != truth) & (spikes == 0)) <= 2


def test_despike_spares_a_sharp_peak_of_one_class_but_not_a_spike_on_it():
    grid = GRIDS["even"]
    truth = peaks(grid) + noise(grid)
    truth[::4, 250] += 0.5
    step = learnt("despike", grid, truth)
    np.testing.assert_array_equal(step.apply(7 * truth), 7 * truth)
    spiked = truth + 10 * (np.arange(len(grid)) == 250)
    assert abs(step.apply(spiked)[:, 250]).max() < 0.05


def test_despike_spares_a_narrow_peak_that_training_never_showed():
    grid = GRIDS["even"]
    rows = peaks(grid) + noise(grid)
    new = rows + 3 * np.exp(-(((np.arange(len(grid)) - 250 - each(0, 1)) / 1.5) ** 2) / 2)
    np.testing.assert_array_equal(learnt("despike", grid, rows).apply(new), new)


MOVES = {
    "shift": each(-0.05, 0.05),
    "stretch": each(-0.02, 0.02) + each(-0.05, 0.05, 3) * (CENTRES - 0.5),
    "each peak its own way": each(-0.012, 0.012, columns=len(CENTRES)),
    "none": np.zeros((CURVES, 1)),
}


@on_both_grids
@pytest.mark.parametrize("moves", MOVES.values(), ids=MOVES)
def test_register_puts_peaks_at_their_mean_places_and_keeps_their_heights(grid, moves):
    rows = peaks(grid, moves) + noise(grid, 0.003)
    result = learnt("register", grid, rows).apply(rows)
    assert rms(result - peaks(grid, moves.mean(axis=0))) < 0.012


def test_register_follows_a_shift_of_many_peak_widths_in_a_long_spectrum():
    grid, moves = np.linspace(0, 1, 6000), each(-0.04, 0.04)
    rows = peaks(grid, moves, 0.0005) + noise(grid, 0.003)
    assert rms(learnt("register", grid, rows).apply(rows) - peaks(grid, moves.mean(), 0.0005)) < 0.006


@pytest.mark.parametrize("kind", STEPS)
def test_neither_units_nor_the_batch_change_a_result(kind):
    grid = GRIDS["uneven"]
    rows = messy(grid)
    step = learnt(kind, grid, rows)
    result = step.apply(rows)
    np.testing.assert_array_equal(np.vstack([step.apply(row[None]) for row in rows]), result)
    converted = learnt(kind, 400 + 3000 * grid, 1e-9 * rows).apply(1e-9 * rows)
    np.testing.assert_allclose(converted / (1.0 if kind == "normalize" else 1e-9), result, atol=1e-6)


@pytest.mark.parametrize("points", [2, 3, 4, 8, 9, 20])
@pytest.mark.parametrize("kind", STEPS)
def test_tiny_and_flat_curves_stay_finite_and_no_larger(kind, points):
    grid = np.linspace(0, 1, points) ** 2
    for rows in (each(1, 2, columns=points), np.ones((CURVES, points)), np.zeros((2, points))):
        with np.errstate(all="raise", under="ignore"):
            assert abs(learnt(kind, grid, rows).apply(rows)).max() < 3


def test_a_stored_model_repeats_the_steps():
    grid = GRIDS["uneven"]
    curves = on_grid(messy(grid), grid, np.arange(CURVES) % 2)
    model = engine.fit(curves, engine.Settings(family="lda", preprocess=["despike", *STEPS]))
    again = engine.decode_model(engine.encode_model(model))
    np.testing.assert_array_equal(again.preparation.apply(curves).values, model.preparation.apply(curves).values)
