"""The Test page: run an external test, and see those that are kept."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.evaluations.service import keep_evaluation
from curvewise.app.evaluations.storage import delete_evaluation, list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.pages.forms import level_field
from curvewise.app.pages.rendering import frame, page, see
from curvewise.app.predictions.service import receive
from curvewise.engine import InputError
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest
from curvewise.reporting.performance import Scored
from curvewise.reporting.wording import is_one_class

router = APIRouter(prefix="/models")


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


def _tests(database: Database, served: Served, refused: InputError | None) -> Response:
    with database.read() as connection:
        shared = frame(connection, served, "/tests")
        stored = list_evaluations(connection, served.name, served.version, Paging()).items
    model, tests = served.model, [Scored(served.model, scores) for scores in stored]
    return page(
        "model/external_tests.html",
        refused,
        **shared,
        tests=tests,
        level=level_field(model),
        one_class=is_one_class(model),
    )
