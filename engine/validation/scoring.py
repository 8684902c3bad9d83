"""How good class probabilities are, given the true classes."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Indices, Matrix

LEAST_PROBABILITY = 1e-15
"""Log loss counts a smaller probability as this one, so that it stays finite."""


@dataclass(frozen=True)
class Scores:
    """`confusion` has a row for each true class and a column for each predicted one."""

    error: float
    log_loss: float
    brier: float
    confusion: list[list[int]]


def score(probabilities: Matrix, labels: Indices, predicted: Indices) -> Scores:
    n_classes = probabilities.shape[1]
    truth = probabilities[np.arange(len(labels)), labels]
    confusion = np.bincount(labels * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)
    return Scores(
        error=float(np.mean(predicted != labels)),
        log_loss=float(np.abs(np.log(np.clip(truth, LEAST_PROBABILITY, 1))).mean()),
        brier=max(float(np.mean((probabilities**2).sum(axis=1) - 2 * truth + 1)), 0.0),
        confusion=confusion.tolist(),
    )
