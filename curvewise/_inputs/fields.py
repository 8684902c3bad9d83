"""The fields of a request, from whatever Python holds them in."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import orjson

from curvewise._errors import BadInputError, BadTypeError
from curvewise._text import Label, label_key

Json: TypeAlias = dict[str, Any]

CURVE_SET_FIELDS = ("grid", "channels", "covariates", "ids", "groups", "batches", "labels", "measured")


def given(fields: Mapping[str, Any]) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def take(fields: Json, names: tuple[str, ...]) -> Json:
    """Remove these from `fields`, and return those that were given."""
    return given({name: fields.pop(name, None) for name in names if name in fields})


def as_sent(label: Label | float) -> Label:
    """scikit-learn allows whole floats as labels, and the engine drops padding from text."""
    if isinstance(label, float):
        return int(label)
    return label.strip() if isinstance(label, str) else label


def is_frame(value: object) -> bool:
    """Whether it is a pandas or Polars frame, neither of which need be installed."""
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def to_json(value: Any) -> bytes:
    """NaN becomes null, which marks a gap."""
    try:
        return orjson.dumps(plain(value), default=_unusual, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError as error:
        raise BadTypeError("invalid_request", f"Use numbers, text, lists and arrays: {error}.") from None


def as_received(value: Any) -> Any:
    """What a server would make of `value`."""
    return orjson.loads(to_json(value))


def plain(value: Any) -> Any:
    """Dictionaries, lists, Python's scalars, and contiguous arrays of doubles."""
    if isinstance(value, Mapping):
        return {label_key(plain(name)): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if hasattr(value, "__array__"):
        return _plain_array(value)
    # orjson would write infinity as null, and so turn it into a gap unnoticed.
    if isinstance(value, float) and math.isinf(value):
        raise _infinite("")
    return value


def _plain_array(value: Any) -> Any:
    import numpy as np

    array = np.asanyarray(value)
    if array.dtype.kind == "M":
        return np.where(np.isnat(array), np.array(None), np.datetime_as_string(array, unit="auto")).tolist()
    if array.dtype.kind != "f":
        return plain(array.tolist())
    if array.ndim == 0:
        return plain(float(array))
    array = np.ascontiguousarray(np.ma.filled(array, np.nan), dtype=float)
    if len(places := np.argwhere(np.isinf(array))):
        raise _infinite(f" at index {places[0].tolist()}")
    return array


def _unusual(value: object) -> str | None:
    """pandas has its own missing values and dates."""
    if str(value) in ("<NA>", "NaT"):
        return None
    if hasattr(value, "isoformat"):
        return value.isoformat()
    raise TypeError


def _infinite(place: str) -> BadInputError:
    return BadInputError("invalid_request", f"The value{place} is infinite. Mark a gap with NaN or None.")
