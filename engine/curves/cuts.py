"""Classes that are cuts through a measured value: their limits, their names, and the class of each value."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from curvewise.engine.arrays import Array, Indices
from curvewise.engine.limits import MAX_CLASSES, MAX_MAGNITUDE, require_within
from curvewise.engine.notices import InputError


def class_codes(cuts: Sequence[float], measured: Sequence[float] | Array) -> Indices:
    """A value at a limit belongs to the upper class."""
    return np.searchsorted(cuts, measured, side="right")


def find_cuts(measured: Sequence[float], given: Sequence[float] | None) -> tuple[float, ...]:
    """The limits that were given, or else the thirds of the values. Ties at the lowest value can leave just one."""
    distinct = np.unique(measured)
    if len(distinct) == 1:
        detail = f"Every measured value is {distinct[0]:g}, so there is nothing to learn. Check the column."
        raise InputError("too_few_classes", detail)
    if given is None:
        thirds = np.unique(np.quantile(measured, [1 / 3, 2 / 3]))
        return tuple(thirds[thirds > distinct[0]].tolist()) or (float(distinct[1]),)
    require_within(len(given) + 1, MAX_CLASSES, "The number of classes", "Give fewer `cuts`.")
    if max(map(abs, given)) > MAX_MAGNITUDE:
        raise InputError("invalid_request", f"`cuts` must be within ±{MAX_MAGNITUDE:g}. Check their units.")
    for lower, upper in pairwise(given):
        if lower >= upper:
            detail = f"`cuts` must ascend, but {upper:g} follows {lower:g}. List each limit once, lowest first."
            raise InputError("invalid_request", detail)
    return tuple(given)


def range_names(cuts: Sequence[float]) -> tuple[str, ...]:
    """With six digits, or as many more as it takes to tell the limits apart."""
    spellings = ([f"{cut:.{digits}g}" for cut in cuts] for digits in range(6, 18))
    shown = next(each for each in spellings if len(set(each)) == len(cuts))
    return f"below {shown[0]}", *(f"{lower} to {upper}" for lower, upper in pairwise(shown)), f"{shown[-1]} or more"
