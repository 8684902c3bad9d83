"""Request bodies, from arrays or from a file."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson

from curvewise._connection import CurvewiseError, Json, given

CURVE_SET_FIELDS = ("grid", "channels", "covariates", "ids", "groups")
FORM_FIELDS = (
    "layout",
    "label",
    "id",
    "group",
    "covariates",
    "ignore",
    "sheet",
    "where",
    "position",
    "value",
    "channel",
    "header",
    "separator",
    "decimal",
    "encoding",
)


def is_file(curves: object) -> bool:
    return isinstance(curves, str | os.PathLike)


def json_body(fields: Json) -> Json:
    """The arguments of an httpx request. NaN becomes null, which marks a gap."""
    content = orjson.dumps(_plain(given(fields)), option=orjson.OPT_SERIALIZE_NUMPY)
    return {"content": content, "headers": {"Content-Type": "application/json"}}


@contextmanager
def curves_body(curves: Any, fields: Json) -> Iterator[Json]:
    """The arguments of an httpx request that carries `curves`: arrays as JSON, a path as a streamed form."""
    if not is_file(curves):
        yield json_body({"curves": curves, **fields})
        return
    path = Path(curves)
    with path.open("rb") as file:
        yield {"data": given(fields), "files": {"file": (path.name, file)}, "headers": {}}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "__array__"):
        return _plain_array(value)
    # orjson would write infinity as null, and so turn it into a gap unnoticed.
    if isinstance(value, float) and math.isinf(value):
        raise _infinite("")
    return value


def _plain_array(value: Any) -> Any:
    import numpy as np

    array = np.asanyarray(value)
    if array.dtype.kind != "f" or array.ndim == 0:
        return _plain(array.tolist())
    array = np.ascontiguousarray(np.ma.filled(array, np.nan), dtype=float)
    if len(places := np.argwhere(np.isinf(array))):
        raise _infinite(f" at index {places[0].tolist()}")
    return array


def _infinite(place: str) -> CurvewiseError:
    return CurvewiseError("invalid_request", f"The value{place} is infinite. Mark a gap with NaN or None.")
