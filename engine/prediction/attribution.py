"""Attribution: what each part of a curve does to the log odds of two classes, in any family.

From halfway between two curves, one part at a time is nudged towards either, and is credited with how far the log
odds move. For a linear model the credits add up to the whole difference in log odds. Exchanging parts outright would
give curves far from any real spectrum, where probabilities saturate and every part seems vital.

A model's reliance on a part is its mean credit, over exemplars paired with those of other classes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import convolve1d

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.model.model import Model

STRETCHES_IN_ALL = 60
MOST_STRETCHES = 30
LEAST_POINTS = 2
NUDGE = 0.05
LEAST_PROBABILITY = 1e-12

MOST_NUDGED = 4000
"""Curves that are classified in all. A count, not a time, so that the answer is the same on every call."""
MOST_NUDGED_VALUES = 20_000_000
ENOUGH_PAIRS, ENOUGH_VALUES = 16, 1_000_000
"""Past both, more pairs cost a reader of the report more time than they add precision."""


@dataclass(frozen=True)
class Parts:
    """Each channel's stretches and its level, then the covariates. Stretch i runs from `edges[i]` to `edges[i + 1]`."""

    layout: Layout
    edges: list[Vector]
    windows: list[Matrix]

    @classmethod
    def of(cls, layout: Layout) -> "Parts":
        edges = [_edges(channel.grid, len(layout.channels)) for channel in layout.channels]
        windows = [_windows(channel.grid, own) for channel, own in zip(layout.channels, edges, strict=True)]
        return cls(layout, edges, windows)

    def credits(self, model: Model, row: Vector, label: int, other: Vector, against: int) -> Vector:
        """For each part, how much having it as in `row`, not as in `other`, speaks for `label`."""
        changes = self._changes(row - other)
        nudged = (row + other) / 2 + NUDGE * np.vstack([changes, -changes])
        logs = np.log(np.maximum(model.posterior.classify(nudged, with_draws=False).mean, LEAST_PROBABILITY))
        towards, away = np.split(logs[:, label] - logs[:, against], 2)
        return towards - away

    def split(self, credits: Vector) -> tuple[list[Vector], list[float], Vector]:
        """The credits of each channel's stretches, of each channel's level, and of the covariates."""
        *channels, covariates = np.split(credits, np.cumsum([len(own) for own in self.edges]))
        # On smooth curves, neighbouring stretches get large credits of opposite sign that mean nothing apart.
        stretches = [convolve1d(own[:-1], [0.25, 0.5, 0.25]) for own in channels]
        return stretches, [float(own[-1]) for own in channels], covariates

    def _changes(self, gap: Vector) -> Matrix:
        """`gap` divided among the parts, (parts, columns)."""
        blocks = []
        for columns, own in zip(self.layout.channel_columns, self.windows, strict=True):
            # Baselines of spectra differ far more than their bands, and would otherwise swamp them.
            level = np.median(gap[columns])
            blocks.append(np.vstack([own * (gap[columns] - level), np.full(own.shape[1], level)]))
        return block_diag(*blocks, np.diag(gap[self.layout.covariate_columns]))


def shape_distances(row: Vector, others: Matrix, layout: Layout) -> Vector:
    """Squared, with levels left out and each channel counting alike."""
    distances = np.zeros(len(others))
    for columns in layout.channel_columns:
        squares = (others[:, columns] - row[columns]).var(axis=1)
        distances += squares / (squares.mean() or 1)
    return distances


def _edges(grid: Vector, n_channels: int) -> Vector:
    """Stretches with equal numbers of points."""
    count = max(1, min(MOST_STRETCHES, STRETCHES_IN_ALL // n_channels, len(grid) // LEAST_POINTS))
    return np.quantile(grid, np.linspace(0, 1, count + 1))


def _windows(grid: Vector, edges: Vector) -> Matrix:
    """Weights (stretches, points) that sum to 1 at each point. They taper, as a step would be a feature in itself."""
    centres = (edges[:-1] + edges[1:]) / 2
    return np.array([np.sin(np.pi / 2 * np.interp(grid, centres, peak)) ** 2 for peak in np.eye(len(centres))])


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


def explain(model: Model) -> Explanation:
    """A model of one class has no other to tell it from, so every part's reliance is 0."""
    layout, rows, labels = model.preparation.layout, model.exemplar_rows, model.exemplar_labels
    parts = Parts.of(layout)
    n_parts = sum(map(len, parts.edges)) + len(layout.covariates)
    affordable = max(min(MOST_NUDGED, MOST_NUDGED_VALUES // layout.width) // (2 * n_parts), 1)
    enough = max(ENOUGH_PAIRS, ENOUGH_VALUES // layout.width // (2 * n_parts))
    chosen = np.random.RandomState(0).permutation(len(rows))[: min(affordable, enough) if model.members else 0]

    total = np.zeros(n_parts)
    for index in chosen:
        # The nearest curve in shape keeps the halfway point among the curves that the model knows.
        distances = shape_distances(rows[index], rows, layout)
        partner = np.where(labels == labels[index], np.inf, distances).argmin()
        total += parts.credits(model, rows[index], labels[index], rows[partner], labels[partner])

    stretches, levels, covariates = parts.split(total)
    most = max(np.concatenate([*stretches, levels, covariates]).max(), 0) or 1
    channels = (
        ChannelReliance(edges, np.maximum(own, 0) / most, max(level, 0) / most)
        for edges, own, level in zip(parts.edges, stretches, levels, strict=True)
    )
    return Explanation(tuple(channels), np.maximum(covariates, 0) / most, len(chosen))
