"""Routes for whatever watches the service."""

from typing import Literal

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from curvewise.app.database.connections import Database
from curvewise.app.database.migration import NewerDatabase, is_current
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem, problems
from curvewise.readers import ResponseSchema

router = APIRouter(tags=["Operation"])
_CHECKING = CapacityLimiter(4)


class Health(ResponseSchema):
    """A healthy answer."""

    status: Literal["ok"] = "ok"
    """Always `ok`."""


async def check_ready(database: Database) -> None:
    """In threads of its own, so that it answers while all the others are taken."""
    await to_thread.run_sync(_check_database, database, limiter=_CHECKING)


def _check_database(database: Database) -> None:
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
async def ready(database: AppDatabase) -> Health:
    """Checks that the database can be reached and is migrated."""
    await check_ready(database)
    return Health()


@router.get("/metrics", summary="Metrics", response_class=PlainTextResponse)
def metrics(request: Request, database: AppDatabase) -> PlainTextResponse:
    """Requests, jobs and models, in the Prometheus text format."""
    state = request.app.state
    return PlainTextResponse(state.metrics.render(database, state.models.size), media_type="text/plain; version=0.0.4")
