"""Weights and a temperature that maximise the log score of held-out predictions."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Indices, Matrix, Vector


@dataclass(frozen=True)
class Stack:
    weights: Vector
    temperature: float
    held_out: Matrix


def stack(held_out: Array, labels: Indices, folds: Indices) -> Stack:
    """`held_out` has shape (candidates, curves, classes)."""
    truth = held_out[:, np.arange(len(labels)), labels] + 1e-12
    pooled = np.empty(held_out.shape[1:])
    for fold in np.unique(folds):
        inside = folds == fold
        pooled[inside] = np.tensordot(_weights(truth[:, ~inside]), held_out[:, inside], 1)
    return Stack(_weights(truth), 1.0, pooled)


def _weights(truth: Matrix) -> Vector:
    weights = np.full(len(truth), 1 / len(truth))
    for _ in range(200):
        weights = (weights * (truth / (weights @ truth)).sum(axis=1) + 1) / sum(truth.shape)
    return weights / weights.sum()
