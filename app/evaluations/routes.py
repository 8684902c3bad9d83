"""/v1/models/{name}/evaluations."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.evaluations import storage
from curvewise.app.evaluations.service import keep_evaluation
from curvewise.app.http import examples
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.app.models.routes import Name, Version
from curvewise.app.predictions.service import documented, receive_to_keep, served_model
from curvewise.reporting.evaluation import Evaluation
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest

router = APIRouter(prefix="/v1/models", tags=["Review and release"])
EvaluationId = Annotated[str, Path(description="The evaluation's id.")]


@router.post(
    "/{name}/evaluations",
    summary="Keep an external test",
    status_code=201,
    openapi_extra=documented(EvaluationRequest, EvaluationOptions, examples.LABELLED),
)
async def create_evaluation(request: Request, response: Response, database: AppDatabase) -> Evaluation:
    """As `evaluate`, but the scores are kept with the version, and shown in its report. The curves are not kept.

    Curves that the version was trained on are named and left out, and those of other classes are counted apart.
    """
    served = await served_model(request)
    sent = await receive_to_keep(request, served, EvaluationRequest, EvaluationOptions)
    evaluation = await run_in_threadpool(keep_evaluation, database, served, sent)
    response.headers["Location"] = f"{router.prefix}/{served.name}/evaluations/{evaluation.id}"
    return evaluation


@router.get("/{name}/evaluations", summary="List a version's external tests")
def list_evaluations(
    database: AppDatabase, name: Name, paging: PagingQuery, version: Version = None
) -> Page[Evaluation]:
    """Newest first."""
    with database.read() as connection:
        return storage.list_evaluations(connection, name, version, paging)


@router.get("/{name}/evaluations/{id}", summary="Read an external test")
def read_evaluation(database: AppDatabase, name: Name, id: EvaluationId) -> Evaluation:
    """Of whichever version it was made on."""
    with database.read() as connection:
        return storage.read_evaluation(connection, name, id)


@router.delete("/{name}/evaluations/{id}", summary="Delete an external test", status_code=204)
def delete_evaluation(database: AppDatabase, name: Name, id: EvaluationId) -> None:
    """For one that was made by mistake. The deletion is recorded as an event."""
    with database.delete() as connection:
        storage.delete_evaluation(connection, name, id)
