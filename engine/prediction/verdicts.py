"""Whether to act on a label: `accepted`, `uncertain`, or `unknown` for a curve of none of the classes."""

from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector

Verdict: TypeAlias = Literal["accepted", "uncertain", "unknown"]

VERDICTS: tuple[Verdict, ...] = ("uncertain", "accepted", "unknown")
MOST_UNKNOWN = 0.05
LEAST_MARGIN = 0.2
"""A label must lead the next class by this much."""
OWN_CLAIM = 10
"""The model's own estimate of its error counts as this many held-out samples, so that a lucky few prove nothing."""


def unknown_rate(level: float) -> float:
    """The share of ordinary curves that are called `unknown`."""
    return min(1 - level, MOST_UNKNOWN)


def confidence(probabilities: Matrix, labels: Indices) -> Vector:
    """Each label's probability, or 0 where it is in a near tie."""
    own = probabilities[np.arange(len(labels)), labels]
    rivals = (probabilities > (own - LEAST_MARGIN)[:, None]).sum(axis=1) - 1
    return own * (rivals == 0)


def acceptance_threshold(probabilities: Matrix, truth: Indices, weights: Vector, level: float) -> float:
    """The least confidence such that held-out curves at or above it are wrong at a rate of at most 1 − level.

    That rate is (mistakes + OWN_CLAIM × mean(1 − confidence)) / (samples + OWN_CLAIM). `weights` turn counts of
    curves into counts of samples. The threshold is infinite if none will do.
    """
    labels = probabilities.argmax(axis=1)
    sureness = confidence(probabilities, labels)
    order = np.argsort(-sureness, kind="stable")
    order = order[(sureness[order] > 0) & (weights[order] > 0)]
    if not len(order):
        return np.inf
    sureness, wrong, weights = sureness[order], (labels != truth)[order], weights[order]
    samples = np.cumsum(weights)
    claimed = np.cumsum(weights * (1 - sureness)) / samples
    rates = (np.cumsum(weights * wrong) + OWN_CLAIM * claimed) / (samples + OWN_CLAIM)
    # A threshold cannot fall between curves that are equally sure.
    passing = np.flatnonzero((rates <= 1 - level) & np.append(np.diff(sureness) < 0, True))
    if not len(passing):
        return np.inf
    # Where even the least sure held-out curve passed, the model's own word is taken down to the level.
    return float(min(sureness[-1], level) if passing[-1] == len(order) - 1 else sureness[passing[-1]])


def name_verdicts(sure: Array, unknown: Array) -> list[Verdict]:
    return [VERDICTS[code] for code in np.where(unknown, 2, sure).tolist()]
