"""Every kind of X, as the API's curve set. `Classifier` and `Client` both come through here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from curvewise._errors import BadInputError, BadTypeError, warn
from curvewise._fields import Json, given, is_frame, plain
from curvewise._frames import frame_grid, frame_values, is_nested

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
    if is_frame(beside.get("covariates")):
        beside["covariates"] = {name: beside["covariates"][name] for name in beside["covariates"].columns}
    own = Data({}) if X is None else _unpack(X)
    data = Data(plain(own.fields | given(beside)), own.placed)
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
