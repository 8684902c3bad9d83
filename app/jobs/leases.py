"""The queue as workers see it. Every write names the lease, so one that has been lost can change nothing."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from curvewise.app.database.connections import clock
from curvewise.app.database.tables import curve_sets, job_inputs, jobs, new_id, now
from curvewise.app.datasets.schemas import Origin
from curvewise.app.jobs.storage import end_job
from curvewise.app.models.storage import Fitted, add_version, keep_training_data, move_pin


@dataclass(frozen=True)
class Lease:
    job_id: str
    name: str
    token: str
    tries: int
    """This one included."""

    @property
    def held(self) -> sa.ColumnElement[bool]:
        return sa.and_(jobs.c.id == self.job_id, jobs.c.lease == self.token)


def has_work(connection: sa.Connection) -> bool:
    """Asked before `claim`, so that idle workers take no write lock."""
    return connection.execute(_next_job(connection)).first() is not None


def claim(connection: sa.Connection, seconds: float, max_tries: int) -> Lease | None:
    """Take the oldest job that is queued, or whose worker has been silent for its whole lease."""
    while row := connection.execute(_next_job(connection).with_for_update(skip_locked=True)).first():
        if row.tries >= max_tries:
            end_job(connection, row.id, "failed", sa.true(), error=_crashed(row.tries, "its worker went silent"))
            continue
        lease = Lease(row.id, row.name, new_id(), row.tries + 1)
        taking = jobs.update().where(jobs.c.id == row.id).values(status="running", fraction=0.0, stage="starting")
        ends = clock(connection) + seconds
        connection.execute(taking.values(tries=lease.tries, lease=lease.token, lease_ends=ends, started_at=now()))
        return lease
    return None


def read_inputs(connection: sa.Connection, lease: Lease) -> tuple[dict[str, Any], bytes] | None:
    """The settings and encoded curves, unless the job has just been cancelled."""
    inputs = sa.select(job_inputs.c.settings, curve_sets.c.curves).join_from(job_inputs, curve_sets)
    row = connection.execute(inputs.where(job_inputs.c.job_id == lease.job_id)).first()
    return None if row is None else (row.settings, row.curves)


def read_source(connection: sa.Connection, lease: Lease) -> dict[str, Any]:
    """Where the job's curves came from, as the arguments of `summary.stamp`."""
    stored = connection.scalar(sa.select(job_inputs.c.origin).where(job_inputs.c.job_id == lease.job_id))
    origin = Origin.model_validate(stored or {})
    source = {"dataset": origin.dataset, "filename": origin.filename, "sha256": origin.sha256}
    read = origin.interpretation
    return source | ({"reading": read.remembered, "filtered": read.filtered} if read else {})


def is_held(connection: sa.Connection, lease: Lease) -> bool:
    return connection.execute(sa.select(jobs.c.id).where(lease.held)).first() is not None


def renew(connection: sa.Connection, lease: Lease, seconds: float, fraction: float, stage: str) -> bool:
    renewal = jobs.update().where(lease.held).values(lease_ends=clock(connection) + seconds)
    return bool(connection.execute(renewal.values(fraction=fraction, stage=stage)).rowcount)


def succeed(connection: sa.Connection, lease: Lease, fitted: Fitted) -> bool:
    """Store the model in the transaction that ends the job, so that there is never one without the other."""
    inputs = end_job(connection, lease.job_id, "succeeded", lease.held, fraction=1.0)
    if inputs is None:
        return False
    by = connection.scalar(sa.select(jobs.c.by).where(jobs.c.id == lease.job_id))
    version = add_version(connection, lease.name, fitted, inputs.serve, by=by)
    if inputs.move_pin:
        move_pin(connection, lease.name, version, by)
    keep_training_data(connection, lease.name, version, inputs.settings, inputs.origin, inputs.curves_digest)
    connection.execute(jobs.update().where(jobs.c.id == lease.job_id).values(version=version))
    return True


def fail(connection: sa.Connection, lease: Lease, code: str, detail: str) -> bool:
    return end_job(connection, lease.job_id, "failed", lease.held, error={"code": code, "detail": detail}) is not None


def hand_back(connection: sa.Connection, lease: Lease) -> bool:
    """Return the job through no fault of its own, which costs it no try."""
    return _requeue(connection, lease, lease.tries - 1)


def report_crash(connection: sa.Connection, lease: Lease, max_tries: int, cause: str) -> bool:
    if lease.tries >= max_tries:
        return fail(connection, lease, **_crashed(lease.tries, cause))
    return _requeue(connection, lease, lease.tries)


def _requeue(connection: sa.Connection, lease: Lease, tries: int) -> bool:
    returning = jobs.update().where(lease.held).values(status="queued", stage="queued", fraction=0.0, tries=tries)
    return bool(connection.execute(returning.values(lease=None, lease_ends=None, started_at=None)).rowcount)


def _next_job(connection: sa.Connection) -> sa.Select:
    abandoned = sa.and_(jobs.c.status == "running", jobs.c.lease_ends < clock(connection))
    free = sa.or_(jobs.c.status == "queued", abandoned)
    return sa.select(jobs.c.id, jobs.c.name, jobs.c.tries).where(free).order_by(jobs.c.serial).limit(1)


def _crashed(tries: int, cause: str) -> dict[str, str]:
    detail = (
        f"The process that ran this job died on each of {tries} tries; the last time, {cause}. "
        "The usual cause is lack of memory: use fewer curves, points or draws, or give the worker more."
    )
    return {"code": "crashed", "detail": detail}
