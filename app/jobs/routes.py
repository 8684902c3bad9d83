"""/v1/jobs, and the route of a model that makes one."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Header, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.database.tables import UNFINISHED, Status
from curvewise.app.datasets.revision_requests import documented, receive_revision
from curvewise.app.datasets.upload import is_form
from curvewise.app.http import examples
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.errors import problems
from curvewise.app.http.openapi import request_body
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.app.jobs import storage
from curvewise.app.jobs.schemas import Job, JobRequest, RetrainingRequest
from curvewise.app.jobs.service import retrain_as_sent, submit_json
from curvewise.app.models.routes import Name, Version
from curvewise.app.observability.logs import log

router = APIRouter(prefix="/v1", tags=["Training"])
JobId = Annotated[str, Path(description="The job's id.")]
IdempotencyKey = Annotated[str | None, Header(description="The same key and body give the same job.")]


@router.post(
    "/jobs",
    summary="Train a model",
    status_code=202,
    responses=problems(404, 429),
    openapi_extra=request_body(JobRequest, {"name": examples.NAME, "data": examples.TRAINING}),
)
async def create_job(
    request: Request,
    response: Response,
    database: AppDatabase,
    config: AppConfig,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Checks the request and queues a job. The `Location` header says where to follow it."""
    job = await run_in_threadpool(submit_json, database, config, await request.body(), idempotency_key)
    return _accepted(request, response, job)


@router.post(
    "/models/{name}/retrain",
    summary="Train the next version from revised curves",
    status_code=202,
    responses=problems(409, 429),
    openapi_extra=documented(RetrainingRequest, serve=False),
)
async def retrain_model(
    request: Request,
    response: Response,
    database: AppDatabase,
    config: AppConfig,
    name: Name,
    version: Version = None,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Revises the curves that are kept with a version, and queues a job on them with that version's settings.

    In a form, `file` holds the curves to add, in place of `append`.
    """
    model = (await request.app.state.models.get(name, version)).model if is_form(request) else None
    sent = await receive_revision(request, RetrainingRequest, model)
    job = await run_in_threadpool(retrain_as_sent, database, config, name, version, sent, idempotency_key)
    return _accepted(request, response, job)


@router.get("/jobs", summary="List jobs")
def list_jobs(
    database: AppDatabase,
    paging: PagingQuery,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
) -> Page[Job]:
    """Newest first."""
    with database.read() as connection:
        return storage.list_jobs(connection, paging, status)


@router.get("/jobs/{id}", summary="Read a job")
async def read_job(
    request: Request,
    database: AppDatabase,
    id: JobId,
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait for the job to end.")] = 0,
) -> Job:
    """With `wait`, answers as soon as the job ends or the time is up."""
    deadline = time.monotonic() + wait
    while True:
        job = await run_in_threadpool(_read, database, id)
        left = deadline - time.monotonic()
        if job.status not in UNFINISHED or left <= 0 or request.app.state.closing or await request.is_disconnected():
            return job
        # Short fits are seen to end promptly, and long ones cost few queries.
        await asyncio.sleep(min(left, 0.02 + (wait - left) / 100, 0.25))


@router.post("/jobs/{id}/cancel", summary="Cancel a job")
def cancel_job(database: AppDatabase, id: JobId) -> Job:
    """Stops a job that is queued or running. One that has ended is returned as it is."""
    with database.write() as connection:
        return storage.cancel_job(connection, id)


@router.delete("/jobs/{id}", summary="Delete a job", status_code=204, responses=problems(409))
def delete_job(database: AppDatabase, id: JobId) -> None:
    """Removes a job that has ended. Its model stays."""
    with database.delete() as connection:
        storage.delete_job(connection, id)


def _accepted(request: Request, response: Response, job: Job) -> Job:
    log("job_accepted", request_id=request.scope["request_id"], job_id=job.id, name=job.name)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


def _read(database: Database, job_id: str) -> Job:
    with database.read() as connection:
        return storage.read_job(connection, job_id)
