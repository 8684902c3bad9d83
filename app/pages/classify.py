"""A model's first page, with the verdicts on an uploaded file."""

import base64
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
import sqlalchemy as sa
from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.storage import read_dataset
from curvewise.app.datasets.upload import Upload, read_upload
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.models.schemas import Summary
from curvewise.app.pages.forms import level_field, option_names, prediction_options, prior_fields
from curvewise.app.pages.rendering import for_excel, frame, page, with_plots
from curvewise.app.predictions.service import check_answer_size
from curvewise.engine import (
    CurveSet,
    GridCurves,
    InputError,
    Model,
    Notice,
    Prediction,
    Sample,
    Vector,
    label_key,
    predict,
    review,
)
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.performance import Performance
from curvewise.reporting.plots.explanation import Drawing, draw_curve
from curvewise.reporting.predictions import prediction_csv
from curvewise.reporting.report import concerns

router = APIRouter(prefix="/models")
VERDICTS = ("unknown", "uncertain", "accepted")
"""In the order in which they need attention."""
MOST_FALSE_ALARMS = 0.05
FAIR_CHANCE = 0.1
WIDE_GAP = 0.1
"""As a share of a curve's points."""
DECIMAL = re.compile(r"\d\.\d+(e-\d+)?")
MOST_ROWS, MOST_CLASSES, MOST_DRAWN = 500, 3, 2


class Chance(NamedTuple):
    label: str
    probability: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Row:
    """A curve or a sample. `chances` has no class if it is unknown, and one if it is accepted.

    If it is uncertain, they are those that are probable or in its set, and `more` says that there are too many to list.
    `partial` says that some of the curve was not measured.
    """

    name: str
    verdict: str
    chances: list[Chance]
    more: bool
    note: str
    partial: bool


@dataclass(frozen=True)
class Results:
    """The CSVs are in base64, for links that hold the files themselves: the server keeps no predictions."""

    filename: str
    reading: str
    level: float
    drift: Notice | None
    warnings: list[Notice]
    counts: Counter[str]
    rows: dict[int, Row]
    samples: list[Row]
    drawings: dict[int, Drawing]
    total: int
    right: int | None
    csv: str
    semicolon_csv: str

    @property
    def false_alarms(self) -> float:
        return min(1 - self.level, MOST_FALSE_ALARMS)


