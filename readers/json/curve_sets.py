"""A curve set in JSON: its schema, and its conversion to the engine's arrays.

The long fields skip pydantic, because the checks here are far faster and can name the curve.
"""

import struct
from collections.abc import Collection, Iterable
from itertools import chain, starmap
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import SkipValidation

from curvewise.engine import (
    MAX_NAME_LENGTH,
    SOLE_CHANNEL,
    Curves,
    CurveSet,
    GridCurves,
    Label,
    RaggedCurves,
    require_within,
)
from curvewise.readers.json.parsing import GAP_HINT, name_place
from curvewise.readers.json.validation import DocumentError, pointer_to, quote, unknown_field
from curvewise.readers.schemas import RequestSchema

Path = tuple[str | int, ...]
Vector = NDArray[np.float64]

NULL = type(None)
VALUE_TYPES: frozenset[type] = frozenset({float, int, NULL})
POSITION_TYPES: frozenset[type] = frozenset({float, int})
KINDS = {str: "text", bool: "a boolean", NULL: "null", list: "an array", dict: "an object"}
OWN_POSITIONS = 'To give a curve its own positions, send it as {"t": [...], "values": [...]}.'


class PositionedCurve(RequestSchema):
    """A curve with its own positions."""

    t: list[float]
    """The positions, in any order."""
    values: list[float | None]
    """One value for each position. `null` is a gap."""


class Channel(RequestSchema):
    """One of several quantities that were measured for each curve."""

    bulk: ClassVar[tuple[str, ...]] = ("grid", "curves")

    grid: SkipValidation[list[float] | None] = None
    """This channel's positions."""
    curves: SkipValidation[list[list[float | None] | PositionedCurve]]
    """One entry a curve, in the same order in every channel."""


class CurveSetBody(RequestSchema):
    """Curves, with whatever else is known of each."""

    bulk: ClassVar[tuple[str, ...]] = ("grid", "curves", "covariates", "labels", "measured", "ids", "groups", "batches")

    grid: SkipValidation[list[float] | None] = None
    """Positions in your own units, in any order and at any spacing. By default evenly spaced on [0, 1] in training,
    and the training grid in prediction."""
    curves: SkipValidation[list[list[float | None] | PositionedCurve] | None] = None
    """One entry a curve: an array on `grid`, or an object with its own positions. `null` is a gap."""
    channels: dict[str, Channel] | None = None
    """In place of `grid` and `curves`: several channels by name, which may differ in grid and length."""
    covariates: SkipValidation[dict[str, list[float | str | None]] | None] = None
    """By name, one number or text for each curve, such as age or site. `null` is a missing value."""
    labels: SkipValidation[list[Label] | None] = None
    """The class of each curve: text, integers or booleans."""
    measured: SkipValidation[list[float] | None] = None
    """In place of `labels`: one number for each curve, such as fat in %. A job's `cuts` divide them into classes."""
    ids: SkipValidation[list[str | int] | None] = None
    """A name for each curve, echoed in predictions and used in messages."""
    groups: SkipValidation[list[Label] | None] = None
    """Curves with the same value, such as those of one subject, are never split by cross-validation."""
    batches: SkipValidation[list[Label] | None] = None
    """The instrument, day, site or run of each curve. Training learns how they differ, above all from groups that occur
    in two. In prediction it is optional."""


def to_curve_set(body: CurveSetBody, *at: str) -> CurveSet:
    """`at` is the path to `body` in the request. How the parts fit together is for the engine to check."""
    if body.channels is None:
        if body.curves is None:
            raise DocumentError.at(pointer_to(*at, "curves"), "Send `curves`, or `channels` that each have them.")
        channels = {SOLE_CHANNEL: _read_channel(body, at)}
    elif body.curves is not None or body.grid is not None or not body.channels:
        detail = "`channels` takes the place of `grid` and `curves`, and needs at least one channel."
        raise DocumentError.at(pointer_to(*at, "channels"), detail)
    else:
        channels = {name: _read_channel(part, (*at, "channels", name)) for name, part in body.channels.items()}
    curves = CurveSet(
        channels,
        covariates={} if body.covariates is None else _read_covariates(body.covariates, (*at, "covariates")),
        labels=None if body.labels is None else _read_labels(body.labels, (*at, "labels")),
        measured=None if body.measured is None else _read_measured(body.measured, (*at, "measured")),
        ids=None if body.ids is None else _read_names(body.ids, (*at, "ids"), {str, int}),
        groups=None if body.groups is None else _read_names(body.groups, (*at, "groups"), {str, int, bool}),
        batches=None if body.batches is None else _read_names(body.batches, (*at, "batches"), {str, int, bool}),
    )
    check_names(curves)
    return curves


