"""Small curve sets for the engine's tests."""

import numpy as np

from curvewise.engine import SOLE_CHANNEL, CurveSet, GridCurves, RaggedCurves

GRID = np.linspace(400.0, 800.0, 41)


def smooth_curves(n_curves, n_classes=3, grid=GRID, seed=0, separation=1.0, noise=0.02):
    """Values (curves, points) and class numbers. The same seed gives the same functions on any grid."""
    rng, codes = np.random.default_rng(seed), np.arange(n_curves) % n_classes
    scores = rng.standard_normal((n_curves, 5)) / [1.0, 1.0, 2.0, 3.0, 4.0]
    scores[:, 0] += 2 * separation * (codes - codes.mean())
    scores[:, 1] += separation * (codes % 2)
    waves = np.cos(np.outer(np.arange(1, 6), np.pi * (grid - 400.0) / 400.0))
    return 3.0 + scores @ waves + noise * rng.standard_normal((n_curves, len(grid))), codes


def on_grid(values, grid=GRID, labels=None, **extras):
    labels = labels.tolist() if isinstance(labels, np.ndarray) else labels
    return CurveSet({SOLE_CHANNEL: GridCurves(np.asarray(values, float), grid)}, labels=labels, **extras)


def ragged(values, positions=None, labels=None, **extras):
    offsets = np.cumsum([0, *map(len, values)])
    positions = None if positions is None else np.concatenate(positions).astype(float)
    labels = labels.tolist() if isinstance(labels, np.ndarray) else labels
    curves = RaggedCurves(np.concatenate(values).astype(float), offsets, positions)
    return CurveSet({SOLE_CHANNEL: curves}, labels=labels, **extras)


def with_gaps(values, share, seed=0):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def thinned(values, counts, labels=None, seed=0):
    """Each curve at a few positions of its own."""
    rng = np.random.default_rng(seed)
    positions = [np.sort(rng.uniform(GRID[0], GRID[-1], count)) for count in counts]
    return ragged([np.interp(t, GRID, row) for t, row in zip(positions, values, strict=True)], positions, labels)
