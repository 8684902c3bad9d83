"""The table of steps. Each learns what it needs from training curves, then treats every curve on its own.

A new step is one module and one line in `LEARNERS`. What a request may say of it is declared in `settings.py`.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.preprocessing.baseline import Baseline
from curvewise.engine.curves.preprocessing.crop import Columns
from curvewise.engine.curves.preprocessing.despike import Despike
from curvewise.engine.curves.preprocessing.normalization import (
    Detrend,
    Normalization,
    ScatterCorrection,
    StandardNormalVariate,
)
from curvewise.engine.curves.preprocessing.registration import Registration
from curvewise.engine.curves.preprocessing.smoothing import LocalPolynomial
from curvewise.engine.settings import Step


class Transform(Protocol):
    def apply(self, rows: Matrix) -> Matrix:
        """Both have shape (curves, points). A row's result does not depend on the others, even in its rounding."""


LEARNERS: dict[str, Callable[..., Transform]] = {
    "crop": Columns.learn,
    "despike": Despike.learn,
    "baseline": Baseline.learn,
    "detrend": Detrend.learn,
    "register": Registration.learn,
    "smooth": LocalPolynomial.learn,
    "derivative": LocalPolynomial.learn,
    "normalize": Normalization.learn,
    "snv": StandardNormalVariate.learn,
    "msc": ScatterCorrection.learn,
}
"""Each takes the grid, the training rows, and the step's own settings by name."""


def learn_transforms(steps: Sequence[Step], grid: Vector, rows: Matrix) -> tuple[Transform, ...]:
    transforms = []
    for step in steps:
        transforms.append(transform := LEARNERS[step.kind](grid, rows, **step.model_dump(exclude={"kind"})))
        grid, rows = grid_after([transform], grid), transform.apply(rows)
    return tuple(transforms)


def grid_after(transforms: Sequence[Transform], grid: Vector) -> Vector:
    for transform in transforms:
        if isinstance(transform, Columns):
            grid = grid[transform.start : transform.stop]
    return grid