def check_names(curves: CurveSet) -> None:
    """Of curves that come in. Those that an earlier release stored may have names of any length."""
    named: dict[str, Iterable[Any] | None] = {
        "an id": curves.ids,
        "a group": curves.groups,
        "a batch": curves.batches,
        "a channel's name": curves.channels,
        "a covariate's name or value": chain(curves.covariates, *curves.covariates.values()),
    }
    for what, names in named.items():
        for name in names or ():
            if type(name) is str and len(name) > MAX_NAME_LENGTH:
                require_within(len(name), MAX_NAME_LENGTH, f"The length of {what}, {quote(name)},", "Shorten it.")


def _read_channel(channel: Channel | CurveSetBody, at: Path) -> Curves:
    grid = None if channel.grid is None else _read_numbers(channel.grid, (*at, "grid"), POSITION_TYPES)
    at = (*at, "curves")
    entries = _array(channel.curves, at)
    if not entries:
        raise DocumentError.at(pointer_to(*at), f"{pointer_to(*at)} is empty. Send at least one curve.")
    if (matrix := _as_matrix(entries)) is not None and (grid is None or len(grid) == matrix.shape[1]):
        return GridCurves(matrix, grid)
    positions, values = zip(*[_read_curve(entry, (*at, i), grid) for i, entry in enumerate(entries)], strict=True)
    lengths = [len(curve) for curve in values]
    unplaced = [i for i, own in enumerate(positions) if own is None]
    if all(own is grid for own in positions) and min(lengths) == max(lengths):
        return GridCurves(np.array(values), grid)
    if 0 < len(unplaced) < len(entries):
        detail = f"Curve {unplaced[0] + 1} has no positions, though others have. Send a `grid`. {OWN_POSITIONS}"
        raise DocumentError.at(pointer_to(*at, unplaced[0]), detail)
    offsets = np.cumsum([0, *lengths], dtype=np.int64)
    return RaggedCurves(np.concatenate(values), offsets, None if unplaced else np.concatenate(positions))


def _as_matrix(entries: list[Any]) -> NDArray[np.float64] | None:
    """The usual case, several times as fast: arrays of one length, with nothing but numbers in them."""
    kinds = set(map(type, entries))
    if kinds not in ({list}, {np.ndarray}) or len(set(map(len, entries))) > 1 or not len(entries[0]):
        return None
    if kinds == {np.ndarray}:
        return np.array(entries)
    try:
        packed = bytearray().join(starmap(struct.Struct(f"{len(entries[0])}d").pack, entries))
    except struct.error:
        return None
    matrix = np.frombuffer(packed).reshape(len(entries), -1)
    # Packing takes false and true for 0 and 1.
    doubtful = np.flatnonzero(((matrix == 0) | (matrix == 1)).any(axis=1))
    return None if any(bool in set(map(type, entries[row])) for row in doubtful.tolist()) else matrix


