"""Routes for whatever watches the service."""

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from curvewise.app.database.connections import Database
from curvewise.app.database.migration import NewerDatabase, is_current
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem, problems
from curvewise.readers import ResponseSchema

router = APIRouter(tags=["Operation"])


class Health(ResponseSchema):
    """A healthy answer."""

    status: Literal["ok"] = "ok"
    """Always `ok`."""


def check_ready(database: Database) -> None:
    with database.read() as connection:
        try:
            if not is_current(connection):
                raise Problem("unavailable", "The database has not been migrated. Run `curvewise migrate`.")
        except NewerDatabase as error:
            raise Problem("unavailable", str(error)) from None


@router.get("/healthz", summary="Is the server alive?")
async def alive() -> Health:
    """Answers as long as the process does, whatever the state of the database."""
    return Health()


@router.get("/readyz", summary="Is the server ready?", responses=problems(503))
def ready(database: AppDatabase) -> Health:
    """Checks that the database can be reached and is migrated."""
    check_ready(database)
    return Health()


@router.get("/metrics", summary="Metrics", response_class=PlainTextResponse)
def metrics(request: Request, database: AppDatabase) -> PlainTextResponse:
    """Requests, jobs and models, in the Prometheus text format."""
    state = request.app.state
    return PlainTextResponse(state.metrics.render(database, state.models.size), media_type="text/plain; version=0.0.4")
