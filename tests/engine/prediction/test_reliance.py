import itertools
import time

import numpy as np
import pytest

from curvewise.engine import CurveSet, GridCurves, Settings, explain, fit

GRID = np.linspace(400, 700, 96)
LABELS = np.arange(120) % 2


def noise(seed):
    return np.random.default_rng(seed).normal(size=(len(LABELS), len(GRID)))


def band(centre):
    return 3 * LABELS[:, None] * np.exp(-0.5 * ((GRID - centre) / 8) ** 2)


def explained(channels, family="lda", **covariates):
    on_grid = {name: GridCurves(values, GRID) for name, values in channels.items()}
    return explain(fit(CurveSet(on_grid, covariates, LABELS.tolist()), Settings(family=family)))


@pytest.mark.parametrize("family", ["lda", "logistic", "kernel"])
def test_only_the_band_that_differs_is_credited_however_baselines_vary(family):
    baselines = 5 * np.random.default_rng(1).normal(size=(len(LABELS), 1))
    (found,) = explained({"": noise(0) + band(606) + baselines}, family).channels
    centres = (found.edges[:-1] + found.edges[1:]) / 2
    assert found.edges[[0, -1]].tolist() == [400, 700]
    assert centres[found.stretches.argmax()] == pytest.approx(606, abs=7)
    assert found.stretches[abs(centres - 606) > 30].max() < 0.25


def test_a_difference_in_height_is_credited_to_the_level():
    (found,) = explained({"": noise(0) + LABELS[:, None]}).channels
    assert found.level == 1
    assert found.stretches.max() < 0.25


def test_a_channel_of_noise_gets_little():
    idle, telling = explained({"idle": noise(0), "telling": noise(1) + band(500)}).channels
    assert telling.stretches.max() == 1
    assert max(idle.level, *idle.stretches) < 0.25


def test_a_covariate_is_credited():
    age, shoe = noise(1).T[:2]
    found = explained({"": noise(0)}, "logistic", age=(age + 4 * LABELS).tolist(), shoe=shoe.tolist())
    assert found.covariates[0] == 1
    assert max(found.covariates[1], *found.channels[0].stretches) < 0.25


def test_it_is_the_same_however_slow_the_machine(monkeypatch):
    (first,) = explained({"": noise(0) + band(500)}).channels
    monkeypatch.setattr(time, "monotonic", itertools.count(step=1000).__next__)
    (second,) = explained({"": noise(0) + band(500)}).channels
    assert np.array_equal(first.stretches, second.stretches)
