"""The watchdog of a running fit: what its job should show, and whether to give up on it."""

import logging
import time

from curvewise.app.config import Config
from curvewise.app.observability.logs import log
from curvewise.app.worker.messages import ClusterSize, Failed, Progressed

NO_WORKERS = "waiting for a Dask worker: the scheduler has none"


class Watchdog:
    def __init__(self, job_id: str, config: Config) -> None:
        self._job_id = job_id
        self._config = config
        self._started = time.monotonic()
        self._reported = Progressed(0.0, "starting")
        self._no_workers_since: float | None = None

    @property
    def progress(self) -> Progressed:
        return self._reported if self._no_workers_since is None else Progressed(self._reported.fraction, NO_WORKERS)

    def hear(self, message: Progressed | ClusterSize) -> None:
        if isinstance(message, Progressed):
            self._reported = message
        elif message.workers:
            self._no_workers_since = None
        elif self._no_workers_since is None:
            self._no_workers_since = time.monotonic()
            log("cluster_has_no_workers", logging.WARNING, job_id=self._job_id)

    def overdue(self) -> Failed | None:
        now, limit, wait = time.monotonic(), self._config.max_fit_seconds, self._config.dask_wait_seconds
        # Not at once, because a cluster may start its workers only when it is given tasks.
        if self._no_workers_since is not None and now - self._no_workers_since > wait:
            advice = "Start some, or raise CURVEWISE_DASK_WAIT_SECONDS, then send the job again."
            return Failed("cluster_unavailable", f"The Dask scheduler had no workers for {wait:g} s. {advice}")
        if now - self._started > limit:
            advice = "Ask for less, or raise CURVEWISE_MAX_FIT_SECONDS."
            return Failed("time_limit", f"The fit was stopped at the time limit of {limit:g} s. {advice}")
        return None