@router.get("/{name}")
def show_model(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    return _page(database, request.app.state.models.load(name, version), None, None)


@router.post("/{name}")
async def classify_file(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    served = await request.app.state.models.get(name, version)
    try:
        upload = await read_upload(request, model=served.model, extra=option_names(served.model))
        options = prediction_options(served.model, upload.fields)
        results = await run_in_threadpool(classify, served, upload, options)
    except InputError as error:
        return await run_in_threadpool(_page, database, served, None, error)
    return await run_in_threadpool(_page, database, served, results, None)


@router.post("/{name}/drawing")
async def draw(request: Request, name: str, row: Annotated[int, Query(ge=0)], version: Version = None) -> Response:
    """One curve of the same form as `classify_file` takes."""
    model = (await request.app.state.models.get(name, version)).model
    upload = await read_upload(request, model=model, extra=option_names(model))
    if row >= len(upload.curves):
        raise Problem("not_found", f"The file has no curve {row + 1}.")
    drawing = await with_plots(draw_curve, model, upload.curves, row, prediction_options(model, upload.fields))
    return page("model/drawing.html", drawing=drawing)


def _page(database: Database, served: Served, results: Results | None, refused: InputError | None) -> Response:
    with database.read() as connection:
        shared = frame(connection, served, "")
        revised = _revision_warnings(connection, shared["summary"])
    model, performance = served.model, Performance.of(served.model)
    return page(
        "model/classify.html",
        refused,
        **shared,
        performance=performance,
        concerns=list(dict.fromkeys([*revised, *concerns(performance)])),
        n_suspects=sum(bool(curve.flags) for curve in review(model)),
        level=level_field(model),
        priors=prior_fields(model),
        results=results,
    )


def _revision_warnings(connection: sa.Connection, summary: Summary) -> list[str]:
    """Retraining skips the page of the revised dataset, so its warnings are shown here, until it is deleted."""
    if summary.history and summary.source and summary.source.dataset:
        with suppress(InputError):
            found = read_dataset(connection, summary.source.dataset).warnings
            return [warning.detail for warning in found if warning.code not in ("too_few_classes", "no_labels")]
    return []


def classify(served: Served, upload: Upload, options: PredictionOptions) -> Results:
    curves, keys = upload.curves, served.model.class_keys
    check_answer_size(served, curves)
    prediction = predict(served.model, curves, **options.arguments)
    urgent = sorted(range(len(curves)), key=lambda row: VERDICTS.index(prediction.verdicts[row]))
    right = None
    if curves.labels is not None and len(keys) > 1:
        truth = (label_key(given) == keys[k] for given, k in zip(curves.labels, prediction.labels, strict=True))
        right = int((np.fromiter(truth, bool) & ~prediction.unknown).sum())
    table = prediction_csv(served.model, curves, prediction, blank_unknown=True)
    listed = sorted(urgent[:MOST_ROWS])
    partial = {row for row in listed if _is_partial(served.model, curves, row)}
    partial_groups = {label_key(curves.groups[row]) for row in partial} if curves.groups else set()
    notices = (*upload.warnings, *prediction.warnings)
    return Results(
        filename=upload.filename or "the file",
        reading=upload.interpretation.summary,
        level=options.level,
        drift=next((notice for notice in notices if notice.code == "drift"), None),
        warnings=[notice for notice in notices if notice.code != "drift"],
        counts=Counter(dict.fromkeys(VERDICTS, 0) | Counter(prediction.verdicts)),
        rows={row: _curve_row(keys, curves, prediction, row, row in partial) for row in listed},
        samples=[_sample_row(keys, sample, partial_groups) for sample in (prediction.samples or ())[:MOST_ROWS]],
        drawings={row: draw_curve(served.model, curves, row, options) for row in urgent[:MOST_DRAWN]},
        total=len(curves),
        right=right,
        csv=base64.b64encode(for_excel(table)).decode(),
        semicolon_csv=base64.b64encode(for_excel(with_decimal_commas(table))).decode(),
    )


def with_decimal_commas(table: str) -> str:
    """For an Excel set to German or French, which splits cells at semicolons. The id and the label stay as they are."""
    writer = csv.writer(text := io.StringIO(), delimiter=";")
    for row in csv.reader(io.StringIO(table, newline="")):
        writer.writerow([*row[:2], *(cell.replace(".", ",") if DECIMAL.fullmatch(cell) else cell for cell in row[2:])])
    return text.getvalue()


def _is_partial(model: Model, curves: CurveSet, row: int) -> bool:
    """Whether it is cut short, or has a wide gap that matters to the model."""
    curve = curves.select([row])
    prepared = model.preparation.apply(curve)
    if any(notice.code == "partial_curve" for notice in prepared.warnings):
        return True
    on_grids = (channel.values[0] for channel in curve.channels.values() if isinstance(channel, GridCurves))
    return bool(prepared.imputations) and any(_widest_gap(values) > WIDE_GAP * len(values) for values in on_grids)


def _widest_gap(values: Vector) -> int:
    """The most points in a row that are missing."""
    measured = np.flatnonzero(~np.isnan(values))
    return int(np.diff(measured, prepend=-1, append=len(values)).max()) - 1


def _curve_row(keys: list[str], curves: CurveSet, prediction: Prediction, row: int, partial: bool) -> Row:
    assert prediction.lower is not None
    assert prediction.upper is not None
    verdict, probabilities = prediction.verdicts[row], prediction.probabilities[row]
    codes = _candidates(verdict, probabilities, prediction.in_set[row])
    lower, upper = prediction.lower[row], prediction.upper[row]
    chances = [Chance(keys[code], probabilities[code], (lower[code], upper[code])) for code in codes[:MOST_CLASSES]]
    given = None if curves.labels is None else label_key(curves.labels[row])
    note = "" if given is None or (verdict == "accepted" and given == chances[0].label) else f"in the file: {given}"
    sample = f", of {label_key(curves.groups[row])}" if curves.groups else ""
    name = label_key(curves.ids[row]) if curves.ids else f"Curve {row + 1}{sample}"
    return Row(name, verdict, chances, len(codes) > MOST_CLASSES, note, partial)


def _sample_row(keys: list[str], sample: Sample, partial_groups: set[str]) -> Row:
    codes = _candidates(sample.verdict, sample.probabilities, sample.in_set)
    chances = [Chance(keys[code], sample.probabilities[code], None) for code in codes[:MOST_CLASSES]]
    note = f"{sample.n_curves} curve{'s' * (sample.n_curves != 1)}"
    name = label_key(sample.group)
    return Row(name, sample.verdict, chances, len(codes) > MOST_CLASSES, note, name in partial_groups)


def _candidates(verdict: str, probabilities: Vector, in_set: Vector) -> list[int]:
    first, *others = np.argsort(-probabilities, kind="stable").tolist()
    if verdict == "uncertain":
        return [first, *(code for code in others if in_set[code] or probabilities[code] >= FAIR_CHANCE)]
    return [first] if verdict == "accepted" else []
