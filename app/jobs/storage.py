"""Jobs as their users see them. `leases` has the workers' side."""

from typing import Any

import sqlalchemy as sa

from curvewise.app.database.curve_store import release_curves
from curvewise.app.database.tables import UNFINISHED, Status, is_id, job_inputs, jobs, now
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.app.jobs.schemas import Job, ModelReference, Progress
from curvewise.readers import quote


def read_job(connection: sa.Connection, job_id: str) -> Job:
    row = connection.execute(jobs.select().where(jobs.c.id == job_id)).first() if is_id(job_id) else None
    if row is None:
        raise Problem("not_found", f"There is no job {quote(job_id)}. GET /v1/jobs lists them.")
    return to_job(row)


def list_jobs(connection: sa.Connection, paging: Paging, status: Status | None = None) -> Page[Job]:
    query = jobs.select() if status is None else jobs.select().where(jobs.c.status == status)
    return paginate(connection, query, jobs.c.serial, paging, to_job)


def cancel_job(connection: sa.Connection, job_id: str) -> Job:
    """A job that has ended stays as it is. A running one's worker sees the change, and stops the fit."""
    read_job(connection, job_id)
    end_job(connection, job_id, "cancelled", jobs.c.status.in_(UNFINISHED))
    return read_job(connection, job_id)


def delete_job(connection: sa.Connection, job_id: str) -> None:
    job = read_job(connection, job_id)
    if job.status in UNFINISHED:
        raise Problem("conflict", f"Job {job.id} is still {job.status}. POST /v1/jobs/{job.id}/cancel stops it.")
    connection.execute(jobs.delete().where(jobs.c.id == job_id))


def end_job(
    connection: sa.Connection, job_id: str, status: Status, condition: sa.ColumnElement[bool], **values: Any
) -> Any:
    """The only way that a job ends. Gives its inputs; or None, with nothing changed, unless `condition` holds of it.

    The curves of a job that succeeded stay stored, for the caller to hand to the new version.
    """
    ending = jobs.update().where(jobs.c.id == job_id, condition)
    ending = ending.values(status=status, stage=status, lease=None, lease_ends=None, finished_at=now(), **values)
    if not connection.execute(ending).rowcount:
        return None
    inputs = connection.execute(job_inputs.delete().where(job_inputs.c.job_id == job_id).returning(job_inputs)).one()
    if status != "succeeded":
        release_curves(connection, inputs.curves_digest)
    return inputs


def to_job(row: Any) -> Job:
    return Job(
        id=row.id,
        name=row.name,
        status=row.status,
        progress=Progress(fraction=row.fraction, stage=row.stage),
        model=None if row.version is None else ModelReference(name=row.name, version=row.version),
        error=row.error,
        created_at=row.created_at,
        started_at=row.started_at,
        finished_at=row.finished_at,
        base_version=row.base_version,
        warnings=row.warnings or [],
    )
