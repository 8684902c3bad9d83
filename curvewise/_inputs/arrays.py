"""Every kind of X in memory, as the API's curve set. `Classifier` and `Client` both come through here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from curvewise._errors import BadInputError, BadTypeError, warn
from curvewise._inputs.fields import Json, given, is_frame, plain

SHAPES = "(curves, points) or (curves, channels, points)"


@dataclass(frozen=True)
class Data:
    """`fields` are those of a curve set.

    `placed`: X brought its own grid, which no one chose with a model in mind. `overridden`: another took its place.
    """

    fields: Json
    placed: bool = False
    overridden: bool = False

    @property
    def channels(self) -> list[Json]:
        """Each has `curves`, and perhaps a `grid`."""
        named = self.fields.get("channels")
        parts = named.values() if isinstance(named, dict) else [self.fields]
        return [part for part in parts if isinstance(part, dict) and "curves" in part]


def to_data(X: Any, **beside: Any) -> Data:
    """`beside` has further fields of the curve set, which win over any that X holds. `grid` serves every channel."""
    grid = beside.pop("grid", None)
    beside["covariates"] = _by_name(beside.get("covariates"))
    own = Data({}) if X is None else _unpack(X)
    # Labels and measured values stand in for each other, so either replaces both.
    replaced = {"labels", "measured"} if given(beside).keys() & {"labels", "measured"} else set()
    kept = {name: entries for name, entries in own.fields.items() if name not in replaced}
    data = Data(plain(kept | given(beside)), own.placed)
    if grid is None:
        return data
    # Beside the keyword `channels`, a grid is a mistake, and is left for the API to name.
    parts, grid = [data.fields] if X is None else data.channels, plain(grid)
    overridden = any("grid" in part and not np.array_equal(part["grid"], grid) for part in parts)
    for part in parts:
        part["grid"] = grid
    return Data(data.fields, overridden=overridden)


def alignment(data: Data) -> Json:
    """Settings for training on a list of arrays that differ in length, which is how aeon holds unequal series."""
    for channel in data.channels:
        curves = channel["curves"]
        are_arrays = isinstance(curves, list) and all(isinstance(curve, np.ndarray) for curve in curves)
        if are_arrays and "grid" not in channel and len(lengths := set(map(len, curves))) > 1:
            detail = (
                f"The curves have {min(lengths):,} to {max(lengths):,} points and no positions, so each was stretched "
                'onto one span. Set `align` to "stretch" to say so, or give each as {"t": ..., "values": ...}.'
            )
            warn("stretched", detail)
            return {"align": "stretch"}
    return {}


def _by_name(covariates: Any) -> Any:
    """scikit-learn splits a frame or an array into folds, but not the dictionary that the API takes."""
    if is_frame(covariates):
        return {name: covariates[name] for name in covariates.columns}
    if not hasattr(covariates, "__array__"):
        return covariates
    array = np.asarray(covariates)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim not in (1, 2):
        raise BadInputError("invalid_request", f"`covariates` has shape {array.shape}, not (curves, covariates).")
    return {f"covariate_{number}": column for number, column in enumerate(np.atleast_2d(array.T), 1)}


def _unpack(X: Any) -> Data:
    if hasattr(X, "_curve_set_fields"):
        return Data(X._curve_set_fields(), placed=True)
    if hasattr(X, "toarray"):
        raise BadTypeError("invalid_request", "X is a sparse matrix. Use X.toarray(), with NaN for a gap.")
    if isinstance(X, Mapping):
        return _from_mapping(X)
    if is_frame(X):
        return _from_frame(X)
    if hasattr(X, "dim_codomain"):
        return _from_functional_data(X)
    if hasattr(X, "__array__") and not isinstance(X, np.ndarray):
        X = np.asarray(X)
    if isinstance(X, np.ndarray) and (X.dtype != object or X.ndim != 1):
        return _from_array(X)
    if isinstance(X, list | tuple | np.ndarray):
        return _from_list(list(X))
    raise BadTypeError("invalid_request", f"X has the type {type(X).__name__}. Give an array of {SHAPES}.")


def _from_array(X: NDArray[Any]) -> Data:
    values = _numbers(X)
    if values.ndim not in (2, 3):
        detail = f"X has shape {X.shape}, not {SHAPES}. Reshape your data with X.reshape(1, -1) if it is one curve."
        raise BadInputError("invalid_request", detail)
    if 0 in values.shape[1:]:
        detail = f"The curves have 0 feature(s) (shape={X.shape}) while a minimum of 1 is required."
        raise BadInputError("empty_curve", detail)
    return _numbered([{"curves": part} for part in (values.transpose(1, 0, 2) if values.ndim == 3 else [values])])


def _from_list(curves: list[Any]) -> Data:
    """Entries that are not arrays are left as they are, since the API names a fault in them better than NumPy does."""
    curves = [_numbers(curve) if hasattr(curve, "__array__") and np.ndim(curve) else curve for curve in curves]
    if not curves or not all(map(_has_channels, curves)):
        return Data({"curves": curves})
    for number, curve in enumerate(curves, 1):
        if len(curve) != len(curves[0]):
            detail = (
                f"Curve {number} has {len(curve)} channels, and curve 1 has {len(curves[0])}. "
                "Each entry of the list has shape (channels, points)."
            )
            raise BadInputError("length_mismatch", detail)
    return _numbered([{"curves": list(channel)} for channel in zip(*curves, strict=True)])


def _from_mapping(X: Mapping[Any, Any]) -> Data:
    """A curve set as the API has it, or else channels by name."""
    if "curves" in X or "channels" in X:
        inner = _unpack(X["curves"]) if X.get("curves") is not None else Data({})
        return Data(
            inner.fields | given({name: X[name] for name in X if name != "curves"}), inner.placed and "grid" not in X
        )
    parts = {name: _unpack(curves) for name, curves in X.items()}
    return Data(
        {"channels": {name: part.fields for name, part in parts.items()}}, any(p.placed for p in parts.values())
    )


def _from_frame(X: Any) -> Data:
    if is_nested(X):
        return _numbered([_from_list(list(X[name])).fields for name in X.columns])
    data, grid = _from_array(frame_values(X)), frame_grid(X)
    return data if grid is None else Data(data.fields | {"grid": grid}, placed=True)


def _from_functional_data(X: Any) -> Data:
    """scikit-fda's FDataGrid, FDataIrregular or FDataBasis."""
    if X.dim_domain != 1:
        detail = f"X is a function of {X.dim_domain} variables, and a curve is a function of one."
        raise BadInputError("invalid_request", detail)
    if hasattr(X, "start_indices"):
        positions, values = np.split(X.points[:, 0], X.start_indices[1:]), np.split(X.values, X.start_indices[1:])
        pairs = list(zip(positions, values, strict=True))
        return _numbered([{"curves": [{"t": t, "values": v[:, k]} for t, v in pairs]} for k in range(X.dim_codomain)])
    X = X if hasattr(X, "data_matrix") else X.to_grid()
    channels = [{"grid": X.grid_points[0], "curves": part} for part in _numbers(X.data_matrix).transpose(2, 0, 1)]
    return Data(_numbered(channels).fields, placed=True)


def _numbered(channels: list[Json]) -> Data:
    """Channels that have no names are named as those of a .ts file are."""
    if len(channels) == 1:
        return Data(channels[0])
    return Data({"channels": {f"channel_{number}": channel for number, channel in enumerate(channels, 1)}})


def _has_channels(curve: Any) -> bool:
    is_sequence = isinstance(curve, list | tuple | np.ndarray)
    return is_sequence and len(curve) > 0 and isinstance(curve[0], list | tuple | np.ndarray)


def _numbers(values: Any) -> NDArray[np.float64]:
    array = np.asanyarray(values)
    if array.dtype.kind not in "biufO":
        kind = "Complex data not supported" if array.dtype.kind == "c" else f"X holds {array.dtype.name}"
        raise BadTypeError("invalid_request", f"{kind}. The values of a curve are real numbers, with NaN for a gap.")
    try:
        return np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise BadTypeError("invalid_request", f"X holds more than numbers: {error}. NaN marks a gap.") from None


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
