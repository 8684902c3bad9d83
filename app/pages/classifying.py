"""A model's first page, with the verdicts on an uploaded file."""

from contextlib import suppress
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.storage import read_dataset
from curvewise.app.datasets.upload import read_upload
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.models.schemas import Summary
from curvewise.app.pages.frame import frame
from curvewise.app.pages.prediction_form import level_field, option_names, prediction_options, prior_fields
from curvewise.app.pages.rendering import page, with_plots
from curvewise.app.pages.results import Results, classify
from curvewise.engine import InputError, review
from curvewise.reporting.performance import Performance
from curvewise.reporting.plots.explanation import draw_curve
from curvewise.reporting.report import concerns

router = APIRouter(prefix="/models")


@router.get("/{name}")
def show_model(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    return _page(database, request.app.state.models.load(name, version), None, None)


@router.post("/{name}")
async def predict(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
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
    """One curve of the same form as `predict` takes."""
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
