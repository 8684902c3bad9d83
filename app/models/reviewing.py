"""A version's training curves: listed for review, and revised."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.revising import revise
from curvewise.app.datasets.routes import REVISION_EXAMPLE
from curvewise.app.datasets.schemas import Dataset, Revision
from curvewise.app.http.accepting import ALSO_CSV, prefers_csv
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import problems
from curvewise.app.http.openapi import request_body
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.app.models.routes import Name, Version
from curvewise.app.models.training_data import open_training_data
from curvewise.readers import parse_json, validate
from curvewise.reporting.review import TrainingCurve, review_json, review_table

router = APIRouter(prefix="/v1/models", tags=["Review and release"])


@router.get(
    "/{name}/curves", summary="Review the training curves", response_model=Page[TrainingCurve], responses=ALSO_CSV
)
def list_curves(request: Request, name: Name, paging: PagingQuery, version: Version = None) -> object:
    """Most suspect first: the grossly unusual, then likely wrong labels, then the rest.

    For `Accept: text/csv` it is a table, which holds them all unless `limit` is given.
    """
    served, as_csv = request.app.state.models.load(name, version), prefers_csv(request)
    start = int(paging.cursor or 0)
    stop = served.model.n_curves if as_csv and "limit" not in request.query_params else start + paging.limit
    if as_csv:
        table = review_table(served.model, slice(start, stop))
        return Response(table, media_type="text/csv", headers={"Curvewise-Version": str(served.version)})
    curves = review_json(served.model, slice(start, stop))
    return {"items": curves, "next": str(stop) if stop < served.model.n_curves else None}


@router.post(
    "/{name}/revisions",
    summary="Revise a version's training curves",
    status_code=201,
    responses=problems(409),
    openapi_extra=request_body(Revision, REVISION_EXAMPLE),
)
async def revise_version(
    request: Request, response: Response, database: AppDatabase, name: Name, version: Version = None
) -> Dataset:
    """Makes a dataset from the curves that are kept with a version. With `{}`, they are as they were trained on."""
    dataset = await run_in_threadpool(_revise, database, name, version, await request.body())
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


def _revise(database: Database, name: str, version: int | None, body: bytes) -> Dataset:
    revision = validate(Revision, parse_json(body))
    with database.read() as connection:
        data = open_training_data(connection, name, version)
    revised = revise(database, data.curves.decode(), data.origin, revision)
    with database.write() as connection:
        return revised.save(connection)
