"""The weights and temperature of a pool, chosen to maximise the log score of held-out predictions."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.families.machinery.pooling import FLOOR
from curvewise.engine.families.machinery.scores import normalised, smoothed_targets

CONCENTRATION = 0.5
"""The weights have a Dirichlet(1 + this) prior. With few curves it keeps them near equal, which predicts better."""
TEMPERATURE_SD = 0.1
"""Of the normal prior on log temperature."""
NEGLIGIBLE = 0.04


@dataclass(frozen=True)
class Stack:
    """A negligible weight is exactly 0. Each fold of `held_out` is pooled with weights from the other folds."""

    weights: Vector
    temperature: float
    held_out: Matrix


def stack(held_out: Array, labels: Indices, folds: Indices) -> Stack:
    """`held_out` holds each candidate's probabilities, (candidates, curves, classes)."""
    if len(held_out) == 1:
        return Stack(np.ones(1), 1.0, held_out[0])
    logs, targets = np.log(held_out + FLOOR), smoothed_targets(labels, held_out.shape[2])
    pooled = np.empty(held_out.shape[1:])
    for fold in np.unique(folds):
        rest = folds != fold
        pooled[~rest] = normalised(np.tensordot(_pruned_powers(logs[:, rest], targets[rest]), logs[:, ~rest], 1))
    powers = _pruned_powers(logs, targets)
    return Stack(powers / powers.sum(), float(1 / powers.sum()), pooled)


def _pruned_powers(logs: Array, targets: Matrix) -> Vector:
    powers = _powers(logs, targets)
    kept = powers >= NEGLIGIBLE * powers.sum()
    if not kept.all():
        powers[kept], powers[~kept] = _powers(logs[kept], targets), 0.0
    return powers


def _powers(logs: Array, targets: Matrix) -> Vector:
    """Weights over temperature, at the posterior mode."""
    from scipy.optimize import minimize  # Slow to import, and a server that only predicts never needs it.

    flat = logs.reshape(len(logs), -1)
    own = flat @ targets.ravel()

    def loss(log_powers: Vector) -> tuple[float, Vector]:
        powers = np.exp(log_powers)
        weights, log_sum = powers / powers.sum(), np.log(powers.sum())
        scores = (powers @ flat).reshape(targets.shape)
        best = scores.max(axis=1, keepdims=True)
        odds = np.exp(scores - best)
        normalisers = odds.sum(axis=1, keepdims=True)
        value = powers @ own - (best + np.log(normalisers)).sum()
        value += CONCENTRATION * np.log(weights).sum() - (log_sum / TEMPERATURE_SD) ** 2 / 2
        slope = powers * (own - flat @ (odds / normalisers).ravel())
        slope += CONCENTRATION * (1 - len(powers) * weights) - weights * log_sum / TEMPERATURE_SD**2
        return -value, -slope

    start = np.full(len(logs), -np.log(len(logs)))
    return np.exp(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-12, 3)] * len(logs)).x)
