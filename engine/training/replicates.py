"""Replicates that nobody marked, which put one sample on both sides of validation."""

import numpy as np

from curvewise.engine.curves.layout import Scaling
from curvewise.engine.ensemble.family import Training
from curvewise.engine.notices import Notice

MOST_CURVES = 600
"""Replicates are usually listed together, so the first curves are enough."""
MOST_REPLICATES = 5
GAP = 2.5
"""How many times as far the next curve must be as the last of a huddle."""


def replicate_warnings(training: Training) -> tuple[Notice, ...]:
    """Warn if most curves lie in tight huddles that are smaller than their classes."""
    labels = training.labels[:MOST_CURVES]
    if len(labels) < 2 * MOST_REPLICATES:
        return ()
    values = training.values[:MOST_CURVES]
    scaled = Scaling.learn(values, training.layout).apply(values)
    gram = scaled @ scaled.T
    squares = np.sort(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram, axis=1)[:, 1 : MOST_REPLICATES + 1]
    sizes = np.arange(2, MOST_REPLICATES + 1)
    ends = (squares[:, 1:] > GAP**2 * squares[:, :-1] + 1e-9) & (2 * sizes <= np.bincount(labels)[labels, None])
    shares = ends.mean(axis=0)
    if shares.max() <= 0.6:
        return ()
    detail = (
        f"Most curves come in nearly identical sets of {sizes[shares.argmax()]}. If those are replicates of "
        "one sample, validation is too hopeful: mark them with `groups`, or in a file with a `group` column."
    )
    return (Notice("possible_replicates", detail),)
