"""Which parts of a curve a model relies on: their mean credit, over exemplars paired with those of other classes."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Vector
from curvewise.engine.model.model import Model
from curvewise.engine.prediction.credits import Parts, shape_distances

MOST_NUDGED = 4000
"""Curves that are classified in all. A count, not a time, so that the answer is the same on every call."""
MOST_NUDGED_VALUES = 20_000_000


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
    chosen = np.random.RandomState(0).permutation(len(rows))[: affordable if model.members else 0]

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
