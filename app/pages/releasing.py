"""External tests, and the choice of the version that serves."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.evaluations.keeping import keep_evaluation
from curvewise.app.evaluations.storage import delete_evaluation, list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.models.storage import delete_model, list_versions, pin, read_summary, version_numbers
from curvewise.app.pages.frame import Cursor, frame
from curvewise.app.pages.prediction_form import level_field
from curvewise.app.pages.rendering import page, see
from curvewise.app.predictions.receiving import receive
from curvewise.engine import InputError
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest
from curvewise.reporting.performance import Scored
from curvewise.reporting.report import decisive_test
from curvewise.reporting.scores import compare
from curvewise.reporting.wording import is_one_class

router = APIRouter(prefix="/models")

LISTED_VERSIONS = 20


@router.get("/{name}/tests")
def show_tests(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    return _tests(database, request.app.state.models.load(name, version), None)


@router.post("/{name}/tests")
async def run_test(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    served = await request.app.state.models.get(name, version)
    try:
        sent = await receive(request, served, EvaluationRequest, EvaluationOptions)
        await run_in_threadpool(keep_evaluation, database, served, sent)
    except InputError as error:
        return await run_in_threadpool(_tests, database, served, error)
    return see(f"/models/{name}/tests?version={served.version}")


@router.post("/{name}/tests/{id}/delete")
def remove_test(database: AppDatabase, name: str, id: str, version: Version = None) -> Response:
    with database.delete() as connection:
        delete_evaluation(connection, name, id)
    return see(f"/models/{name}/tests" + (f"?version={version}" if version else ""))


@router.get("/{name}/versions")
def show_versions(
    request: Request, database: AppDatabase, name: str, version: Version = None, cursor: Cursor = None
) -> Response:
    served = request.app.state.models.load(name, version)
    with database.read() as connection:
        shared, serving = frame(connection, served, "/versions"), read_summary(connection, name)
        listed, rows = list_versions(connection, name, Paging(LISTED_VERSIONS, cursor)), []
        for each in listed.items:
            comparison = None if each.version == serving.version else compare(each.validation, serving.validation)
            tests = list_evaluations(connection, name, each.version, Paging()).items
            rows.append((read_summary(connection, name, each.version), comparison, decisive_test(tests)))
    return page("model/versions.html", **shared, rows=rows, older=listed.next)


@router.post("/{name}/serve")
def serve(database: AppDatabase, name: str, version: Version = None) -> Response:
    """With no version, the newest serves from now on."""
    with database.write() as connection:
        pin(connection, name, version)
    return see(f"/models/{name}/versions")


@router.post("/{name}/delete")
def remove_model(database: AppDatabase, name: str, version: Version = None) -> Response:
    with database.delete() as connection:
        delete_model(connection, name, version)
        others = version_numbers(connection, name)
    return see(f"/models/{name}/versions" if others else "/")


def _tests(database: Database, served: Served, refused: InputError | None) -> Response:
    with database.read() as connection:
        shared = frame(connection, served, "/tests")
        stored = list_evaluations(connection, served.name, served.version, Paging()).items
    model, tests = served.model, [Scored(served.model, scores) for scores in stored]
    return page(
        "model/tests.html", refused, **shared, tests=tests, level=level_field(model), one_class=is_one_class(model)
    )
