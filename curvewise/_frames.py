"""A pandas or Polars frame as curves: one a row, at the positions that the headers name."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from curvewise._errors import BadTypeError, warn

_POSITION = re.compile(r"\s*(x?)([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([^\W\d]\S*)?\s*", re.IGNORECASE)


def frame_values(frame: Any) -> NDArray[np.float64]:
    try:
        return _floats(frame)
    except (TypeError, ValueError):
        wrong = [name for name in frame.columns if not _holds_numbers(frame[name])]
    detail = (
        f"The frame has more than numbers, in {_show(wrong)}. Leave only the curves' values in it, "
        "and give labels, groups and covariates beside it."
    )
    raise BadTypeError("invalid_request", detail)


def frame_grid(frame: Any) -> NDArray[np.float64] | None:
    """The positions in headers such as 850, "850 nm" or X850. Mere numbering gives none: 0, 1, 2 or X1, X2."""
    headers = list(frame.columns)
    found = [_POSITION.fullmatch(str(header)) for header in headers]
    named = [match for match in found if match]
    others = [header for header, match in zip(headers, found, strict=True) if not match]
    if 0 < len(others) < len(named):
        detail = (
            f"The headers are numbers, except for {_show(others)}, so none was taken for a position, and every column "
            "is a point of the curves. Drop any column that is not."
        )
        warn("points_by_order", detail)
    if others or len({(match[1].lower(), match[3]) for match in named}) != 1:
        return None
    grid = np.array([float(match[2].replace(",", ".")) for match in named])
    starts = (0, 1) if named[0][1] else (0,)
    is_numbering = not named[0][3] and grid[0] in starts and (np.diff(grid) == 1).all()
    return None if is_numbering else grid


def is_nested(frame: Any) -> bool:
    """Whether each cell holds a whole curve, as in sktime's frames and Polars' list columns."""
    return all(frame.shape) and np.ndim(next(iter(frame[frame.columns[0]]))) == 1


def _floats(part: Any) -> NDArray[np.float64]:
    values = np.asarray(part.to_numpy())
    if values.dtype == object and hasattr(part, "isna"):
        values = np.where(part.isna(), np.nan, values)
    if values.dtype.kind in "cmM":
        raise TypeError
    return values.astype(float, copy=False)


def _holds_numbers(column: Any) -> bool:
    try:
        _floats(column)
    except (TypeError, ValueError):
        return False
    return True


def _show(headers: list[Any]) -> str:
    return ", ".join(repr(header) for header in headers[:5]) + (" and more" if len(headers) > 5 else "")
