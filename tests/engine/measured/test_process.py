"""The Gaussian processes on a measured value."""

import numpy as np
import pytest

from curvewise import engine
from curvewise.engine.measured import process
from tests.support.measured import fit_measured, measured_set, spectra


@pytest.mark.parametrize("groups", [None, np.arange(30) // 3])
def test_a_process_and_its_held_out_predictions_match_kriging_refitted_each_time(groups, monkeypatch):
    monkeypatch.setattr(process, "NOISE_RATIOS", np.array([1e-3]))
    curves, values = spectra(30)
    curves, none = curves[:, None].astype(np.float32), np.empty((30, 0))
    [[_, matern]] = process.fit_view(process.View(0, False, False), curves, none, np.arange(30), [values], groups)

    points = curves[:, 0].astype(float)
    reach = matern.process.rate * np.linalg.norm(points[:, None] - points, axis=2) / np.sqrt(points.var(axis=0).sum())
    kernel = (1 + reach + reach**2 / 3) * np.exp(-reach)
    noisy = kernel + 1e-3 * (1 - kernel.mean()) * np.eye(30)

    def kriging(rows):
        bordered = np.pad(noisy[np.ix_(rows, rows)], (0, 1), constant_values=1)
        bordered[-1, -1] = 0
        solution = np.linalg.solve(bordered, np.append(values[rows], 0))
        return kernel[:, rows] @ solution[:-1] + solution[-1]

    units = np.arange(30) if groups is None else groups
    assert kernel @ matern.process.coefficients + matern.process.offset == pytest.approx(kriging(units >= 0))
    assert matern.held_out == pytest.approx([kriging(units != units[i])[i] for i in range(30)], rel=1e-5)


@pytest.mark.parametrize("most_inducing", [512, 40])
def test_estimates_are_as_good_as_the_reference_allows_and_their_intervals_hold(most_inducing, monkeypatch):
    monkeypatch.setattr(process, "MOST_INDUCING", most_inducing)
    model = fit_measured(*spectra(100))
    tested, validated = engine.evaluate(model, measured_set(*spectra(500, 1))).estimate, engine.validate(model).estimate
    assert 0.27 < tested.rmse < 0.36
    assert 0.92 < tested.coverage < 0.99
    assert validated.rmse == pytest.approx(tested.rmse, rel=0.2)


def test_a_value_whose_errors_grow_with_it_gets_intervals_that_grow_too():
    curves, values = spectra(100, noise=1.0)
    model = fit_measured(curves, np.exp(values / 7))
    estimates = engine.predict(model, measured_set(curves[np.argsort(values)[[5, -5]]])).estimates
    low, high = estimates[:, 2] - estimates[:, 1]
    assert high > 2 * low
