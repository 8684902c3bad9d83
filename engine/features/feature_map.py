"""What a feature map provides, and two steps that many share: bounding features, and appending covariates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Protocol

import numpy as np

from curvewise.engine.arrays import Array, Halves, Matrix, Singles
from curvewise.engine.curves.layout import FAR
from curvewise.engine.stored import Axes, stored

REACH = 2.0
"""A measure levels off at about this many standard deviations from its mean."""
RESOLUTION = 1e-3
"""A measure that varies by less than this share of its size is mostly rounding, and is not magnified."""
LARGEST_HALF = float(np.finfo(np.float16).max)


class Features(Protocol):
    def apply(self, values: Matrix) -> Array:
        """Shape (curves, features). Each row depends on its own curve alone."""


def with_covariates(features: Array, values: Matrix, n_covariates: int) -> Singles:
    """Appends the last columns of `values`. Beside features of total variance 1, even many weigh less than a curve."""
    if n_covariates:
        covariates = np.clip(values[:, -n_covariates:], -FAR, FAR) / np.sqrt(n_covariates + 2)
        return np.concatenate([features, covariates], axis=1, dtype=np.float32)
    return features.astype(np.float32, copy=False)


@stored("squashed")
@dataclass(frozen=True)
class Squashed:
    """tanh((measure − centre) · factor), so that no rare measure can outweigh the rest. Covariates follow."""

    measures: Features
    centres: Annotated[Halves, Axes("measures")]
    factors: Annotated[Halves, Axes("measures")]
    n_covariates: int

    @classmethod
    def learn(cls, measures: Features, measured: Singles, n_covariates: int) -> "Squashed":
        centres = measured.mean(axis=0, dtype=np.float64)
        spreads = measured.std(axis=0) + RESOLUTION * (np.abs(centres) + 0.1)
        centres = centres.clip(-LARGEST_HALF, LARGEST_HALF)
        return cls(measures, centres.astype(np.float16), (1 / (REACH * spreads)).astype(np.float16), n_covariates)

    @cached_property
    def _singles(self) -> tuple[Singles, Singles]:
        return self.centres.astype(np.float32), self.factors.astype(np.float32)

    def apply(self, values: Matrix) -> Singles:
        return self.squash(self.measures.apply(values), values)

    def squash(self, measured: Singles, values: Matrix) -> Singles:
        """Overwrites `measured`."""
        centres, factors = self._singles
        measured -= centres
        measured *= factors
        return with_covariates(np.tanh(measured, out=measured), values, self.n_covariates)
