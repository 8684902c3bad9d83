"""Matrices kept as small integers, which is most of what makes a stored model small."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Shorts, Singles, SmallInts
from curvewise.engine.stored import Axes, stored


@stored("packed")
@dataclass(frozen=True)
class Packed:
    """Row i is `codes[i]` times `steps[i]`. A fit goes on from these, so a file holds the model exactly."""

    codes: (
        Annotated[SmallInts, Axes("packed rows", "packed columns")]
        | Annotated[Shorts, Axes("packed rows", "packed columns")]
    )
    steps: Annotated[Singles, Axes("packed rows")]

    @classmethod
    def of(cls, matrix: Array, dtype: type[np.int8 | np.int16] = np.int8) -> "Packed":
        steps = (np.abs(matrix).max(axis=1) / np.iinfo(dtype).max).astype(np.float32)
        steps[steps < np.finfo(np.float32).tiny] = 1
        return cls(np.ascontiguousarray(np.rint(matrix / steps[:, None]), dtype), steps)  # type: ignore[arg-type]

    @cached_property
    def values(self) -> Singles:
        return self.codes * self.steps[:, None]


def unpacked(matrix: Packed | Array) -> Array:
    """Release 0.1.0 stored plain arrays."""
    return matrix.values if isinstance(matrix, Packed) else matrix
