"""What tells one regression family from another."""

from typing import Protocol

import numpy as np

from curvewise.engine.arrays import Array, Singles
from curvewise.engine.samplers.target import Likelihood


class Link(Likelihood, Protocol):
    @property
    def name(self) -> str: ...

    @staticmethod
    def probabilities(eta: Singles, cutpoints: Singles, out: Singles) -> None:
        """A kernel that fills `out` (curves, classes, draws) from `eta` (curves, predictors, draws).

        `cutpoints` has shape (classes − 1, draws) if the classes are ordered. `draws` is a whole number of lanes.
        """


def cutpoints_from(log_gaps: Array) -> Array:
    """γ₁ = 0, γ₂, … along the last axis."""
    return np.concatenate([np.zeros((*log_gaps.shape[:-1], 1)), np.exp(np.minimum(log_gaps, 60)).cumsum(axis=-1)], -1)
