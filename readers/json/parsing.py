"""JSON text to Python values, in time and memory in step with its length."""

import re
import struct
from typing import Any

import msgspec
import numpy as np
import orjson

from curvewise.engine import MAX_CURVES, MAX_VALUES, Vector, require_within
from curvewise.readers.json.validation import DocumentError, Fault, pointer_to

MAX_DEPTH = 1024
"""orjson's own limit."""
MAX_ITEMS = 4_000_000
"""Of arrays, of object fields, and of entries in any one field or curve. Each costs far more memory than its text."""
PIECEWISE_BYTES = 2**20
GAP_HINT = "Values are finite numbers, and null marks a gap."

_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_ENTRIES = msgspec.json.Decoder(list[msgspec.Raw])
_NUMBERS = msgspec.json.Decoder(list[float | None])
_STRUCTURE = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{}]')
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf)", re.IGNORECASE)
_FILE_OR_FORM = re.compile(rb"--[^\r\n]{1,200}\r\nContent-|PK\x03\x04|[\w ][^{\[\r\n]{0,200}[,;\t]", re.IGNORECASE)
_BOM = b"\xef\xbb\xbf"


def parse_json(body: bytes) -> Any:
    """The value in `body`. In a large body, each curve that is all numbers and gaps comes as an array."""
    body = body.removeprefix(_BOM)
    if len(body) > PIECEWISE_BYTES:
        if len(body) > MAX_ITEMS:
            _check_count(body.count(b"["), "arrays")
            _check_count(body.count(b":"), "object fields")
        try:
            return _parse_piecewise(msgspec.Raw(body.strip(b" \t\r\n")), ())
        except (msgspec.DecodeError, orjson.JSONDecodeError, RecursionError, UnicodeDecodeError):
            pass  # Parsing it whole finds the place of the fault, and fails before it builds anything.
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise _explain(error, body) from None


def _parse_piecewise(text: msgspec.Raw, path: tuple[str, ...]) -> Any:
    """Parsed whole, every number would be a Python object at once, and no other thread would run meanwhile."""
    opening = memoryview(text)[:1]
    within = path[1:] if path[:1] == ("data",) else path
    if opening == b"{" and (not within or (within[0] == "channels" and len(within) <= 2)):
        return {key: _parse_piecewise(value, (*path, key)) for key, value in _FIELDS.decode(text).items()}
    if opening == b"[" and within[-1:] == ("curves",):
        _check_count(_count_unbracketed(text), "entries in `curves`")
        entries = _ENTRIES.decode(text)
        require_within(len(entries), MAX_CURVES, "The number of curves", "Send fewer at a time.")
        if len(text) > 2 * MAX_VALUES and b"{" not in (plain := bytes(text)):
            require_within(plain.count(b",") + 1, MAX_VALUES, "The number of values", "Send fewer curves or points.")
        return [_parse_curve(entry) for entry in entries]
    return orjson.loads(_bounded(text))


def _count_unbracketed(text: msgspec.Raw) -> int:
    """The commas that lie in no innermost array, which bounds the number of entries."""
    view = np.frombuffer(text, np.uint8)
    count, inside = 0, False
    for start in range(1, len(view), PIECEWISE_BYTES):
        block = view[start : start + PIECEWISE_BYTES]
        brackets = np.flatnonzero((block == ord("[")) | (block == ord("]")))
        states = np.append(inside, block[brackets] == ord("["))
        outside = np.repeat(~states, np.diff(brackets, prepend=0, append=len(block)))
        count, inside = count + int(np.count_nonzero(outside & (block == ord(",")))), states[-1]
        if count > MAX_ITEMS:
            break
    return count


def _parse_curve(text: msgspec.Raw) -> Any:
    entry = _bounded(text)
    try:
        return _as_vector(_NUMBERS.decode(entry))
    except msgspec.ValidationError:
        curve = orjson.loads(entry)
    if isinstance(curve, dict):
        for key, numbers in curve.items():
            if isinstance(numbers, list) and set(map(type, numbers)) <= {float, int}:
                curve[key] = np.array(numbers, dtype=np.float64)
    return curve


def _as_vector(numbers: list[float | None]) -> Vector:
    try:
        return np.frombuffer(bytearray(struct.pack(f"{len(numbers)}d", *numbers)))
    except struct.error:  # A gap. Packing is over twice as fast without one.
        return np.array(numbers, dtype=np.float64)


def _bounded(text: msgspec.Raw) -> bytes:
    piece = bytes(text)
    if len(piece) > MAX_ITEMS:
        _check_count(piece.count(b","), "entries in one field or curve")
    return piece


def _check_count(count: int, what: str) -> None:
    if count > MAX_ITEMS:
        raise DocumentError("limit_exceeded", f"The body has more {what} than the limit of {MAX_ITEMS:,}.")


def _explain(error: orjson.JSONDecodeError, body: bytes) -> DocumentError:
    if not body.strip():
        return DocumentError("malformed_json", "The body is empty: JSON was expected at line 1, column 1 (position 0).")
    if _FILE_OR_FORM.match(body):
        advice = "To send a file, use a form on /v1/datasets, predict or evaluate, as curl -F file=@curves.csv does."
        return DocumentError("malformed_json", f"The body is not JSON, from line 1, column 1 (position 0). {advice}")
    try:
        text = error.doc or body.decode()
    except UnicodeDecodeError as fault:
        return DocumentError(
            "malformed_json", f"The body is not JSON: the byte at position {fault.start} is not UTF-8."
        )
    position = f"line {error.lineno}, column {error.colno} (position {error.pos})"
    if "depth" in error.msg or "recursion" in error.msg:
        return DocumentError(
            "malformed_json", f"The body is nested past the limit of {MAX_DEPTH:,} levels at {position}."
        )
    overflow = "infinity" in error.msg
    if not overflow and not _NOT_FINITE.match(text, error.pos):
        return DocumentError("malformed_json", f"The body is not JSON: {error.msg} at {position}.")
    path = _path_at(text, error.pos)
    if overflow:
        return DocumentError.at(pointer_to(*path), f"The number at {name_place(path)} is too large. {GAP_HINT}")
    detail = f"NaN and Infinity are not JSON, but one is at {name_place(path)}, {position}. {GAP_HINT}"
    return DocumentError("malformed_json", detail, [Fault(pointer=pointer_to(*path), detail=detail)])


def name_place(path: list[str | int]) -> str:
    """A path in words, if it leads to a value of a curve."""
    match path:
        case [*_, "curves", int(curve), int(index)] | [*_, "curves", int(curve), "values" | "t", int(index)]:
            return f"curve {curve + 1}, point {index + 1} ({pointer_to(*path)})"
    return pointer_to(*path) or "the top level"


def _path_at(text: str, position: int) -> list[str | int]:
    """The keys and indices that lead to `position`, up to which `text` is sound."""
    path: list[str | int] = []
    passed = 0
    for token in _STRUCTURE.finditer(text, 0, position):
        if path and isinstance(path[-1], int):
            path[-1] += text.count(",", passed, token.start())
        mark, passed = token[0], token.end()
        if mark in "[{":
            path.append(0 if mark == "[" else "")
        elif mark in "]}":
            path.pop()
        elif path and isinstance(path[-1], str):
            # A text value is taken for a key too, but the next key replaces it before it can matter.
            path[-1] = orjson.loads(mark)
    if path and isinstance(path[-1], int):
        path[-1] += text.count(",", passed, position)
    return path
