"""Predictions as a page shows them."""

import base64
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from curvewise.app.datasets.upload import Upload
from curvewise.app.models.cache import Served
from curvewise.app.predictions.answers import prediction_csv
from curvewise.app.predictions.predicting import check_answer_size
from curvewise.engine import CurveSet, Notice, Prediction, label_key, predict

UNUSUAL_P = 0.05
FAIR_CHANCE = 0.1
MOST_ROWS = 500
MOST_CLASSES = 3


class Chance(NamedTuple):
    label: str
    probability: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Row:
    """`chances` holds the likeliest classes that are probable or in the prediction set, and `more` counts the rest."""

    name: str | int
    chances: list[Chance]
    more: int
    outlier_p: float
    disagrees_with: str | None

    @property
    def unusual(self) -> bool:
        return self.outlier_p < UNUSUAL_P


@dataclass(frozen=True)
class Results:
    """`csv` is in base64, for a link that holds the file itself: the server keeps no predictions."""

    filename: str
    reading: str
    warnings: tuple[Notice, ...]
    rows: list[Row]
    total: int
    unusual: int
    right: int | None
    csv: str


def classify(served: Served, upload: Upload) -> Results:
    curves, keys = upload.curves, served.class_keys
    check_answer_size(served, curves)
    prediction = predict(served.model, curves)
    right = None
    if curves.labels is not None:
        right = sum(label_key(given) == keys[k] for given, k in zip(curves.labels, prediction.labels, strict=True))
    return Results(
        filename=upload.filename or "the file",
        reading=upload.interpretation.summary,
        warnings=(*upload.warnings, *prediction.warnings),
        rows=[_row(served, curves, prediction, index) for index in range(min(len(curves), MOST_ROWS))],
        total=len(curves),
        unusual=int((prediction.outlier_p < UNUSUAL_P).sum()),
        right=right,
        # The byte-order mark tells Excel that labels are in UTF-8.
        csv=base64.b64encode(prediction_csv(served.model, curves, prediction).encode("utf-8-sig")).decode(),
    )


def _row(served: Served, curves: CurveSet, prediction: Prediction, index: int) -> Row:
    assert prediction.lower is not None
    assert prediction.upper is not None
    keys, chosen, probabilities = served.class_keys, prediction.labels[index], prediction.probabilities[index]
    fair = prediction.in_set[index] | (probabilities >= FAIR_CHANCE)
    kept = [chosen, *(k for k in np.argsort(-probabilities) if fair[k] and k != chosen)]
    lower, upper = prediction.lower[index], prediction.upper[index]
    chances = [Chance(keys[k], probabilities[k], (lower[k], upper[k])) for k in kept[:MOST_CLASSES]]
    given = None if curves.labels is None else label_key(curves.labels[index])
    return Row(
        name=curves.ids[index] if curves.ids else index + 1,
        chances=chances,
        more=len(kept) - len(chances),
        outlier_p=float(prediction.outlier_p[index]),
        disagrees_with=None if given == keys[chosen] else given,
    )
