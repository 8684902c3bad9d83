"""The Classify page: a version at a glance, and the form that classifies a file and keeps the run."""

from contextlib import suppress
from functools import partial

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.storage import read_dataset
from curvewise.app.datasets.upload import read_upload
from curvewise.app.evaluations.storage import list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.models.schemas import Summary
from curvewise.app.pages.forms import level_field, option_names, prediction_options, prior_fields
from curvewise.app.pages.rendering import frame, page, see
from curvewise.app.predictions.service import Received, record_answers
from curvewise.app.runs.service import keep_run
from curvewise.engine import (
    InputError,
)
from curvewise.reporting.performance import Performance
from curvewise.reporting.report import concerns, failure
from curvewise.reporting.review import find_suspects

router = APIRouter(prefix="/models")


@router.get("/{name}")
def show_model(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    return _page(database, request.app.state.models.load(name, version), None)


@router.post("/{name}")
async def classify(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    served = await request.app.state.models.get(name, version)
    try:
        upload = await read_upload(request, model=served.model, extra=option_names(served.model))
        sent = Received.of(upload, prediction_options(served.model, upload.fields))
        id, _ = await run_in_threadpool(keep_run, database, served, sent, partial(record_answers, request, served))
    except InputError as error:
        return await run_in_threadpool(_page, database, served, error)
    return see(f"/models/{name}/runs/{id}")


def _page(database: Database, served: Served, refused: InputError | None) -> Response:
    with database.read() as connection:
        shared = frame(connection, served, "")
        revised = _revision_warnings(connection, shared["summary"])
        tests = list_evaluations(connection, served.name, served.version, Paging()).items
    model, performance = served.model, Performance.of(served.model)
    return page(
        "model/classify.html",
        refused,
        **shared,
        performance=performance,
        concerns=list(dict.fromkeys([*revised, *concerns(performance)])),
        suspects=find_suspects(model, None, 0, "half"),
        failure=failure(tests),
        level=level_field(model),
        priors=prior_fields(model),
    )


def _revision_warnings(connection: sa.Connection, summary: Summary) -> list[str]:
    """Retraining skips the page of the revised dataset, so its warnings are shown here, until it is deleted."""
    if summary.history and summary.source and summary.source.dataset:
        with suppress(InputError):
            found = read_dataset(connection, summary.source.dataset).warnings
            return [warning.detail for warning in found if warning.code not in ("too_few_classes", "no_labels")]
    return []
