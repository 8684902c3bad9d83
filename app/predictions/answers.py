"""A prediction as JSON or CSV. Built from plain lists, because pydantic would take longer than the model does."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import compress, repeat
from typing import Any

import numpy as np

from curvewise.engine import CurveExplanation, CurveSet, Label, Model, Notice, Prediction, Sample, label_key

NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*+[-=+@＝＋－＠])')


def heading(model: Model, warnings: Iterable[Notice]) -> dict[str, Any]:
    cautions = [{"code": warning.code, "detail": warning.detail} for warning in warnings]
    return {"classes": model.classes, "warnings": cautions}


def prediction_json(
    model: Model, curves: CurveSet, prediction: Prediction, warnings: Iterable[Notice] = ()
) -> dict[str, Any]:
    """As `schemas.Predictions`, but for the model's name and version. `warnings` are those from reading the curves."""
    classes, keys = model.classes, model.class_keys
    intervals: list[Any] = [None] * len(curves)
    if prediction.lower is not None and prediction.upper is not None:
        ends = zip(prediction.lower.ravel().tolist(), prediction.upper.ravel().tolist(), strict=True)
        intervals = _by_class(keys, ends, len(curves))
    ids: list[Any] = curves.ids or [None] * len(curves)
    rows = zip(
        ids,
        prediction.labels.tolist(),
        _by_class(keys, prediction.probabilities.ravel().tolist(), len(curves)),
        intervals,
        _sets(classes, prediction.in_set.tobytes()),
        prediction.outlier_p.tolist(),
        prediction.verdicts,
        strict=True,
    )
    answer = heading(model, (*warnings, *prediction.warnings))
    answer["predictions"] = [
        {
            "id": curve_id,
            "label": classes[label],
            "probabilities": probabilities,
            "intervals": interval,
            "prediction_set": in_set,
            "outlier_p": outlier_p,
            "verdict": verdict,
        }
        for curve_id, label, probabilities, interval, in_set, outlier_p, verdict in rows
    ]
    if prediction.explanations is not None:
        for entry, explanation in zip(answer["predictions"], prediction.explanations, strict=True):
            entry["explanation"] = _explanation_json(model, explanation)
    if prediction.samples is not None:
        answer["samples"] = [_sample_json(model, sample) for sample in prediction.samples]
    return answer


def _by_class(keys: list[str], flat: Iterable[Any], n_curves: int) -> list[Any]:
    """Each `zip` takes one curve's entries from the same iterator, as it stops when the keys run out."""
    return list(map(dict, map(zip, repeat(keys, n_curves), repeat(iter(flat)))))


def _sets(classes: tuple[Label, ...], flags: bytes) -> list[list[Label]]:
    """Few sets are distinct, so each is made once."""
    rows = [flags[start : start + len(classes)] for start in range(0, len(flags), len(classes))]
    distinct = {row: list(compress(classes, row)) for row in set(rows)}
    return [distinct[row] for row in rows]


def _explanation_json(model: Model, explanation: CurveExplanation) -> dict[str, Any]:
    nearest = explanation.nearest
    return {
        "against": None if explanation.against is None else model.classes[explanation.against],
        "stretches": [vars(stretch) for stretch in explanation.stretches],
        "nearest": nearest and [{"id": curve.id, "label": model.classes[curve.label]} for curve in nearest],
    }


def _sample_json(model: Model, sample: Sample) -> dict[str, Any]:
    return {
        "group": sample.group,
        "n_curves": sample.n_curves,
        "label": model.classes[sample.label],
        "probabilities": dict(zip(model.class_keys, sample.probabilities.tolist(), strict=True)),
        "prediction_set": list(compress(model.classes, sample.in_set)),
        "verdict": sample.verdict,
    }


def prediction_csv(model: Model, curves: CurveSet, prediction: Prediction, *, blank_unknown: bool = False) -> str:
    """A row a curve. A curve with no id is numbered from 1, as a spreadsheet's user would count.

    With `blank_unknown`, an `unknown` curve has no label, probabilities, intervals or set.
    """
    keys = model.class_keys
    blocks = {"p": prediction.probabilities, "lower": prediction.lower, "upper": prediction.upper}
    given = {prefix: block for prefix, block in blocks.items() if block is not None}
    writer = csv.writer(text := io.StringIO())
    numeric = (_cell(f"{prefix}_{key}") for prefix in given for key in keys)
    writer.writerow(["id", "label", *numeric, "prediction_set", "outlier_p", "verdict"])
    for index, numbers in enumerate(np.hstack(list(given.values()))):
        curve_id = curves.ids[index] if curves.ids else index + 1
        label = keys[prediction.labels[index]]
        kept = " | ".join(keys[k] for k in np.flatnonzero(prediction.in_set[index]))
        answer, verdict = [_cell(label), *numbers.tolist(), _cell(kept)], prediction.verdicts[index]
        if blank_unknown and verdict == "unknown":
            answer = [""] * len(answer)
        writer.writerow([_cell(curve_id), *answer, float(prediction.outlier_p[index]), verdict])
    return text.getvalue()


def _cell(value: Label) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    So does text after a semicolon, tab or line break, where a spreadsheet set to another separator starts a cell.
    """
    text = label_key(value)
    return text if NUMBER.fullmatch(text) else FORMULA_START.sub("'", text)
