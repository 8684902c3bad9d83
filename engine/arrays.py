"""Names for the arrays that the engine passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
SmallInts: TypeAlias = NDArray[np.int8]
Shorts: TypeAlias = NDArray[np.int16]
Halves: TypeAlias = NDArray[np.float16]
Array: TypeAlias = NDArray[Any]

STORED_DTYPES: dict[Any, type] = {
    Vector: np.float64,
    Singles: np.float32,
    Indices: np.int64,
    Bytes: np.uint8,
    SmallInts: np.int8,
    Shorts: np.int16,
    Halves: np.float16,
}
"""What each name holds in a model's file. NumPy's own aliases are built differently from one release to the next."""
