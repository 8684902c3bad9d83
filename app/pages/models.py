"""A model's page, with the predictions for an uploaded file."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.upload import read_upload
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import ProblemDetails, describe
from curvewise.app.http.pagination import Paging
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.models.storage import delete_model, list_versions, read_summary
from curvewise.app.pages.example import EXAMPLE_MODEL
from curvewise.app.pages.performance import Performance
from curvewise.app.pages.rendering import form_page, see
from curvewise.app.pages.report.findings import cautions
from curvewise.app.pages.results import Results, classify
from curvewise.engine import InputError

router = APIRouter(prefix="/models")


@router.get("/{name}")
def show_model(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    return _model(database, request.app.state.models.load(name, version), None, None)


@router.post("/{name}")
async def predict(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    served = await request.app.state.models.get(name, version)
    try:
        results = await run_in_threadpool(classify, served, await read_upload(request, model=served.model))
    except InputError as error:
        return await run_in_threadpool(_model, database, served, None, describe(error))
    return await run_in_threadpool(_model, database, served, results, None)


@router.post("/{name}/delete")
def remove_model(database: AppDatabase, name: str, version: Version = None) -> Response:
    with database.write() as connection:
        delete_model(connection, name, version)
    return see("/")


def _model(database: Database, served: Served, results: Results | None, refusal: ProblemDetails | None) -> Response:
    with database.read() as connection:
        summary = read_summary(connection, served.name, served.version)
        versions = list_versions(connection, served.name, Paging()).items
    performance = Performance.of(served.model)
    return form_page(
        "model.html",
        refusal,
        summary=summary,
        versions=versions,
        performance=performance,
        cautions=list(cautions(served.model, performance)),
        is_example=served.name == EXAMPLE_MODEL,
        results=results,
    )
