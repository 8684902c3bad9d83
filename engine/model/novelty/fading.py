"""Probabilities fade towards equality for a curve far from the training curves, where no member has been tested."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Vector

ORDINARY_SHARE = 0.9
RATE = 0.25


@dataclass(frozen=True)
class Fading:
    """Probabilities are raised to the power 1 / (1 + `rate` × how far the novelty score lies beyond `onset`)."""

    onset: float = 0.0
    rate: float = 0.0

    def __post_init__(self) -> None:
        if self.rate < 0:
            raise ValueError("the rate of fading cannot be negative")

    @classmethod
    def learn(cls, held_out_scores: Vector) -> "Fading":
        return cls(float(np.quantile(held_out_scores, ORDINARY_SHARE)), RATE)

    def apply(self, probabilities: Array, scores: Vector) -> None:
        """In place. Curves lie along the first axis, and classes along the second."""
        if self.rate and len(rows := np.flatnonzero(scores > self.onset)):
            powers = (1 / (1 + self.rate * (scores[rows] - self.onset))).astype(probabilities.dtype)
            faded = probabilities[rows] ** powers.reshape(-1, *[1] * (probabilities.ndim - 1))
            probabilities[rows] = faded / faded.sum(axis=1, keepdims=True)
