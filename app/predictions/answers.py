"""A prediction as JSON or CSV. Built from plain lists, because pydantic would take longer than the model does."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from curvewise.app.models.cache import Served
from curvewise.engine import CurveSet, Label, Notice, Prediction, label_key

NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*+[-=+@＝＋－＠])')


def heading(served: Served, warnings: Iterable[Notice]) -> dict[str, Any]:
    return {
        "model": served.name,
        "version": served.version,
        "classes": served.model.classes,
        "warnings": [{"code": warning.code, "detail": warning.detail} for warning in warnings],
    }


def prediction_json(
    served: Served, curves: CurveSet, prediction: Prediction, warnings: Iterable[Notice] = ()
) -> dict[str, Any]:
    """As `schemas.Predictions`. `warnings` are those from reading the curves."""
    classes, keys = served.model.classes, served.class_keys
    intervals: list[Any] = [None] * len(curves)
    if prediction.lower is not None and prediction.upper is not None:
        ends = zip(prediction.lower.tolist(), prediction.upper.tolist(), strict=True)
        intervals = [dict(zip(keys, zip(lower, upper, strict=True), strict=True)) for lower, upper in ends]
    ids: list[Any] = curves.ids or [None] * len(curves)
    rows = zip(
        ids,
        prediction.labels.tolist(),
        prediction.probabilities.tolist(),
        intervals,
        prediction.in_set.tolist(),
        prediction.outlier_p.tolist(),
        strict=True,
    )
    answer = heading(served, (*warnings, *prediction.warnings))
    answer["predictions"] = [
        {
            "id": curve_id,
            "label": classes[label],
            "probabilities": dict(zip(keys, probabilities, strict=True)),
            "intervals": interval,
            "prediction_set": [name for name, kept in zip(classes, in_set, strict=True) if kept],
            "outlier_p": outlier_p,
        }
        for curve_id, label, probabilities, interval, in_set, outlier_p in rows
    ]
    return answer


def prediction_csv(served: Served, curves: CurveSet, prediction: Prediction) -> str:
    """A row a curve. A curve with no id is numbered from 1, as a spreadsheet's user would count."""
    keys = served.class_keys
    blocks = {"p": prediction.probabilities, "lower": prediction.lower, "upper": prediction.upper}
    given = {prefix: block for prefix, block in blocks.items() if block is not None}
    writer = csv.writer(text := io.StringIO())
    numeric = (_cell(f"{prefix}_{key}") for prefix in given for key in keys)
    writer.writerow(["id", "label", *numeric, "prediction_set", "outlier_p"])
    for index, numbers in enumerate(np.hstack(list(given.values()))):
        curve_id = curves.ids[index] if curves.ids else index + 1
        label = keys[prediction.labels[index]]
        kept = " | ".join(keys[k] for k in np.flatnonzero(prediction.in_set[index]))
        outlier_p = float(prediction.outlier_p[index])
        writer.writerow([_cell(curve_id), _cell(label), *numbers.tolist(), _cell(kept), outlier_p])
    return text.getvalue()


def _cell(value: Label) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    So does text after a semicolon, tab or line break, where a spreadsheet set to another separator starts a cell.
    """
    text = label_key(value)
    return text if NUMBER.fullmatch(text) else FORMULA_START.sub("'", text)
