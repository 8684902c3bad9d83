"""How a model reads the curves of an instrument from which it has only a few.

Such a curve is classified twice: as it is, and standardised to what the reference instrument would have measured.
The two answers are pooled. `training/transfer.py` learns all this from the instrument's few curves.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.ensemble.family import Belief, Posterior
from curvewise.engine.ensemble.pooling import Pool
from curvewise.engine.stored import Axes


@dataclass(frozen=True)
class Standardization:
    """A linear map of prepared rows: u = x · `gains` + `offsets`, less the part of u that is the instrument's own.

    That part is Σⱼ (`filters`ⱼ · (u − `centre`)) `directions`ⱼ. With no directions, the map only changes the units.
    """

    gains: Annotated[Vector, Axes("columns")]
    offsets: Annotated[Vector, Axes("columns")]
    centre: Annotated[Vector, Axes("columns")]
    filters: Annotated[Matrix, Axes("directions", "columns")]
    directions: Annotated[Matrix, Axes("directions", "columns")]

    @classmethod
    def of_units(cls, gains: Vector, offsets: Vector) -> "Standardization":
        return cls(gains, offsets, np.zeros_like(gains), *np.empty((2, 0, len(gains))))

    def apply(self, values: Matrix) -> Matrix:
        """Row by row, so that a curve's batch cannot change a digit."""
        aligned = values * self.gains + self.offsets
        return aligned - np.vecmat(np.matvec(self.filters, aligned - self.centre), self.directions)


@dataclass(frozen=True)
class Transfer:
    """`units` brings the batch's curves to the reference's order of magnitude, and `standardization` does the rest.

    `powers` weigh the answers for those two versions. `typical` and `spread` are the novelty measures' on the batch's
    held-out standardised curves. Intervals of an estimate are `widening` times as wide. A `failed` one accepts nothing.
    """

    batch: Label
    units: Standardization
    standardization: Standardization
    powers: Annotated[Vector, Axes(2)]
    typical: Annotated[Vector, Axes("measures")]
    spread: Annotated[Vector, Axes("measures")]
    widening: float = 1.0
    failed: bool = False

    def __post_init__(self) -> None:
        if min(self.powers.min(), self.spread.min(), self.widening) <= 0:
            raise ValueError("the powers, the spreads and the widening must be positive")

    def posterior(self, trained: Posterior) -> Posterior:
        versions = (_Standardized(trained, self.units), _Standardized(trained, self.standardization))
        return Pool(versions, self.powers / self.powers.sum(), float(1 / self.powers.sum()))


@dataclass(frozen=True)
class _Standardized:
    trained: Posterior
    standardization: Standardization

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        return self.trained.classify(self.standardization.apply(values), with_draws)


def pool_estimates(direct: Matrix, standardized: Matrix, powers: Vector, widening: float = 1.0) -> Matrix:
    """Each row is a value and the two ends of its interval."""
    pooled = (powers[0] * direct + powers[1] * standardized) / powers.sum()
    return pooled[:, :1] + widening * (pooled - pooled[:, :1])
