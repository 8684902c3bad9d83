"""The worker: one job at a time, from claim to result."""

import logging
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from curvewise.app.config import Config
from curvewise.app.database.connections import OUTAGES, Database, cause_of
from curvewise.app.jobs import leases
from curvewise.app.jobs.leases import Lease
from curvewise.app.models.storage import Fitted
from curvewise.app.observability.logs import log
from curvewise.app.worker.messages import ClusterSize, Died, Failed, Progressed, Task
from curvewise.app.worker.process import FitProcess
from curvewise.app.worker.watchdog import Watchdog

POLL_SECONDS = 0.05
LOOK_SECONDS = 0.25
"""How often a running job's progress is stored, and its cancellation noticed."""
RETRY_SECONDS = 1.0


class Worker:
    def __init__(self, database: Database, config: Config) -> None:
        self._database = database
        self._config = config
        self._stopping = threading.Event()
        self._child = FitProcess(config.fit_niceness)

    def stop(self) -> None:
        """Make `run` hand back its job and return."""
        self._stopping.set()
        self._database.job_queued.set()

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._database.job_queued.wait(self._take_turn())
                self._database.job_queued.clear()
        finally:
            self._child.kill()

    def _take_turn(self) -> float:
        """Do one job if there is one. Returns how long to rest."""
        try:
            if lease := self._claim():
                self._work(lease)
            elif not self._child.alive:
                self._replace_child()
                return RETRY_SECONDS
            return 0 if lease else POLL_SECONDS
        except OUTAGES as outage:
            log("database_unavailable", logging.WARNING, cause=cause_of(outage))
        except Exception:
            # The lease runs out, which costs the job one try.
            log("worker_failed", logging.ERROR, traceback=traceback.format_exc())
            self._child.kill()
        return RETRY_SECONDS

    def _claim(self) -> Lease | None:
        with self._database.read() as connection:
            if not leases.has_work(connection):
                return None
        with self._database.write() as connection:
            return leases.claim(connection, self._config.lease_seconds, self._config.max_tries)

    def _work(self, lease: Lease) -> None:
        config, started = self._config, time.monotonic()
        log("job_started", job_id=lease.job_id, name=lease.name, tries=lease.tries)
        with self._database.read() as connection:
            inputs, source = leases.read_inputs(connection, lease), leases.read_source(connection, lease)
        if inputs is None:
            return
        if not self._child.alive:
            self._replace_child()
        self._child.begin(Task(*inputs, source, config.fit_threads, config.dask_scheduler))
        del inputs
        facts: dict[str, Any] = {"job_id": lease.job_id}
        match self._watch(lease):
            case Fitted() as fitted:
                event, written = "job_succeeded", self._record(lease, leases.succeed, fitted)
            case Failed() as failure:
                event, written = "job_failed", self._record(lease, leases.fail, failure.code, failure.detail)
                facts |= vars(failure)
            case Died(cause) if not self._stopping.is_set():
                event, written = "job_crashed", self._record(lease, leases.report_crash, config.max_tries, cause)
                facts["cause"] = cause
            case _:
                event, written = "job_handed_back", self._record(lease, leases.hand_back)
        level = logging.WARNING if event in ("job_failed", "job_crashed") else logging.INFO
        log(event if written else "job_dropped", level, seconds=round(time.monotonic() - started, 3), **facts)

    def _watch(self, lease: Lease) -> Fitted | Failed | Died | None:
        """Keep the lease until the fit ends. None if it was stopped, for a cancel, a lost lease or a shutdown."""
        watchdog, renewal = Watchdog(lease.job_id, self._config), self._config.lease_seconds / 4
        stored = watchdog.progress
        looked = renewed = time.monotonic()
        while not self._stopping.is_set():
            message = self._child.receive(POLL_SECONDS)
            if isinstance(message, Progressed | ClusterSize):
                watchdog.hear(message)
            elif message is not None:
                return message
            if failure := watchdog.overdue():
                self._child.kill()
                return failure
            moment, progress = time.monotonic(), watchdog.progress
            if moment - looked >= min(LOOK_SECONDS, renewal):
                due = progress != stored or moment - renewed >= renewal
                if not self._keep(lease, progress if due else None):
                    break
                looked, renewed, stored = moment, moment if due else renewed, progress
        self._child.kill()
        return None

    def _keep(self, lease: Lease, progress: Progressed | None) -> bool:
        """Whether the job is still this worker's, renewing the lease if there is `progress` to store."""
        try:
            if progress is None:
                with self._database.read() as connection:
                    return leases.is_held(connection, lease)
            with self._database.write() as connection:
                return leases.renew(connection, lease, self._config.lease_seconds, progress.fraction, progress.stage)
        except OUTAGES as outage:
            # The fit may as well go on: its result is refused later if another worker has taken over.
            log("database_unavailable", logging.WARNING, job_id=lease.job_id, cause=cause_of(outage))
            return True

    def _record(self, lease: Lease, write: Callable[..., bool], *arguments: Any) -> bool:
        """Write an outcome, outlasting any outage, so that a full disk does not cost a finished fit."""
        while True:
            try:
                with self._database.write() as connection:
                    return write(connection, lease, *arguments)
            except OUTAGES as outage:
                log("database_unavailable", logging.WARNING, job_id=lease.job_id, cause=cause_of(outage))
            self._keep(lease, Progressed(1.0, "waiting for the database"))
            if self._stopping.wait(min(RETRY_SECONDS, self._config.lease_seconds / 4)):
                return False

    def _replace_child(self) -> None:
        self._child.kill()
        self._child = FitProcess(self._config.fit_niceness)
