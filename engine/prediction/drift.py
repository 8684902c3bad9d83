"""Whether a whole batch has moved away from the training curves."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaln

from curvewise.engine.arrays import Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import number_names
from curvewise.engine.model.model import Model
from curvewise.engine.notices import Notice

RATE = 0.05
LEAST_SHARE = 0.3
"""In a large batch even a slight excess is beyond chance, but it is no reason to distrust the answers."""
SIGNIFICANCE = 0.001


def drift_warnings(model: Model, scores: Vector, groups: Sequence[Label] | None) -> tuple[Notice, ...]:
    if len(scores) < 2:
        return ()
    unusual = model.novelty.is_unknown(scores, RATE)
    if (share := unusual.mean()) < LEAST_SHARE:
        return ()
    # Replicates are unusual together, so a sample counts once.
    n_samples = len(scores) if groups is None else len(number_names(groups)[0])
    if _chance_of(round(share * n_samples), n_samples, model.n_samples) > SIGNIFICANCE:
        return ()
    detail = (
        f"{unusual.sum():,} of these {len(scores):,} curves are unlike the training curves, where about {RATE:.0%} "
        "would be by chance. Either they are foreign material, or the instrument, the method or the preparation has "
        "changed. To tell which, measure a known sample in the same way: if it is unknown too, the measurement is "
        "the cause."
    )
    return (Notice("drift", detail),)


def _chance_of(count: int, n_new: int, n_training: int) -> float:
    """That `count` or more ordinary curves are unusual.

    The threshold is the a-th highest of n held-out scores, so the share beyond it is Beta(a, n + 1 − a), and the
    count is beta-binomial.
    """
    a = max(int(RATE * (n_training + 1)), 1)
    b, counts = n_training + 1 - a, np.arange(count, n_new + 1)
    log_ways = -np.log(n_new + 1) - betaln(counts + 1, n_new - counts + 1)
    return float(np.exp(log_ways + betaln(counts + a, n_new - counts + b) - betaln(a, b)).sum())
