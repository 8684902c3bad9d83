import numpy as np
import pytest

from curvewise.engine.curves.covariance import from_complete, from_gaps, from_sparse
from curvewise.engine.curves.imputation import Population
from curvewise.engine.curves.observations import Observations
from tests.support.curve_sets import GRID, on_grid, smooth_curves, thinned, with_gaps


def points_of(curves):
    return Observations.of(curves.channels[""])


def covariance_of(population):
    steps = np.arange(len(population.grid))
    remainder = np.outer(population.spread, population.spread) * np.exp(-population.decay * abs(steps[:, None] - steps))
    return population.loadings @ population.loadings.T + (0 if population.sparse else remainder)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_curve_is_completed_as_by_the_dense_normal_formula(sparse):
    rng, grid = np.random.default_rng(0), np.cumsum(np.linspace(1.0, 3.0, 12))
    population = Population(
        grid, rng.normal(size=12), rng.normal(size=(12, 3)), rng.uniform(0.5, 1.0, 12), np.ones(3), 0.3, sparse
    )
    seen, row = np.array([2, 3, 7, 9]), np.full(12, np.nan)
    row[seen] = rng.normal(size=4)
    covariance = covariance_of(population)
    observed = covariance[np.ix_(seen, seen)] + sparse * np.diag(population.spread[seen] ** 2)
    gain = covariance[:, seen] @ np.linalg.inv(observed)
    mean, spread = population.mean + gain @ (row - population.mean)[seen], covariance - gain @ covariance[seen]

    np.testing.assert_allclose(population.expect(points_of(on_grid([row], grid)))[0][0], mean, atol=1e-10)
    draws = population.draw(points_of(on_grid(np.tile(row, (40_000, 1)), grid)), rng)
    np.testing.assert_allclose(np.cov(draws.T), spread, atol=5 * spread.max() * np.sqrt(2 / len(draws)))
    np.testing.assert_allclose(population.impute(points_of(on_grid([row], grid)), 0).mean(axis=0), mean, atol=1e-10)


def test_gaps_hardly_change_the_estimated_covariance():
    values, _ = smooth_curves(150)
    estimate = from_gaps(GRID, points_of(on_grid(with_gaps(values, 0.4))))
    np.testing.assert_allclose(estimate.mean, values.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(covariance_of(estimate), np.cov(values.T), atol=0.03)


def test_sparse_curves_give_the_mean_covariance_and_noise():
    values, _ = smooth_curves(1500, separation=0.0, noise=0.0)
    points = points_of(thinned(values, [4] * len(values)))
    noise = 0.3 * np.random.default_rng(1).standard_normal(len(points.values))
    estimate, true = (
        from_sparse(GRID, Observations(points.positions, points.values + noise, points.offsets)),
        np.cov(values.T),
    )
    assert np.abs(estimate.mean - values.mean(axis=0)).max() < 0.2
    assert np.linalg.norm(covariance_of(estimate) - true) < 0.1 * np.linalg.norm(true)
    assert estimate.spread[0] == pytest.approx(0.3, rel=0.15)


def test_imputations_cover_the_truth_at_about_their_stated_rate():
    values, _ = smooth_curves(400, noise=0.1)
    population, hidden = from_complete(GRID, values[:200]), values[200:].copy()
    hidden[:, 25:] = np.nan
    points = points_of(on_grid(hidden))
    versions = np.array([population.impute(points.select(np.array([i])), 0) for i in range(200)])
    errors = (values[200:] - versions.mean(axis=1))[:, 25:] / versions.std(axis=1)[:, 25:]
    assert 0.85 < np.mean(np.abs(errors) < 1.96) < 0.99
