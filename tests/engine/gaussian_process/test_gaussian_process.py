import numpy as np
import pytest
from scipy.signal import savgol_filter
from scipy.spatial.distance import cdist

from curvewise import engine
from curvewise.engine.curves.layout import ChannelGrid, Layout
from curvewise.engine.ensemble.family import Training
from curvewise.engine.families import kernel
from curvewise.engine.features.convolutions import Convolutions
from curvewise.engine.features.embeddings import WhitenedComponents, _summarise
from curvewise.engine.features.series import Filter, Series
from curvewise.engine.gaussian_process import ridge
from curvewise.engine.gaussian_process.classification import score_noise
from tests.support.waves import curve_set, fitted, waves


@pytest.mark.parametrize("n_features", [4, 60], ids=["primal", "dual"])
@pytest.mark.parametrize("folds", [None, np.arange(24) % 3], ids=["curves", "folds"])
def test_held_out_predictions_equal_refits(n_features, folds):
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(24, n_features)), rng.normal(size=(24, 2))
    model = ridge.Ridge.decompose(features - features.mean(axis=0))
    parts = np.arange(24) if folds is None else folds
    for noise, predictions in zip(model.noises, model.held_out(targets, folds), strict=True):
        for part in np.unique(parts):
            x, y = features - features[parts != part].mean(axis=0), targets[parts != part]
            slopes = np.linalg.solve(
                x[parts != part].T @ x[parts != part] + noise * np.eye(n_features), x[parts != part].T @ y
            )
            assert predictions[parts == part] == pytest.approx(
                x[parts == part] @ slopes + y.mean(axis=0), rel=1e-6, abs=1e-6
            )


def test_scores_and_their_spread_are_those_of_the_textbook_process(monkeypatch):
    monkeypatch.setattr(kernel, "RATES", (rate := 1.8,))
    monkeypatch.setattr(ridge, "NOISE_LEVELS", np.array([0.3]))
    values, labels = waves(60, n_classes=2)
    new = np.vstack([values[:4], waves(4, seed=1)[0], 5 * values[:2]])
    training = Training(values, Layout((ChannelGrid("", np.arange(30.0)),)), labels, 2, np.arange(60) % 5)
    noise = score_noise(2, np.random.default_rng(0))
    seeds = np.random.SeedSequence(0).spawn(60)
    fits = [kernel.fit_view(training, WhitenedComponents.learn, noise, seed).member.posterior for seed in seeds]

    points = fits[0].features.embedding.apply(np.vstack([values, new]))
    reach = rate * cdist(points, points)
    prior = (1 + reach) * np.exp(-reach)
    nugget = 0.3 * (1 - prior[:60, :60].mean())
    prior += 1e5  # A flat intercept.
    gain = np.linalg.solve(prior[:60, :60] + nugget * np.eye(60), prior[:60, 60:])
    mean, variance = gain.T @ (2 * labels - 1), np.diag(prior[60:, 60:] - prior[60:, :60] @ gain)

    beliefs = [fit.classify(new, True) for fit in fits]
    odds = np.log(beliefs[0].mean[:, 1] / beliefs[0].mean[:, 0])
    assert odds / np.linalg.norm(odds) == pytest.approx(mean / np.linalg.norm(mean), abs=1e-4)
    spreads = np.mean([np.log(belief.draws[:, 1] / belief.draws[:, 0]).var(axis=1) for belief in beliefs], axis=0)
    inverse = np.linalg.inv(prior[:60, :60] + nugget * np.eye(60))
    amplitude = np.mean((inverse @ (2 * labels - 1)) ** 2 / np.diag(inverse))
    sharpness = np.linalg.norm(odds) / np.linalg.norm(mean)
    # 60 × 8 probes give a variance to within 6.5%, and each fit's random waves add a little.
    assert spreads == pytest.approx(sharpness**2 * amplitude * variance, rel=0.25)


def test_inducing_points_lose_little(monkeypatch):
    training, test = curve_set(*waves(300)), curve_set(*waves(1000, seed=1))
    exact = engine.evaluate(fitted(training, "kernel"), test).log_loss
    monkeypatch.setattr(kernel, "MOST_INDUCING", 80)
    assert engine.evaluate(fitted(training, "kernel"), test).log_loss == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("order", [1, 2])
def test_smoothed_derivatives_are_savitzky_golays(order):
    values = waves(3, n_points=100)[0]
    expected = savgol_filter(values, 9, order + 1, deriv=order)
    series = Series.learn(values, slice(0, 100), Filter(order, 0.09))
    assert series.apply(values) == pytest.approx(expected / expected.std(), abs=1e-5)


def test_a_long_channel_is_averaged_in_blocks():
    values = np.arange(1001.0)[None]
    expected = np.append(values[0, :1000].reshape(-1, 2).mean(axis=1), 1000) - 500
    assert Series.learn(values, slice(0, 1001), Filter()).apply(values)[0] == pytest.approx(expected / expected.std())


@pytest.mark.parametrize("n_points", [2, 9, 70])
def test_counts_are_those_of_plain_convolutions(n_points):
    values = waves(4, n_points=n_points)[0]
    series = Series.learn(values, slice(0, n_points), Filter())
    banks = Convolutions.draw(series, values, 6, np.random.default_rng(0))
    features = banks.apply(values).reshape(4, 6, -1, 16)
    for curve, bank in np.ndindex(4, 6):
        step, margin = banks.dilations[bank], banks.margins[bank]
        dilated, padded = np.zeros((16, 8 * step + 1)), np.pad(series.apply(values)[curve], 4 * step)
        dilated[:, ::step] = banks.filters[bank].T
        responses = np.array([np.correlate(padded, each)[margin : n_points - margin] for each in dilated]).T
        *counts, wins, losses = features[curve, bank]
        assert np.array_equal(counts, (responses[:, None] > banks.thresholds[bank]).sum(axis=0))
        won, lost = (abs(responses - best(responses, axis=1, keepdims=True)) < 1e-4 for best in (np.max, np.min))
        assert wins**2 == pytest.approx((won * responses.clip(0)).sum(axis=0), abs=0.01)
        assert losses**2 == pytest.approx(lost.sum(axis=0), abs=0.01)


def test_interval_summaries():
    series = np.random.default_rng(0).normal(size=(1, 8)).astype(np.float32)
    parts = [series[0, start:stop] for start, stop in [(0, 8), (0, 4), (2, 6), (4, 8)]]
    expected = [summary(part) for part in parts for summary in (np.mean, np.std, np.min, np.max)]
    assert _summarise(series, 2)[0] == pytest.approx(expected, abs=1e-6)


def test_shape_finds_a_pattern_wherever_it_lies():
    def bumps(n_curves, seed):
        rng, labels = np.random.default_rng(seed), np.arange(n_curves) % 2
        lag = np.arange(120) - rng.uniform(15, 105, (n_curves, 1))
        return curve_set(np.sin(lag * (0.6 + 0.6 * labels[:, None])) * np.exp(-((lag / 6) ** 2)), labels)

    errors = {name: engine.evaluate(fitted(bumps(30, 0), name), bumps(300, 1)).error for name in ("shape", "lda")}
    assert errors["shape"] < 0.02
    assert errors["lda"] > 0.3
