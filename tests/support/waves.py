"""Small labelled curve sets for fitting the engine directly."""

import numpy as np

from curvewise import engine


def waves(n_curves, seed=0, n_classes=3, n_points=30, signal=1.0):
    """Values and labels. Classes differ in the mean amplitudes of six sine waves, and overlap."""
    rng, orders = np.random.default_rng(seed), np.arange(1, 7)
    labels = np.arange(n_curves) % n_classes
    means = signal * np.random.default_rng(99).normal(size=(n_classes, len(orders)))
    shapes = np.sin(np.pi * np.outer(orders, (np.arange(n_points) + 0.5) / n_points))
    amplitudes = means[labels] + rng.normal(size=(n_curves, len(orders)))
    return amplitudes @ shapes + 0.1 * rng.normal(size=(n_curves, n_points)), labels


def curve_set(values, labels=None, grid=None, **fields):
    labels = None if labels is None else np.asarray(labels).tolist()
    return engine.CurveSet({engine.SOLE_CHANNEL: engine.GridCurves(values, grid)}, labels=labels, **fields)


def fitted(curves, family, executor=None, **settings):
    return engine.fit(curves, engine.Settings.model_validate({"family": family, **settings}), executor)
