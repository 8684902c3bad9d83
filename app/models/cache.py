"""Decoded models, kept in memory up to a bound."""

import logging
import threading
import time
import traceback
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.database.tables import versions
from curvewise.app.http.errors import Problem
from curvewise.app.models.storage import VERSION_ID, find_version
from curvewise.app.observability.logs import log
from curvewise.engine import InputError, Model, decode_model


@dataclass
class Served:
    id: str
    """Of the version's row."""
    name: str
    version: int
    model: Model
    size: int
    last_used: float = field(default_factory=time.monotonic)
    costs: dict[Hashable, float] = field(default_factory=dict)
    """The seconds that a curve last took, for each kind of request."""
    micro_batches: dict[Hashable, list[Any]] = field(default_factory=dict)
    """The requests that are about to be answered together, by their options."""
    report: tuple[Any, str] | None = None
    """The record that the last report was drawn with, and that report."""


class ModelCache:
    """A stored version never changes, and the database is asked every time which one is meant.

    So a pin, a deletion or a new version holds at once, whichever process made it.
    """

    def __init__(self, database: Database, max_bytes: int) -> None:
        self._database = database
        self._max_bytes = max_bytes
        self._held: dict[str, Served] = {}
        self._loading = threading.Lock()
        self.size = 0

    async def get(self, name: str, version: int | None = None) -> Served:
        """`load` for the event loop, which takes a thread only if it has to wait."""
        served = self._use(self._database.glance(VERSION_ID, {"name": name, "version": version}))
        return served or await run_in_threadpool(self.load, name, version)

    def load(self, name: str, version: int | None = None) -> Served:
        if served := self._find(name, version):
            return served
        # One at a time, so that a burst of requests for a large model decodes it once.
        with self._loading:
            return self._find(name, version) or self._decode(name, version)

    def keep_report(self, version_id: str, record: Any, report: str) -> None:
        if served := self._held.get(version_id):
            served.report = record, report

    def _find(self, name: str, version: int | None) -> Served | None:
        with self._database.read() as connection:
            return self._use(find_version(connection, name, version).id)

    def _use(self, version_id: str) -> Served | None:
        if served := self._held.get(version_id):
            served.last_used = time.monotonic()
        return served

    def _decode(self, name: str, version: int | None) -> Served:
        with self._database.read() as connection:
            row = find_version(connection, name, version, versions.c.version, versions.c.posterior)
        # Prediction keeps its own arrangement of the draws beside the stored ones.
        served = Served(row.id, name, row.version, _open(name, row.version, row.posterior), size=2 * len(row.posterior))
        # The newest stays even if it alone is past the bound: its request has it in memory anyway.
        while self._held and self.size + served.size > self._max_bytes:
            self.size -= self._held.pop(min(self._held, key=lambda key: self._held[key].last_used)).size
        self._held[row.id] = served
        self.size = sum(held.size for held in self._held.values())
        return served


def _open(name: str, version: int, posterior: bytes) -> Model:
    """A version was checked when it was stored, so one that fails to open now is never the caller's fault."""
    try:
        return decode_model(posterior)
    except InputError as error:
        log("model_unreadable", logging.ERROR, model=name, version=version, traceback=traceback.format_exc())
        detail = (
            f"The server could not load version {version} of {name!r} from its own database. Nothing is wrong with "
            "the request. The server's log has the cause, under `model_unreadable`."
        )
        raise Problem("internal_error", detail) from error
