"""X and y as the engine takes them. They pass the checks that a server makes, so both refuse the same input alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from curvewise import readers
from curvewise._errors import BadInputError
from curvewise._file_options import FORM_FIELDS
from curvewise._inputs.arrays import Data, to_data
from curvewise._inputs.fields import CURVE_SET_FIELDS, Json, as_received, as_sent, is_frame, take
from curvewise._inputs.files import FileCurves, read_for
from curvewise._inputs.paths import is_file
from curvewise._text import Label, label_key
from curvewise.engine import CurveSet, GridCurves, Model, Notice


@dataclass(frozen=True)
class Inputs:
    """`source` is what a model records of the file that the curves came from."""

    data: Data
    curves: CurveSet
    warnings: tuple[Notice, ...] = ()
    source: Json = field(default_factory=dict)

    @property
    def n_points(self) -> int | None:
        """If the curves make one matrix."""
        first, *others = self.curves.channels.values()
        return first.values.shape[1] if isinstance(first, GridCurves) and not others else None


def gather(X: Any, fields: Json, model: Model | None = None, labelled: bool = False) -> Inputs:
    """Takes from `fields` those that describe the curves. With a `model`, the curves are lined up with it."""
    warnings: tuple[Notice, ...] = ()
    if was_file := is_file(X):
        # Beside a file, `measured` may name a column, or hold the values themselves.
        is_column = isinstance(fields.get("measured"), str | int)
        options = take(fields, tuple(name for name in FORM_FIELDS if is_column or name != "measured"))
        X = read_for(model, X, options, labelled)
        warnings = X._reading.warnings
    data = to_data(X, **take(fields, CURVE_SET_FIELDS))
    curves, source = readers.to_curve_set(readers.validate(readers.CurveSetBody, _as_parsed(data.fields))), {}
    if isinstance(X, FileCurves):
        curves = replace(curves, quantities=X._reading.curves.quantities)
        read = X._reading.interpretation
        source = {"filename": X._filename, "sha256": X._sha256, "reading": read.remembered, "filtered": read.filtered}
    if model and data.placed and not was_file:
        curves, warnings = readers.match_model(curves, model)
    return Inputs(data, curves, warnings, source)


def split_covariates(X: Any, names: Any) -> tuple[Any, Json]:
    """If X is a frame and `names` are some of its columns: X without them, and they as its covariates."""
    names = [names] if isinstance(names, str) else names
    if not (is_frame(X) and isinstance(names, list | tuple) and names and _are_columns(names, X)):
        return X, {}
    return X[[name for name in X.columns if name not in names]], {"covariates": X[list(names)]}


def _are_columns(names: Sequence[Any], frame: Any) -> bool:
    return all(isinstance(name, str) and name in frame.columns for name in names)


def _as_parsed(fields: Json) -> Json:
    """What parsing their JSON would give, without writing out the curves, which may be large."""
    parsed: Json = {}
    for name, value in fields.items():
        if name == "channels" and isinstance(value, dict):
            parsed[name] = {key: _as_parsed(part) if isinstance(part, dict) else part for key, part in value.items()}
        elif name == "curves" and isinstance(value, list | np.ndarray):
            parsed[name] = [
                curve if isinstance(curve, np.ndarray) and curve.ndim == 1 else as_received(curve) for curve in value
            ]
        else:
            parsed[name] = as_received(value)
    return parsed


def check_targets(y: Any) -> NDArray[Any]:
    # NumPy would make text of a whole list, and so a class "nan" of a missing label.
    if isinstance(y, list | tuple) and len({isinstance(target, str) for target in y}) > 1:
        y = np.fromiter(y, object)
    try:
        targets = column_or_1d(y, warn=True)
    except ValueError as error:
        raise BadInputError("invalid_labels", f"{error} Give one label for each curve.") from None
    if (
        targets.dtype.kind == "f"
        and (fractional := targets[np.isfinite(targets) & (targets != np.round(targets))]).size
    ):
        detail = (
            f"y is continuous, with values such as {fractional[0]:g}. Labels name classes: give numbers as `measured`."
        )
        raise BadInputError("invalid_labels", detail)
    return targets


def sorted_classes(classes: Sequence[Label], targets: NDArray[Any] | None = None) -> tuple[NDArray[Any], list[int]]:
    """`classes_`, written as in y, and the place of each among the model's `classes`."""
    written: dict[str, Any] = {}
    for target in () if targets is None else dict.fromkeys(targets.tolist()):
        key = label_key(as_sent(target))
        if key not in written or target == key:
            written[key] = target
    names = [written.get(label_key(label), label) for label in classes]
    order = sorted(range(len(names)), key=lambda place: (isinstance(names[place], str), names[place]))
    is_mixed = len({isinstance(name, str) for name in names}) > 1
    as_objects = is_mixed or (targets is not None and targets.dtype == object)
    return np.array([names[place] for place in order], object if as_objects else None), order
