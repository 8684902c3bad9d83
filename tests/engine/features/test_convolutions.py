from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from curvewise import engine
from curvewise.engine.curves.layout import ChannelGrid, Layout
from curvewise.engine.features.convolutions import Banks
from curvewise.engine.features.series import Resampling
from curvewise.engine.features.shapelets import FLAT, KEEPS_LEVEL, Shapelets
from curvewise.engine.features.signals import Signals
from curvewise.engine.numerics.quantization import Quantized
from tests.support.waves import curve_set, fitted

VALUES = np.random.default_rng(0).normal(size=(5, 120)).cumsum(axis=1)


def layout_of(*lengths):
    return Layout(tuple(ChannelGrid(str(index), np.arange(float(n))) for index, n in enumerate(lengths)))


def signals_of(lags, widths, rectified=False):
    panel = Resampling.learn(VALUES, layout_of(60, 60), 60)
    return Signals.draw(panel, np.array(lags), np.array(widths), rectified, VALUES, np.random.default_rng(0))


def test_resampling_averages_a_long_channel_and_repeats_a_short_one():
    long, short = VALUES[:, :100], VALUES[:, 100:110]
    panel = Resampling.learn(VALUES, layout_of(100, 10), 20).apply(VALUES)
    assert panel[:, 0] == pytest.approx((long.reshape(5, 20, 5).mean(axis=2) - long.mean()) / long.std())
    assert panel[:, 1] == pytest.approx((short.repeat(2, axis=1) - short.mean()) / short.std())


@pytest.mark.parametrize(("lag", "width", "rectified"), [(0, 1, False), (0, 4, False), (3, 5, True), (1, 60, False)])
def test_signals_are_running_means_of_changes_in_a_mixture(lag, width, rectified):
    signals = signals_of([lag], [width], rectified)
    mixed = signals.mixes[0] @ signals.panel.apply(VALUES)
    changes = np.pad(mixed[:, lag:] - mixed[:, :-lag], ((0, 0), (0, lag))) if lag else mixed
    changes = abs(changes) if rectified else changes
    means = [changes[:, max(t - width // 2, 0) : t - width // 2 + width].mean(axis=1) for t in range(60)]
    assert signals.apply(VALUES)[:, 0] == pytest.approx(np.transpose(means), abs=1e-5)


def test_with_a_floor_responses_are_divided_by_their_windows_spread():
    signals = signals_of([0, 0], [6, 6])
    banks = Banks.draw(signals, np.array([3, 3]), 0.01, VALUES, np.random.default_rng(0))
    windows = sliding_window_view(signals.apply(VALUES)[:, 1], 25, axis=1)[:, ::2, ::3]
    filters = banks.patterns[1] - banks.patterns[1].mean(axis=0)
    responses = windows @ (4 * filters / np.linalg.norm(filters, axis=0))
    responses /= np.sqrt(windows.var(axis=2, keepdims=True) + banks.floors[1])
    expected = (responses[:, :, None] > banks.thresholds[1]).sum(axis=1)
    assert np.array_equal(banks.apply(VALUES).reshape(5, 2, 6, 16)[:, 1, :4], expected)


def test_shapelets_measure_plain_distances_and_match_their_own_curves():
    rng, dilations, signals = np.random.default_rng(0), np.array([1, 4]), signals_of([0] * 4, [1] * 4)
    sources = rng.integers(5, size=(2, 16))
    shapelets = Shapelets.draw(signals, dilations, VALUES, sources, rng)
    measured = shapelets.apply(VALUES).reshape(5, 2, 2, 16)
    for bank, dilation in enumerate(dilations):
        pair = signals.apply(VALUES)[:, 2 * bank : 2 * bank + 2]
        windows = np.concatenate(sliding_window_view(pair, 8 * dilation + 1, axis=2)[..., ::dilation].swapaxes(0, 1), 2)
        if bank % KEEPS_LEVEL:
            windows = (windows - windows.mean(2, keepdims=True)) / np.sqrt(windows.var(2, keepdims=True) + FLAT)
        squares = np.square(windows[..., None] - shapelets.shapes.values[bank].reshape(18, 16)).sum(axis=2)
        nearness = np.maximum(shapelets.radii[bank] - squares, 0).sum(axis=1)
        assert measured[:, bank] ** 2 == pytest.approx(np.stack([squares.min(axis=1), nearness], 1), rel=1e-4, abs=1e-4)
        assert measured[sources[bank], bank, 0, np.arange(16)].max() < 1e-3


def test_shapes_that_would_be_read_out_of_bounds_are_refused():
    rng, signals = np.random.default_rng(0), signals_of([0, 0], [1, 1])
    banks = Banks.draw(signals, np.array([1, 2]), 0.0, VALUES, rng)
    shapelets = Shapelets.draw(signals, np.array([1, 2]), VALUES, np.zeros((2, 16), int), rng)
    for valid, damage in [
        (signals, {"lags": np.array([0, 61])}),
        (signals, {"widths": np.array([0, 1])}),
        (signals, {"mixes": signals.mixes[:, :1]}),
        (signals.panel, {"length": 61}),
        (banks, {"dilations": np.array([1, 61])}),
        (banks, {"margins": np.array([0, -1])}),
        (shapelets, {"dilations": np.array([1, -1])}),
        (shapelets, {"shapes": Quantized.of(np.ones((2, 10)))}),
    ]:
        with pytest.raises(ValueError, match=r"must"):
            replace(valid, **damage)


@pytest.mark.parametrize("family", ["shape", "shapelet"])
def test_a_class_that_lies_only_in_how_two_channels_move_together(family):
    def sample(seed):
        rng, labels = np.random.default_rng(seed), np.arange(60) % 2
        first = rng.normal(size=(60, 50))
        second = first * (2 * labels[:, None] - 1) + 0.3 * rng.normal(size=(60, 50))
        return replace(
            curve_set(first, labels), channels={"a": engine.GridCurves(first), "b": engine.GridCurves(second)}
        )

    assert engine.evaluate(fitted(sample(0), family), sample(1)).error < 0.05
