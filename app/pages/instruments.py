"""The Instruments page: which samples to measure on a new instrument, their upload, and whether it worked."""

from contextlib import suppress
from typing import Any, NamedTuple

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.pairing import FIRST_BATCH
from curvewise.app.datasets.revision_requests import read_added
from curvewise.app.datasets.schemas import Revision, Step
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.jobs.service import retrain
from curvewise.app.models.cache import ModelCache, Served
from curvewise.app.models.routes import Version
from curvewise.app.models.schemas import Summary
from curvewise.app.models.storage import load_training_curves, read_summary, version_numbers
from curvewise.app.pages.example import second_instrument_csv
from curvewise.app.pages.forms import once
from curvewise.app.pages.rendering import download, frame, page, see, with_plots
from curvewise.engine import CurveSet, InputError, Model, evaluate, label_key
from curvewise.reporting.batches import standards_json, standards_table
from curvewise.reporting.plots.batches import batch_differences

router = APIRouter(prefix="/models")

MOST_SEARCHED = 50
"""Earlier versions, in looking for the one that a batch was added to."""


class Earlier(NamedTuple):
    """How the version before did on a batch. `unknown` is a share, given only for a batch that was new to it."""

    error: float
    error_interval: tuple[float, float] | None
    unknown: float | None = None


@router.get("/{name}/instruments")
async def show_instruments(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    models = request.app.state.models
    return await with_plots(_page, database, models, await models.get(name, version), None)


@router.get("/{name}/standards.csv")
def download_standards(request: Request, name: str, version: Version = None) -> Response:
    served = request.app.state.models.load(name, version)
    return download(standards_table(served.model), f"{name}-{served.version}-standards.csv")


@router.get("/{name}/instruments/example.csv")
def download_example(request: Request, name: str, version: Version = None) -> Response:
    """The example model's standards, as a simulated second instrument measures them."""
    chosen = standards_json(request.app.state.models.load(name, version).model)
    return download(second_instrument_csv([str(each["id"]) for each in chosen]).decode(), "standards.csv")


@router.post("/{name}/instruments")
async def add_instrument(
    request: Request, database: AppDatabase, config: AppConfig, name: str, version: Version = None
) -> Response:
    models = request.app.state.models
    served = await models.get(name, version)
    try:
        added = await read_added(request, served.model, ["instrument", "once"])
        if "instrument" not in added.fields:
            raise Problem("invalid_request", "Give the instrument a name, such as its model or its room.")
        revision = Revision(batch=added.fields["instrument"])
        key = once(added.fields, served.id, added.sha256)
        job = await run_in_threadpool(retrain, database, config, name, served.version, revision, False, added, key)
    except InputError as error:
        return await with_plots(_page, database, models, served, error)
    return see(f"/jobs/{job.id}")


def first_tab(connection: sa.Connection, name: str, version: int) -> str:
    """Where a job's page leads. Whoever has just added an instrument wants to know whether it worked."""
    return "/instruments" if _added_batch(read_summary(connection, name, version)) else ""


def _added_batch(summary: Summary) -> Step | None:
    """The revision that made this version, if it added a batch."""
    return summary.history[-1] if summary.history and summary.history[-1].batch is not None else None


def _page(database: Database, models: ModelCache, served: Served, refused: InputError | None) -> Response:
    with database.read() as connection:
        shared = frame(connection, served, "/instruments")
        step = _added_batch(shared["summary"])
        curves = load_training_curves(connection, served.name, served.version) if step else None
        base = _base_version(connection, shared["summary"]) if step else None
    contents: dict[str, Any] = {"standards": standards_json(served.model), "step": step, "base_version": None}
    if step and step.appended and curves:
        # Curves that came with their references follow the added ones.
        stop = len(curves) - sum(map(len, step.referenced.values()))
        added = curves.select(range(stop - step.appended.n_curves, stop))
        paired = {each.id for each in step.paired}
        contents |= {
            "samples": list(dict.fromkeys(each.sample for each in step.paired)),
            "unpaired": [id for id in added.ids or () if id not in paired],
            "figure": batch_differences(curves) if len(set(curves.batches or ())) > 1 else None,
        }
        if base:
            before = _before(base, models.load(base.name, base.version).model, added)
            contents |= {"base_version": base.version, "before": before}
    return page("model/instruments.html", refused, **shared, **contents)


def _base_version(connection: sa.Connection, summary: Summary) -> Summary | None:
    """The latest earlier version that has the same curves and settings, but for the last revision."""

    def recipe(version: Summary) -> tuple[Any, ...]:
        return version.source and version.source.sha256, version.family, version.settings.preprocess

    earlier = [number for number in version_numbers(connection, summary.name) if number < summary.version]
    candidates = (read_summary(connection, summary.name, number) for number in earlier[::-1][:MOST_SEARCHED])
    history = summary.history[:-1]
    return next((each for each in candidates if each.history == history and recipe(each) == recipe(summary)), None)


def _before(base: Summary, model: Model, added: CurveSet) -> dict[str, Earlier]:
    """By batch: the earlier version's validation, or for a batch that it did not know, its answers on `added`."""
    known = {label_key(each.batch): each for each in base.batches} if base.batches else {FIRST_BATCH: base.validation}
    before = {batch: Earlier(scores.error, scores.error_interval) for batch, scores in known.items()}
    # It may refuse curves of another scale or class, and then there is no figure.
    with suppress(InputError):
        scores = evaluate(model, added)
        answered = Earlier(scores.error, scores.error_interval, scores.verdicts.unknown if scores.verdicts else None)
        before.setdefault(label_key((added.batches or [""])[0]), answered)
    return before
