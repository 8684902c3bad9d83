"""Making a run, searching results, and removing runs on request or with age."""

import hashlib
import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import orjson

from curvewise.app.database.connections import OUTAGES, Database, cause_of
from curvewise.app.database.curve_store import encode_curves
from curvewise.app.database.tables import check_storable, new_id, now, runs
from curvewise.app.http.errors import Problem
from curvewise.app.http.idempotency import Idempotency
from curvewise.app.http.keys import caller
from curvewise.app.http.pagination import Paging
from curvewise.app.models.cache import Served
from curvewise.app.models.events import add_event
from curvewise.app.observability.logs import log
from curvewise.app.predictions.service import Received, check_answer_size
from curvewise.app.runs import storage
from curvewise.app.runs.schemas import RunSummary
from curvewise.app.runs.storage import MAX_RUN_CURVES, Search
from curvewise.engine import Prediction, predict, require_within
from curvewise.readers import quote
from curvewise.reporting.csv_tables import RESULT_COLUMNS, result_row, run_csv, write_table
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.predictions import prediction_json

SWEEP_SECONDS = 600
RUNS_A_SWEEP = 100
"""In one transaction, so that other writers get their turn."""
RESULTS_A_READ = 5000


def keep_run(
    database: Database,
    served: Served,
    sent: Received[PredictionOptions],
    on_prediction: Callable[[Prediction], None],
    key: str | None = None,
) -> tuple[str, bytes]:
    """Predict and store. Returns the run's id and its answer, or those of the run that the same `key` made before."""
    require_within(len(sent.curves), MAX_RUN_CURVES, "The number of curves in one run", "Send them in several parts.")
    check_answer_size(served, sent.curves, sent.options.explain)
    curves, idempotency = encode_curves(sent.curves), None
    options = sent.options.model_dump(mode="json", include=set(PredictionOptions.model_fields))
    if key:
        # By what was read, since a form differs in its boundary each time that it is sent.
        idempotency = Idempotency.of(f"{served.name} {key}", [options, hashlib.sha256(curves).hexdigest()])
        with database.read() as connection:
            if earlier := storage.find_repeat(connection, idempotency):
                return earlier, storage.read_answer(connection, served.name, earlier)
    prediction = predict(served.model, sent.curves, **sent.options.arguments)
    run = _new_run(served, sent, options, prediction, curves)
    with database.write() as connection:
        storage.take_runs_turn(connection, served.name)
        if earlier := storage.find_repeat(connection, idempotency):
            return earlier, storage.read_answer(connection, served.name, earlier)
        storage.add_run(connection, run, idempotency)
    on_prediction(prediction)
    return run.summary.id, run.answer


def _new_run(
    served: Served, sent: Received[PredictionOptions], options: dict[str, Any], prediction: Prediction, curves: bytes
) -> storage.NewRun:
    answer, verdicts = (
        prediction_json(served.model, sent.curves, prediction, sent.warnings),
        Counter(prediction.verdicts),
    )
    summary = RunSummary.model_validate(
        {
            "id": new_id(),
            "created_at": now(),
            "by": caller.get(),
            "model": served.name,
            "version": served.version,
            "classes": answer["classes"],
            "warnings": answer["warnings"],
            "level": sent.options.level,
            "cuts": served.model.settings.cuts,
            "options": options,
            "source": {"filename": sent.filename or None, "sha256": sent.sha256, "reading": sent.reading},
            "n_curves": len(sent.curves),
            "verdicts": {verdict: verdicts[verdict] for verdict in ("accepted", "uncertain", "unknown")},
        }
    )
    check_storable(text := orjson.dumps(summary.model_dump(mode="json") | answer), "This run", "Send fewer curves.")
    n_samples = len(prediction.samples or sent.curves)
    return storage.NewRun(summary, text, curves, storage.result_rows(sent.curves, answer["predictions"]), n_samples)


def run_table(database: Database, name: str, id: str, blank_unknown: bool = False) -> str:
    with database.read() as connection:
        run = orjson.loads(storage.read_answer(connection, name, id))
        groups = [result.group for result in storage.read_results(connection, name, id)] if "samples" in run else None
    return run_csv(run, groups, blank_unknown=blank_unknown)


def results_table(database: Database, name: str, search: Search, paging: Paging | None = None) -> Iterator[str]:
    """As CSV, in pieces: one page of results, or else all of them."""
    cursor = None
    while True:
        with database.read() as connection:
            page = storage.search_results(connection, name, search, paging or Paging(RESULTS_A_READ, cursor))
        rows = (result_row(result.model_dump(mode="json"), name) for result in page.items)
        yield write_table(None if cursor else RESULT_COLUMNS, rows)
        if paging or (cursor := page.next) is None:
            return


def read_moment(field: str, text: str | None) -> datetime | None:
    """`since` or `until`, as `Search` takes it. A day counts in full, and a time with no zone is in UTC."""
    if not (text := (text or "").strip()):
        return None
    try:
        if len(text) <= len("2026-03-31"):
            moment, step = datetime.combine(date.fromisoformat(text), time()), timedelta(days=1)
        else:
            # A plus that was not escaped in the address arrives as a space.
            moment, step = datetime.fromisoformat(text[:16] + text[16:].replace(" ", "+")), timedelta(microseconds=1)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC) + step * (field == "until")
    except (ValueError, OverflowError):
        detail = f"`{field}` is {quote(text)}, which is not a date. Write it like 2026-03-31 or 2026-03-31T14:00Z."
        raise Problem.at(field, detail) from None


def delete_run(database: Database, name: str, id: str) -> None:
    with database.delete() as connection:
        storage.take_runs_turn(connection, name)
        storage.delete_run(connection, run := storage.find_run(connection, name, id))
        add_event(connection, name, "run_deleted", run.version, f"Run {id}, of {run.created_at:%Y-%m-%d}.")


def expire_runs(database: Database, days: float) -> bool:
    """Remove some of the runs that are older than this, and say whether there were any."""
    expired = runs.select().where(runs.c.created_at < now() - timedelta(days=days)).order_by(runs.c.created_at)
    with database.read() as connection:
        if (oldest := connection.execute(expired.limit(1)).first()) is None:
            return False
    with database.delete() as connection:
        storage.take_runs_turn(connection, oldest.name)
        doomed = connection.execute(expired.where(runs.c.name == oldest.name).limit(RUNS_A_SWEEP)).all()
        for run in doomed:
            storage.delete_run(connection, run)
        for version, n_runs in Counter(run.version for run in doomed).items():
            detail = f"{n_runs} of its runs had passed the age limit of {days:g} days."
            add_event(connection, oldest.name, "run_deleted", version, detail)
    return True


@contextmanager
def expiring(database: Database, days: float | None) -> Iterator[None]:
    """Remove old runs in the background for as long as the block lasts."""
    ended = threading.Event()

    def sweep(days: float) -> None:
        rest = 0.0
        while not ended.wait(rest):
            rest = min(max(timedelta(days=days).total_seconds() / 10, 1), SWEEP_SECONDS)
            try:
                rest *= not expire_runs(database, days)
            except OUTAGES as outage:
                log("database_unavailable", logging.WARNING, cause=cause_of(outage))

    if days is not None:
        threading.Thread(target=sweep, args=(days,), name="expiry", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
