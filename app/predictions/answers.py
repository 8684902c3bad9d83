"""A prediction as the pieces of a JSON or CSV body. As Python objects, a million answers would take gigabytes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import orjson

from curvewise.app.models.cache import Served
from curvewise.engine import CurveSet, Notice, Prediction
from curvewise.reporting.csv_tables import prediction_csv
from curvewise.reporting.predictions import prediction_json

BLOCK_PROBABILITIES = 20_000


def json_answer(
    served: Served, curves: CurveSet, prediction: Prediction, warnings: Iterable[Notice]
) -> Iterator[bytes]:
    blocks = _blocks(curves, prediction)
    answer: dict[str, Any] = {"model": served.name, "version": served.version}
    answer |= prediction_json(served.model, *next(blocks), warnings)
    if len(answer["predictions"]) == len(curves):
        yield orjson.dumps(answer)
        return
    # With `predictions` as the last field, its array can be left open.
    answer["predictions"] = answer.pop("predictions")
    yield orjson.dumps(answer).removesuffix(b"]}")
    for block in blocks:
        yield b"," + orjson.dumps(prediction_json(served.model, *block)["predictions"])[1:-1]
    yield b"]}"


def csv_answer(served: Served, curves: CurveSet, prediction: Prediction) -> Iterator[str]:
    numbered = replace(curves, ids=curves.ids or list(range(1, len(curves) + 1)))
    for place, block in enumerate(_blocks(numbered, prediction)):
        yield prediction_csv(prediction_json(served.model, *block), header=not place)


def _blocks(curves: CurveSet, prediction: Prediction) -> Iterator[tuple[CurveSet, Prediction]]:
    """The first block holds all the `samples`."""
    size = max(1, BLOCK_PROBABILITIES // prediction.probabilities.shape[1])
    if len(curves) <= size:
        yield curves, prediction
        return
    by_curve: dict[str, Any] = {
        name: each for name, each in vars(prediction).items() if isinstance(each, list | np.ndarray)
    }
    by_curve.pop("samples", None)
    for start in range(0, len(curves), size):
        rows = slice(start, start + size)
        part = replace(prediction, **{name: each[rows] for name, each in by_curve.items()})
        yield curves.select(np.arange(len(curves))[rows]), replace(part, samples=None) if start else part
