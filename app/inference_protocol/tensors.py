"""Tensors to and from the wire, as JSON or in binary form."""

import math
import re
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
from fastapi import Response
from numpy.typing import NDArray

from curvewise.app.http.errors import Problem
from curvewise.app.inference_protocol.schemas import InferenceRequest, InputTensor
from curvewise.app.models.cache import Served
from curvewise.engine import SOLE_CHANNEL, CurveSet, GridCurves, Label, Prediction
from curvewise.readers import GAP_HINT, VALUE_TYPES, parse_json, validate

JSON_LENGTH = "Inference-Header-Content-Length"
MAX_VALUES = 64_000_000
MAX_STRINGS = 10_000
"""A request has a few dozen."""

_STRING = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)')


def read_request(json_length: str | None, body: bytes) -> tuple[InferenceRequest, CurveSet]:
    """With `json_length`, the body is that much JSON, then the binary inputs in order."""
    length = len(body)
    if json_length is not None:
        if not json_length.isdecimal() or len(json_length) > 18 or int(json_length) > len(body):
            raise _refusal(f"{JSON_LENGTH} must be the length of the JSON at the start of the body.")
        length = int(json_length)
    request = validate(InferenceRequest, parse_json(_nan_as_null(body[:length])))
    binary = memoryview(body)[length:]
    tensors = {}
    for tensor in request.inputs:
        if (size := (tensor.parameters or {}).get("binary_data_size")) is None:
            tensors[tensor.name] = _from_json(tensor)
        else:
            tensors[tensor.name], binary = _from_binary(tensor, size, binary)
    if len(binary):
        raise _refusal(f"The body has {len(binary)} bytes that belong to no input.")
    if "curves" not in tensors or len(tensors) < len(request.inputs):
        raise _refusal("Send one input named `curves`, and at most one named `grid`.")
    values, grid = np.atleast_2d(tensors["curves"]), tensors["grid"].ravel() if "grid" in tensors else None
    if np.isinf(values).any() or (grid is not None and not np.isfinite(grid).all()):
        raise _refusal("Values and positions must be finite. NaN marks a gap among the values.")
    return request, CurveSet({SOLE_CHANNEL: GridCurves(values, grid)})


def write_response(request: InferenceRequest, served: Served, prediction: Prediction) -> Response:
    kind = label_type(served.model.classes)
    names = served.model.class_keys if kind == "BYTES" else served.model.classes
    tensors = {
        "probabilities": ("FP64", prediction.probabilities.shape, prediction.probabilities.ravel().tolist()),
        "label": (kind, prediction.labels.shape, [names[index] for index in prediction.labels]),
        "verdict": ("BYTES", prediction.labels.shape, prediction.verdicts),
    }
    if prediction.estimates is not None:
        tensors["estimate"] = ("FP64", prediction.estimates.shape, prediction.estimates.ravel().tolist())
    elif any(output.name == "estimate" for output in request.outputs or ()):
        raise _refusal("This model learnt from classes alone, so it has no output `estimate`.")
    wanted: dict[str, dict[str, Any]] = {output.name: output.parameters or {} for output in request.outputs or ()}
    wanted = wanted or {name: {} for name in tensors}
    outputs, blocks = [], []
    for name, parameters in wanted.items():
        datatype, shape, data = tensors[name]
        output: dict[str, Any] = {"name": name, "datatype": datatype, "shape": shape}
        outputs.append(output)
        if parameters.get("binary_data", (request.parameters or {}).get("binary_data_output")):
            blocks.append(_to_binary(datatype, data))
            output["parameters"] = {"binary_data_size": len(blocks[-1])}
        else:
            output["data"] = data
    answer: dict[str, Any] = {"model_name": served.name, "model_version": str(served.version), "outputs": outputs}
    # A parameter can only be a number, a boolean or text.
    facts = {"classes": served.model.classes, "warnings": prediction.warnings}
    answer["parameters"] = {name: orjson.dumps(fact).decode() for name, fact in facts.items()}
    text = orjson.dumps(answer if request.id is None else answer | {"id": request.id})
    if not blocks:
        return Response(text, media_type="application/json")
    return Response(b"".join([text, *blocks]), 200, {JSON_LENGTH: str(len(text))}, "application/octet-stream")


def label_type(classes: Sequence[Label]) -> str:
    if all(type(label) is bool for label in classes):
        return "BOOL"
    return "INT64" if all(type(label) is int and abs(label) < 2**63 for label in classes) else "BYTES"


def _nan_as_null(text: bytes) -> bytes:
    """NaN is not JSON, but it is how tritonclient writes a gap. Within a string, such as the `id`, it stays."""
    if b"NaN" not in text:
        return text
    pieces = _STRING.split(text, MAX_STRINGS)
    pieces[::2] = [between_strings.replace(b"NaN", b"null") for between_strings in pieces[::2]]
    return b"".join(pieces)


def _from_json(tensor: InputTensor) -> NDArray[np.float64]:
    data: Any = tensor.data
    if not isinstance(data, list):
        raise _refusal(f"Input `{tensor.name}` needs an array as `data`, or `binary_data_size` among its parameters.")
    if data and all(isinstance(row, list) and len(row) == tensor.shape[-1] for row in data):
        data = [number for row in data for number in row]
    if len(data) != math.prod(tensor.shape):
        raise _refusal(f"The data of input `{tensor.name}` do not have its shape, {tensor.shape}.")
    if not set(map(type, data)) <= VALUE_TYPES:
        raise _refusal(f"Input `{tensor.name}` holds something that is not a number. {GAP_HINT}")
    return np.array(data, dtype=np.float64).reshape(tensor.shape)


def _from_binary(tensor: InputTensor, size: object, binary: memoryview) -> tuple[NDArray[np.float64], memoryview]:
    """The tensor, and the bytes after it."""
    dtype = _dtype(tensor.datatype)
    needed = math.prod(tensor.shape) * dtype.itemsize
    if size != needed or len(binary) < needed:
        raise _refusal(f"Input `{tensor.name}`, {tensor.datatype} of shape {tensor.shape}, needs {needed} bytes.")
    # A byte on the wire can be eight in memory.
    if math.prod(tensor.shape) > MAX_VALUES:
        raise Problem("limit_exceeded", f"Input `{tensor.name}` has more values than the limit of {MAX_VALUES:,}.")
    return np.frombuffer(binary[:needed], dtype).astype(np.float64).reshape(tensor.shape), binary[needed:]


def _to_binary(datatype: str, data: list[Any]) -> bytes:
    if datatype == "BYTES":
        return b"".join(struct.pack("<I", len(text)) + text for text in map(str.encode, data))
    return np.array(data, _dtype(datatype)).tobytes()


def _dtype(datatype: str) -> np.dtype[Any]:
    return np.dtype(datatype.replace("FP", "float").lower()).newbyteorder("<")


def _refusal(detail: str) -> Problem:
    return Problem("invalid_request", detail)
