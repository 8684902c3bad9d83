"""What a MATLAB variable may hold."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from curvewise.engine import MAX_CURVES, require_within
from curvewise.readers.formats.binary import Array, Binary


@dataclass(frozen=True)
class Struct:
    """`fields` has a list for each field, with an entry for each element."""

    class_name: str
    fields: dict[str, list["Value"]]


@dataclass(frozen=True)
class Cell:
    """`items` run down the columns."""

    shape: tuple[int, ...]
    items: list["Value"]


@dataclass(frozen=True)
class Unread:
    kind: str


# Text is an array of objects, with a string for each row.
Value: TypeAlias = Array | Cell | Struct | Unread


def shaped(file: Binary, numbers: Array, shape: tuple[int, ...]) -> Array:
    if len(numbers) != math.prod(shape):
        raise file.damaged("a variable is not of its stated size")
    return numbers.reshape(shape, order="F")


def as_lines(file: Binary, codes: Array, shape: tuple[int, ...]) -> Array:
    with np.errstate(invalid="ignore"):
        rows = shaped(file, codes, (shape[0], math.prod(shape[1:]))).astype("<u4")
    require_within(len(rows), MAX_CURVES, "The number of rows of text", "Send the curves in several files.")
    return np.array([row.tobytes().decode("utf-32-le", "replace").strip("\0 ") for row in rows], object)
