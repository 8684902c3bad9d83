"""Spectra whose band at 0.3 grows with a measured value, beside a band and a slope that have nothing to do with it."""

import numpy as np

from curvewise import engine

GRID = np.linspace(0, 1, 40)


def spectra(n_curves, seed=0, noise=0.3):
    """The curves, and values from about 10 to 30 that were measured with this much error."""
    rng = np.random.default_rng(seed)
    true = rng.uniform(10, 30, n_curves)
    bands = np.exp(-(((GRID - np.array([[0.3], [0.5]])) / 0.1) ** 2))
    curves = np.column_stack([true / 20, rng.uniform(0, 2, n_curves)]) @ bands + rng.normal(size=(n_curves, 1)) * GRID
    return curves + rng.normal(0, 0.002, curves.shape), (true + rng.normal(0, noise, n_curves)).round(3)


def measured_set(curves, values=None, **more):
    channels = {engine.SOLE_CHANNEL: engine.GridCurves(curves, GRID)}
    return engine.CurveSet(channels, measured=None if values is None else list(map(float, values)), **more)


def fit_measured(curves, values, settings=None, **more):
    quick = {"members": ["lda"]} if "family" not in (settings or {}) else {}
    return engine.fit(measured_set(curves, values, **more), engine.Settings.model_validate(quick | (settings or {})))