def _read_curve(entry: Any, at: Path, grid: Vector | None) -> tuple[Vector | None, Vector]:
    """Its positions, if it has any, and its values."""
    number = int(at[-1]) + 1
    if isinstance(entry, list | np.ndarray):
        values = _read_numbers(entry, at, VALUE_TYPES)
        if grid is not None and len(values) != len(grid):
            if not len(values):
                raise DocumentError.at(pointer_to(*at), f"There are no values in curve {number}.", "empty_curve")
            detail = f"There are {len(values)} values in curve {number}, but {len(grid)} in the grid. {OWN_POSITIONS}"
            raise DocumentError.at(pointer_to(*at), detail, "length_mismatch")
        return grid, values
    if not isinstance(entry, dict):
        detail = f"Each curve is an array, but curve {number} is {_kind(entry)}. Send a single curve as [[...]]."
        raise DocumentError.at(pointer_to(*at), detail)
    for name in entry:
        if name not in ("t", "values"):
            raise DocumentError.at(pointer_to(*at, name), f"In curve {number}: {unknown_field(name, ('t', 'values'))}")
    for name in ("t", "values"):
        if name not in entry:
            raise DocumentError.at(pointer_to(*at, name), f"There is no `{name}` in curve {number}. {OWN_POSITIONS}")
    positions = _read_numbers(entry["t"], (*at, "t"), POSITION_TYPES)
    values = _read_numbers(entry["values"], (*at, "values"), VALUE_TYPES)
    if len(positions) != len(values):
        detail = f"There are {len(values)} values in curve {number}, but {len(positions)} positions in its `t`."
        raise DocumentError.at(pointer_to(*at), detail, "length_mismatch")
    return positions, values


def _read_numbers(numbers: Any, at: Path, types: frozenset[type]) -> Vector:
    if isinstance(numbers, np.ndarray):
        return numbers
    advice = GAP_HINT if NULL in types else "Positions are finite numbers; null marks a gap only among the values."
    _check_types(_array(numbers, at), at, types, advice)
    return np.array(numbers, dtype=np.float64)


def _read_covariates(covariates: Any, at: Path) -> dict[str, list[float | str | None]]:
    if not isinstance(covariates, dict):
        raise DocumentError.at(pointer_to(*at), 'Covariates are an object of arrays, as in {"age": [61, 47]}.')
    advice = "A covariate is a number or text, and null marks a missing one."
    for name, column in covariates.items():
        _check_types(_array(column, (*at, name)), (*at, name), {*VALUE_TYPES, str, bool}, advice)
    return {name: [_covariate(value) for value in column] for name, column in covariates.items()}


def _covariate(value: Any) -> float | str | None:
    return value if value is None or isinstance(value, str) else float(value)


def _read_labels(labels: Any, at: Path) -> list[Any]:
    labels = _whole(_array(labels, at))
    for index, label in enumerate(labels):
        if type(label) not in (str, int, bool):
            shown = quote(label) if isinstance(label, float) else _kind(label)
            detail = f"The label of curve {index + 1} is {shown}. Labels are text, 64-bit integers or booleans."
            raise DocumentError.at(pointer_to(*at, index), detail, "invalid_labels")
    return labels


def _read_measured(values: Any, at: Path) -> list[float]:
    for index, value in enumerate(_array(values, at)):
        if type(value) not in POSITION_TYPES:
            fault = "missing" if value is None else _kind(value)
            detail = f"The measured value of curve {index + 1} is {fault}. Give each curve a number, or leave it out."
            raise DocumentError.at(pointer_to(*at, index), detail)
    return list(map(float, values))


def _read_names(names: Any, at: Path, types: Collection[type]) -> list[Any]:
    names = _whole(_array(names, at))
    _check_types(names, at, types, "Use text or 64-bit integers.")
    return names


def _whole(items: list[Any]) -> list[Any]:
    """NumPy and R write the integer 2 as 2.0. Past 2^53 a float no longer says which integer it was."""
    return [int(item) if type(item) is float and item.is_integer() and abs(item) < 2**53 else item for item in items]


def _array(value: Any, at: Path) -> list[Any]:
    if not isinstance(value, list):
        raise DocumentError.at(pointer_to(*at), f"{pointer_to(*at)} must be an array, but is {_kind(value)}.")
    return value


def _check_types(items: list[Any], at: Path, types: Collection[type], advice: str) -> None:
    if not set(map(type, items)).issubset(types):
        index = next(index for index, item in enumerate(items) if type(item) not in types)
        detail = f"There is {_kind(items[index])} at {name_place([*at, index])}. {advice}"
        raise DocumentError.at(pointer_to(*at, index), detail)


def _kind(value: Any) -> str:
    return KINDS.get(type(value), "a number")
