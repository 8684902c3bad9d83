"""X as the engine's curve set, by way of the checks that a server makes, so that both refuse the same input alike."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from curvewise import readers
from curvewise._bodies import CURVE_SET_FIELDS, FORM_FIELDS, take
from curvewise._curves import Data, to_data
from curvewise._fields import Json, as_received
from curvewise._files import is_file
from curvewise._reading import FileCurves, read_for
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


def gather(X: Any, fields: Json, model: Model | None = None) -> Inputs:
    """Takes from `fields` those that describe the curves. With a `model`, the curves are lined up with it."""
    warnings: tuple[Notice, ...] = ()
    if was_file := is_file(X):
        X = read_for(model, X, take(fields, FORM_FIELDS))
        warnings = X._reading.warnings
    data = to_data(X, **take(fields, CURVE_SET_FIELDS))
    curves, source = readers.to_curve_set(readers.validate(readers.CurveSetBody, _as_parsed(data.fields))), {}
    if isinstance(X, FileCurves):
        curves = replace(curves, quantities=X._reading.curves.quantities)
        source = {"filename": X._filename, "sha256": X._sha256, "reading": X._reading.interpretation.remembered}
    if model and data.placed and not was_file:
        curves, warnings = readers.match_model(curves, model)
    return Inputs(data, curves, warnings, source)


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
