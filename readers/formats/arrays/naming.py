"""What the names and contents of a workspace's variables say about their roles."""

import re
from contextlib import suppress

import numpy as np

from curvewise.engine import MAX_POINTS, Vector
from curvewise.readers.cells.positions import find_series
from curvewise.readers.formats.arrays.cells import as_cells
from curvewise.readers.formats.binary import LARGEST, Array
from curvewise.readers.names import GROUPS, IDS, LABELS, POSITIONS, VALUES, key, tier

_SPLIT = re.compile(r"train(ing)?|test|cal(ib(ration)?)?|val(id(ation)?)?$|^val_|pred")
_CURVES = re.compile(r"x|data|spectra|spectrum|spec|curves?|signals?|nir|ftir|raman")
_AXIS = re.compile(r"wav|axis|lambda|shift|freq|^(wn|wl|wv|nm|ppm|xs?|vars?|variables|varlabels|featurenames)$")
_CLASSES = re.compile(r"ys?|.*(class(es)?|labels?|targets?)")


def short(name: str) -> str:
    """Without the structure that holds it."""
    return name.rpartition(".")[2]


def _stem(name: str) -> str:
    return key(_SPLIT.sub("", short(name).lower()))


def names_curves(name: str) -> bool:
    return bool(_CURVES.fullmatch(_stem(name))) or (tier(short(name), VALUES) is not None and _stem(name) != "y")


def names_axis(name: str) -> bool:
    return bool(_AXIS.search(key(short(name)))) or tier(short(name), POSITIONS) in (0, 1)


def names_classes(name: str) -> bool:
    if short(name).lower().startswith("y_"):
        return True
    return not names_axis(name) and (bool(_CLASSES.fullmatch(_stem(name))) or tier(_stem(name), LABELS) is not None)


def names_field(name: str) -> bool:
    return names_classes(name) or any(tier(short(name), words) is not None for words in (IDS, GROUPS))


def belongs(name: str, curves: str) -> bool:
    """y_test does not describe X_train, nor does test.y describe train.X."""
    if short(name).lower().startswith("y_") and short(curves).lower().startswith("x_"):
        return name.lower().replace("y_", "x_", 1) == curves.lower()
    holder = name.rpartition(".")[0]
    own, theirs = ({found[0][:3] for found in _SPLIT.finditer(each.lower())} for each in (name, curves))
    return f"{curves}.".startswith(f"{holder}." if holder else "") and not (own and theirs and own != theirs)


def as_axis(vector: Array) -> Vector | None:
    """Its positions, if they are numbers or names such as "850 nm"."""
    if len(vector) > MAX_POINTS:
        return None
    if vector.dtype.kind in "iuf":
        with np.errstate(all="ignore"):
            positions = vector.astype(np.float64)
        return positions if (np.abs(positions) <= LARGEST).all() else None
    with suppress(IndexError):
        series = find_series(as_cells(vector))[0]
        if len(series) == len(vector) and not np.isnan(series.positions).any():
            return series.positions
    return None


def is_ordered(positions: Array | None) -> bool:
    if positions is None or len(positions) < 3:
        return False
    return bool((positions[1:] > positions[:-1]).all() or (positions[1:] < positions[:-1]).all())
