"""A run's page: its verdicts as they were answered. Only its plots need the version, which may have been deleted."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from curvewise.app.database.connections import Database
from curvewise.app.evaluations.storage import list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Paging
from curvewise.app.pages.forms import level_field, prior_fields
from curvewise.app.pages.rendering import download, page, records_frame, see, with_plots
from curvewise.app.runs import service, storage
from curvewise.app.runs.schemas import Result, Run, RunSummary
from curvewise.engine import CurveSet, GridCurves, Model, Vector, label_key
from curvewise.reporting.csv_tables import with_decimal_commas
from curvewise.reporting.performance import Performance
from curvewise.reporting.plots.explanation import draw_curve
from curvewise.reporting.predictions import CurvePrediction, SamplePrediction
from curvewise.reporting.report import concerns, failure
from curvewise.reporting.sentences import show_estimate

router = APIRouter(prefix="/models")

VERDICTS = ("unknown", "uncertain", "accepted")
"""In the order in which they need attention."""
MOST_FALSE_ALARMS = 0.05
FAIR_CHANCE = 0.1
WIDE_GAP = 0.1
"""As a share of a curve's points."""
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
    estimate: str | None


@router.get("/{name}/runs/{id}")
async def show_run(request: Request, database: AppDatabase, name: str, id: str) -> Response:
    return await with_plots(_page, request, database, name, id)


@router.get("/{name}/runs/{id}/drawing")
async def draw(
    request: Request, database: AppDatabase, name: str, id: str, row: Annotated[int, Query(ge=0)]
) -> Response:
    def render() -> Response:
        with database.read() as connection:
            run = RunSummary.model_validate(storage.find_run(connection, name, id).summary)
            curves = storage.read_curves(connection, name, id)
        if row >= len(curves):
            raise Problem("not_found", f"The run has no curve {row + 1}.")
        model = request.app.state.models.load(name, run.version).model
        return page("model/curve.html", drawing=draw_curve(model, curves, row, run.prediction_options), run=run)

    return await with_plots(render)


@router.get("/{name}/runs/{id}/verdicts.csv")
def download_run(database: AppDatabase, name: str, id: str, decimal_commas: bool = False) -> Response:
    table = service.run_table(database, name, id, blank_unknown=True)
    return download(with_decimal_commas(table) if decimal_commas else table, f"{name}-predictions-{id[:8]}.csv")


@router.post("/{name}/runs/{id}/delete")
def remove_run(database: AppDatabase, name: str, id: str) -> Response:
    service.delete_run(database, name, id)
    return see(f"/models/{name}/results")


def _page(request: Request, database: Database, name: str, id: str) -> Response:
    with database.read() as connection:
        run = Run.model_validate_json(storage.read_answer(connection, name, id))
        curves, results = storage.read_curves(connection, name, id), storage.read_results(connection, name, id)
        shared = records_frame(connection, name, run.version, "")
        tests = list_evaluations(connection, name, run.version, Paging()).items
    is_there = shared["summary"] and shared["summary"].version == run.version
    model = request.app.state.models.load(name, run.version).model if is_there else None
    urgent = sorted(range(len(curves)), key=lambda row: VERDICTS.index(results[row].verdict))
    listed = sorted(urgent[:MOST_ROWS])
    partial = {row for row in listed if model and _is_partial(model, curves, row)}
    partial_groups = {results[row].group for row in partial}
    contents: dict[str, Any] = {
        "run": run,
        "one_class": len(run.classes) == 1,
        "false_alarms": min(1 - run.level, MOST_FALSE_ALARMS),
        "right": _count_right(run, curves),
        "rows": {row: _curve_row(run.predictions[row], results[row], curves, row, row in partial) for row in listed},
        "samples": [_sample_row(each, each.group in partial_groups) for each in (run.samples or ())[:MOST_ROWS]],
        "drawings": None,
        "doubts": list(filter(None, [failure(tests), *(concerns(Performance.of(model)) if model else ())])),
    }
    if model:
        drawings = {row: draw_curve(model, curves, row, run.prediction_options) for row in urgent[:MOST_DRAWN]}
        contents |= {"drawings": drawings, "level": level_field(model), "priors": prior_fields(model)}
    return page("model/run.html", **shared, **contents)


def _count_right(run: Run, curves: CurveSet) -> int | None:
    """By the labels that came in the file, if any did."""
    if curves.labels is None or len(run.classes) == 1:
        return None
    pairs = zip(curves.labels, run.predictions, strict=True)
    return sum(label_key(given) == label_key(each.label) and each.verdict != "unknown" for given, each in pairs)


def _curve_row(answer: CurvePrediction, result: Result, curves: CurveSet, row: int, partial: bool) -> Row:
    chances = _chances(answer, answer.intervals or {})
    given = None if curves.labels is None else label_key(curves.labels[row])
    note = (
        "" if given is None or (answer.verdict == "accepted" and given == chances[0].label) else f"in the file: {given}"
    )
    if result.reference is not None:
        note = f"reference: {label_key(result.reference) if result.measured is None else f'{result.measured:g}'}"
    elif curves.measured is not None:
        note = f"in the file: {curves.measured[row]:g}"
    sample = "" if result.group is None else f", of {label_key(result.group)}"
    name = f"Curve {row + 1}{sample}" if answer.id is None else label_key(answer.id)
    return Row(
        name, answer.verdict, chances[:MOST_CLASSES], len(chances) > MOST_CLASSES, note, partial, _estimate(answer)
    )


def _sample_row(sample: SamplePrediction, partial: bool) -> Row:
    chances, note = _chances(sample, {}), f"{sample.n_curves} curve{'s' * (sample.n_curves != 1)}"
    return Row(
        label_key(sample.group),
        sample.verdict,
        chances[:MOST_CLASSES],
        len(chances) > MOST_CLASSES,
        note,
        partial,
        _estimate(sample),
    )


def _estimate(answer: CurvePrediction | SamplePrediction) -> str | None:
    """That of an unknown curve would mislead, as its probabilities would."""
    return show_estimate(answer.estimate.model_dump()) if answer.estimate and answer.verdict != "unknown" else None


def _chances(answer: CurvePrediction | SamplePrediction, intervals: dict[str, tuple[float, float]]) -> list[Chance]:
    probabilities, in_set = answer.probabilities, set(map(label_key, answer.prediction_set))
    first, *others = sorted(probabilities, key=lambda key: -probabilities[key])
    keys = {
        "accepted": [label_key(answer.label)],
        "uncertain": [first, *(key for key in others if key in in_set or probabilities[key] >= FAIR_CHANCE)],
        "unknown": [],
    }
    return [Chance(key, probabilities[key], intervals.get(key)) for key in keys[answer.verdict]]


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
