"""Matrices kept as small integers, which is most of what makes a stored model small."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Shorts, Singles, SmallInts
from curvewise.engine.stored import Axes, stored


@stored("packed")
@dataclass(frozen=True)
class Quantized:
    """Row i is `codes[i]` times `steps[i]`. A fit goes on from these, so a file holds the model exactly."""

    codes: (
        Annotated[SmallInts, Axes("quantized rows", "quantized columns")]
        | Annotated[Shorts, Axes("quantized rows", "quantized columns")]
    )
    steps: Annotated[Singles, Axes("quantized rows")]

    @classmethod
    def of(cls, matrix: Array, dtype: type[np.int8 | np.int16] = np.int8) -> "Quantized":
        steps = (np.abs(matrix).max(axis=1) / np.iinfo(dtype).max).astype(np.float32)
        steps[steps < np.finfo(np.float32).tiny] = 1
        return cls(np.ascontiguousarray(np.rint(matrix / steps[:, None]), dtype), steps)  # type: ignore[arg-type]

    @cached_property
    def values(self) -> Singles:
        return self.codes * self.steps[:, None]


def dequantized(matrix: Quantized | Array) -> Array:
    """Release 0.1.0 stored plain arrays."""
    return matrix.values if isinstance(matrix, Quantized) else matrix
