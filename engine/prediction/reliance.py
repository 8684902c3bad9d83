"""Which parts of a curve a model relies on, whatever its family.

Each exemplar is paired with the most similar exemplar of another class. From halfway between them, one part at a
time is nudged towards the partner's, and is credited with how far the log odds move towards the partner's class. For
a linear model the credits add up to the whole difference in log odds. Exchanging parts outright would give curves far
from any real spectrum, where probabilities saturate and every part seems vital.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import convolve1d
from scipy.spatial.distance import cdist

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.model.model import Model

STRETCHES_IN_ALL = 60
MOST_STRETCHES = 30
LEAST_POINTS = 2
NUDGE = 0.05
LEAST_PROBABILITY = 1e-12


@dataclass(frozen=True)
class ChannelReliance:
    """Stretch i runs from `edges[i]` to `edges[i + 1]`. `level` is for the height of the curve as a whole."""

    edges: Vector
    stretches: Vector
    level: float


@dataclass(frozen=True)
class Explanation:
    """Reliance runs from 0 to 1, for the part that matters most. `covariates` has an entry for each column."""

    channels: tuple[ChannelReliance, ...]
    covariates: Vector
    n_curves: int


def explain(model: Model, seconds: float = 3.0) -> Explanation:
    """Uses as many exemplars as `seconds` allows, and at least one."""
    deadline = time.monotonic() + seconds
    layout, rows, labels = model.preparation.layout, model.exemplars, model.exemplar_labels
    edges = [_edges(channel.grid, len(layout.channels)) for channel in layout.channels]
    windows = [_windows(channel.grid, own) for channel, own in zip(layout.channels, edges, strict=True)]
    partners = _partners(rows, labels, layout)

    credits = []
    # In random order, so that stopping early favours no class.
    for index in np.random.default_rng(0).permutation(len(rows)):
        partner = partners[index]
        changes = _changes(rows[partner] - rows[index], layout, windows)
        nudged = (rows[index] + rows[partner]) / 2 + NUDGE * np.vstack([changes, -changes])
        towards, away = np.split(_log_odds(model, nudged, labels[partner], labels[index]), 2)
        credits.append(towards - away)
        if time.monotonic() > deadline:
            break

    *parts, covariates = np.split(np.mean(credits, axis=0), np.cumsum([len(own) for own in edges]))
    for part in parts:
        # On smooth curves, neighbouring stretches get large credits of opposite sign that mean nothing apart.
        part[:-1] = convolve1d(part[:-1], [0.25, 0.5, 0.25])
    most = max(np.concatenate([*parts, covariates]).max(), 0) or 1
    *parts, covariates = (np.maximum(part, 0) / most for part in (*parts, covariates))
    channels = (ChannelReliance(own, part[:-1], float(part[-1])) for own, part in zip(edges, parts, strict=True))
    return Explanation(tuple(channels), covariates, len(credits))


def _edges(grid: Vector, n_channels: int) -> Vector:
    """Stretches with equal numbers of points."""
    count = max(1, min(MOST_STRETCHES, STRETCHES_IN_ALL // n_channels, len(grid) // LEAST_POINTS))
    return np.quantile(grid, np.linspace(0, 1, count + 1))


def _windows(grid: Vector, edges: Vector) -> Matrix:
    """Weights (stretches, points) that sum to 1 at each point. They taper, as a step would be a feature in itself."""
    centres = (edges[:-1] + edges[1:]) / 2
    return np.array([np.sin(np.pi / 2 * np.interp(grid, centres, peak)) ** 2 for peak in np.eye(len(centres))])


def _partners(rows: Matrix, labels: Indices, layout: Layout) -> Indices:
    """The nearest curve in shape keeps the halfway point among the curves that the model knows."""
    distances = np.zeros((len(rows), len(rows)))
    for columns in layout.channel_columns:
        shapes = rows[:, columns] - rows[:, columns].mean(axis=1, keepdims=True)
        squares = cdist(shapes, shapes, "sqeuclidean")
        distances += squares / (squares.mean() or 1)
    return np.where(labels[:, None] == labels, np.inf, distances).argmin(axis=1)


def _changes(gap: Vector, layout: Layout, windows: list[Matrix]) -> Matrix:
    """(parts, columns): each channel's stretches and level, then the covariates."""
    blocks = []
    for columns, own in zip(layout.channel_columns, windows, strict=True):
        # Baselines of spectra differ far more than their bands, and would otherwise swamp them.
        level = np.median(gap[columns])
        blocks.append(np.vstack([own * (gap[columns] - level), np.full(own.shape[1], level)]))
    return block_diag(*blocks, np.diag(gap[layout.covariate_columns]))


def _log_odds(model: Model, rows: Matrix, of: int, against: int) -> Vector:
    logs = np.log(np.maximum(model.posterior.classify(rows, with_draws=False).mean, LEAST_PROBABILITY))
    return logs[:, of] - logs[:, against]
