"""/v1/models/{name}/runs, /results, /references and /monitoring."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.datasets.upload import is_form
from curvewise.app.http import examples
from curvewise.app.http.dependencies import ALSO_CSV, AppDatabase, prefers_csv
from curvewise.app.http.openapi import request_body
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.app.http.streaming import streamed
from curvewise.app.models.routes import Name
from curvewise.app.models.schemas import MAX_VERSION
from curvewise.app.predictions.service import documented, receive_to_keep, record_answers, served_model
from curvewise.app.runs import service, storage
from curvewise.app.runs.monitoring import monitor
from curvewise.app.runs.references import add_references, references_from_form, references_from_json
from curvewise.app.runs.schemas import Monitoring, PeriodLength, Referenced, ReferenceRequest, Result, Run, RunSummary
from curvewise.engine import Verdict
from curvewise.reporting.options import PredictionOptions, PredictionRequest

router = APIRouter(prefix="/v1/models", tags=["Kept results"])

RunId = Annotated[str, Path(description="The run's id.")]
OnlyVersion = Annotated[int | None, Query(ge=1, le=MAX_VERSION, description="Only this version. By default all.")]
ABOUT_MOMENT = "A day such as 2026-03-31, which is included, or a time. In UTC, unless it names its zone."
SHEET_FORM: dict[str, Any] = {
    "type": "object",
    "properties": {
        "file": {"type": "string", "format": "binary", "description": "A table with a row for each sample."},
        "id": {"type": "string", "default": "", "description": "The column of names. By default it is guessed."},
        "label": {"type": "string", "default": "", "description": "The column of classes. By default it is guessed."},
        "run": {"type": "string", "default": "", "description": "The run that holds these samples."},
    },
    "required": ["file"],
}


async def _search(
    id: Annotated[str | None, Query(description="A curve's id, or failing that a group's name.")] = None,
    verdict: Annotated[Verdict | None, Query(description="Only this verdict.")] = None,
    version: OnlyVersion = None,
    since: Annotated[str | None, Query(description=ABOUT_MOMENT)] = None,
    until: Annotated[str | None, Query(description=ABOUT_MOMENT)] = None,
) -> storage.Search:
    moments = service.read_moment("since", since), service.read_moment("until", until)
    return storage.Search(id or None, verdict, version, *moments)


@router.post(
    "/{name}/runs",
    summary="Classify curves, and keep the answer",
    status_code=201,
    response_model=Run,
    responses={201: ALSO_CSV[200]},
    openapi_extra=documented(PredictionRequest, PredictionOptions, examples.NEW),
)
async def create_run(
    request: Request,
    database: AppDatabase,
    idempotency_key: Annotated[str | None, Header(description="The same key and body give the same run.")] = None,
) -> Response:
    """As `predict`, but the answer and the curves are stored. It takes up to 10,000 curves."""
    served = await served_model(request)
    sent = await receive_to_keep(request, served, PredictionRequest, PredictionOptions)
    record = partial(record_answers, request, served)
    id, answer = await run_in_threadpool(service.keep_run, database, served, sent, record, idempotency_key)
    headers = {"Location": f"{router.prefix}/{served.name}/runs/{id}"}
    if prefers_csv(request):
        return Response(await run_in_threadpool(service.run_table, database, served.name, id), 201, headers, "text/csv")
    return Response(answer, 201, headers, "application/json")


@router.get("/{name}/runs", summary="List runs")
def list_runs(database: AppDatabase, name: Name, paging: PagingQuery, version: OnlyVersion = None) -> Page[RunSummary]:
    """Newest first, without their predictions. Runs outlive the version and the model that answered."""
    with database.read() as connection:
        return storage.list_runs(connection, name, version, paging)


@router.get("/{name}/runs/{id}", summary="Read a run", response_model=Run, responses=ALSO_CSV)
def read_run(request: Request, database: AppDatabase, name: Name, id: RunId) -> Response:
    """As it was answered. For `Accept: text/csv` it is a table that names the model, version, level and date."""
    if prefers_csv(request):
        return Response(service.run_table(database, name, id), media_type="text/csv")
    with database.read() as connection:
        return Response(storage.read_answer(connection, name, id), media_type="application/json")


@router.delete("/{name}/runs/{id}", summary="Delete a run", status_code=204)
def delete_run(database: AppDatabase, name: Name, id: RunId) -> None:
    """With its curves, results and references. The deletion is recorded as an event."""
    service.delete_run(database, name, id)


@router.get("/{name}/results", summary="Search the results", response_model=Page[Result], responses=ALSO_CSV)
def list_results(
    request: Request,
    database: AppDatabase,
    name: Name,
    search: Annotated[storage.Search, Depends(_search)],
    paging: PagingQuery,
) -> object:
    """Single answers from all runs, newest first. For `Accept: text/csv` it holds them all, unless `limit` is given."""
    if prefers_csv(request):
        pieces = service.results_table(database, name, search, paging if "limit" in request.query_params else None)
        return streamed(pieces, "text/csv")
    with database.read() as connection:
        return storage.search_results(connection, name, search, paging)


@router.post(
    "/{name}/references",
    summary="Say what samples proved to be",
    openapi_extra=request_body(ReferenceRequest, {"labels": {"first": "low", "second": "high"}}, SHEET_FORM),
)
async def create_references(request: Request, database: AppDatabase, name: Name) -> Referenced:
    """Each goes to the newest run that has its id, and replaces any reference there. One unknown id refuses all."""
    if is_form(request):
        references = await references_from_form(request)
    else:
        references = await run_in_threadpool(references_from_json, await request.body())
    return await run_in_threadpool(add_references, database, name, references)


@router.get("/{name}/monitoring", summary="See how a model does in use")
def read_monitoring(
    database: AppDatabase,
    name: Name,
    period: Annotated[PeriodLength, Query(description="The length of a period.")] = "week",
    version: OnlyVersion = None,
) -> Monitoring:
    """The shares of the verdicts, and the error against references, in each period."""
    with database.read() as connection:
        return monitor(connection, name, period, version)
