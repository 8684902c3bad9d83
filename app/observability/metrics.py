"""What /metrics reports."""

from contextlib import suppress
from itertools import product
from typing import get_args

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from curvewise.app.database.connections import OUTAGES, Database
from curvewise.app.database.tables import STATUSES, jobs, models, now, versions
from curvewise.engine import Verdict, label_key

BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)
METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
MAX_PREDICTION_SERIES = 5000
"""Names, versions and classes are the users' to choose. Past this many series, new ones are counted as `OTHER`."""
OTHER = "(other)"


class Metrics:
    """Requests are those of this process. Jobs and models are read from the database, so they cover all workers."""

    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "curvewise_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "curvewise_request_seconds", "Time to answer.", ["method", "route"], buckets=BUCKETS, registry=registry
        )
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}
        self._predictions = Counter(
            "curvewise_predictions", "Curves classified.", ["model", "version", "verdict", "label"], registry=registry
        )
        self._prediction_series: dict[tuple[str, int, str, str], Counter] = {}
        self._started_versions: set[str] = set()

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        key = (method if method in METHODS else "other", route, status)
        if key not in self._series:
            self._series[key] = self._requests.labels(*key), self._seconds.labels(*key[:2])
        requests, durations = self._series[key]
        requests.inc()
        durations.observe(seconds)

    def count_predictions(self, model: str, version: int, verdict: str, label: str, n_curves: int) -> None:
        key = (model, version, verdict, label)
        series = self._prediction_series.get(key)
        if series is None and len(self._prediction_series) < MAX_PREDICTION_SERIES:
            series = self._prediction_series[key] = self._predictions.labels(*key)
        elif series is None:
            series = self._predictions.labels(OTHER, OTHER, verdict, OTHER)
        series.inc(n_curves)

    def render(self, database: Database, cached_bytes: int) -> bytes:
        state = CollectorRegistry()
        Gauge("curvewise_model_cache_bytes", "Size of the models held in memory.", registry=state).set(cached_bytes)
        up = Gauge("curvewise_database_up", "Whether the database answered.", registry=state)
        with suppress(*OUTAGES), database.read() as connection:
            _measure_database(connection, state)
            self._start_at_zero(connection)
            up.set(1)
        return generate_latest(self._registry) + generate_latest(state)

    def _start_at_zero(self, connection: sa.Connection) -> None:
        """Prometheus sees no increase in the first value of a series. Half the series are left for those in use."""
        serves = versions.c.version == sa.func.coalesce(models.c.pinned_version, models.c.last_version)
        serving = (
            sa.select(versions.c.id, versions.c.name, versions.c.version).join_from(versions, models).where(serves)
        )
        for id, name, version in connection.execute(serving.order_by(versions.c.serial.desc())).all():
            if id not in self._started_versions and len(self._prediction_series) < MAX_PREDICTION_SERIES // 2:
                self._started_versions.add(id)
                summary = connection.execute(sa.select(versions.c.summary).where(versions.c.id == id)).scalar_one()
                for verdict, label in product(get_args(Verdict), summary["classes"]):
                    self.count_predictions(name, version, verdict, label_key(label), 0)


def _measure_database(connection: sa.Connection, registry: CollectorRegistry) -> None:
    counts = {
        row[0]: row[1] for row in connection.execute(sa.select(jobs.c.status, sa.func.count()).group_by("status"))
    }
    oldest = connection.scalar(sa.select(sa.func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
    stored = connection.execute(sa.select(sa.func.count()).select_from(versions)).scalar_one()
    by_status = Gauge("curvewise_jobs", "Jobs in the database.", ["status"], registry=registry)
    for status in STATUSES:
        by_status.labels(status).set(counts.get(status, 0))
    waited = (now() - oldest).total_seconds() if oldest else 0
    Gauge("curvewise_queue_wait_seconds", "Age of the oldest queued job.", registry=registry).set(waited)
    Gauge("curvewise_model_versions", "Model versions in the database.", registry=registry).set(stored)
