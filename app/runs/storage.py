"""Runs and their results in the database. Whatever changes them changes `daily_counts` too, under the model's turn."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import orjson
import sqlalchemy as sa

from curvewise.app.database.connections import insert_rows, take_turn
from curvewise.app.database.curve_store import decode_curves
from curvewise.app.database.tables import (
    daily_counts,
    is_id,
    models,
    reference_labels,
    results,
    run_contents,
    runs,
    versions,
)
from curvewise.app.http.errors import Problem
from curvewise.app.http.idempotency import Idempotency
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.app.models.storage import require_name
from curvewise.app.runs.schemas import Result, RunSummary
from curvewise.app.workload import MEMORY_PER_BYTE, need
from curvewise.engine import CurveSet, Label, Verdict, label_key
from curvewise.readers import quote

MAX_RUN_CURVES = 10_000
MAX_KEY_LENGTH = 200
"""PostgreSQL cannot index long text."""
COUNTS = ("accepted", "uncertain", "unknown", "n_references", "n_checked", "n_wrong")
REFERENCE_OF_RESULT = sa.and_(reference_labels.c.run == results.c.run, reference_labels.c.place == results.c.place)


@dataclass(frozen=True)
class NewRun:
    """Everything that is stored of a run, worked out before its transaction begins."""

    summary: RunSummary
    answer: bytes
    curves: bytes
    results: list[tuple[Any, ...]]
    n_samples: int


@dataclass(frozen=True)
class Search:
    """`id` is a curve's id, or failing that a group's name. `until` is the first moment that is too late."""

    id: str | None = None
    verdict: Verdict | None = None
    version: int | None = None
    since: datetime | None = None
    until: datetime | None = None


def search_key(name: Label) -> str:
    """An id or group as it is indexed. The id 7 and the id "7" are one name."""
    text = label_key(name)
    if len(text) <= MAX_KEY_LENGTH and text.isprintable():
        return text
    return "\n" + hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def result_rows(curves: CurveSet, predictions: Sequence[dict[str, Any]]) -> list[tuple[Any, ...]]:
    """The columns of `results` after `run`."""
    absent: list[Any] = [None] * len(curves)
    names = zip(curves.ids or range(1, len(curves) + 1), curves.groups or absent, curves.batches or absent, strict=True)
    rows = []
    for place, ((id, group, batch), answer) in enumerate(zip(names, predictions, strict=True)):
        label = answer["label"]
        estimate = [answer["estimate"]] if answer["estimate"] else []
        details = orjson.dumps((id, group, batch, label, answer["probabilities"][label_key(label)], *estimate)).decode()
        rows.append((place, search_key(id), None if group is None else search_key(group), answer["verdict"], details))
    return rows


def result_details(row: Any) -> dict[str, Any]:
    """`estimate` is there only if the model gave one."""
    names = ("id", "group", "batch", "label", "probability", "estimate")
    return dict(zip(names, orjson.loads(row.details), strict=False))


def take_runs_turn(connection: sa.Connection, name: str) -> None:
    take_turn(connection, f"runs {name}")


def add_run(connection: sa.Connection, run: NewRun, idempotency: Idempotency | None) -> None:
    """The caller holds the turn."""
    summary = run.summary
    columns = summary.model_dump(include={"id", "version", "created_at", "level"}) | summary.verdicts
    columns |= {"name": summary.model, "n_samples": run.n_samples, "summary": summary.model_dump(mode="json")}
    adding = runs.insert().returning(runs.c.serial)
    serial = connection.execute(adding, columns | (vars(idempotency) if idempotency else {})).scalar_one()
    connection.execute(run_contents.insert(), {"run": serial, "answer": run.answer, "curves": run.curves})
    insert_rows(connection, results, ((serial, *row) for row in run.results))
    count(connection, summary.model, summary.created_at, summary.version, summary.verdicts)


def count(connection: sa.Connection, name: str, moment: datetime, version: int, changes: dict[str, int]) -> None:
    """Add to one day's totals. The caller holds the turn."""
    place = {"name": name, "day": moment.date(), "version": version}
    added = {column: daily_counts.c[column] + change for column, change in changes.items()}
    if not connection.execute(daily_counts.update().filter_by(**place).values(added)).rowcount:
        connection.execute(daily_counts.insert(), place | dict.fromkeys(COUNTS, 0) | changes)


def reference_counts(wrong: Iterable[bool | None]) -> dict[str, int]:
    """What references add to the totals, from their column `wrong`."""
    marks = list(wrong)
    return {"n_references": len(marks), "n_checked": len(marks) - marks.count(None), "n_wrong": marks.count(True)}


def find_repeat(connection: sa.Connection, idempotency: Idempotency | None) -> str | None:
    """The id of the run that this key has already made."""
    if idempotency is None:
        return None
    row = connection.execute(runs.select().where(runs.c.key_digest == idempotency.key_digest)).first()
    if row is not None and row.body_digest != idempotency.body_digest:
        detail = "This Idempotency-Key was used for a run with another body. Use a new key for a new run."
        raise Problem("idempotency_mismatch", detail)
    return None if row is None else row.id


def find_run(connection: sa.Connection, name: str, id: str) -> Any:
    require_name(connection, name)
    if is_id(id) and (row := connection.execute(runs.select().filter_by(id=id, name=name)).first()):
        return row
    raise Problem("not_found", f"Model {name!r} has no run {quote(id)}. GET /v1/models/{name}/runs lists them.")


def read_answer(connection: sa.Connection, name: str, id: str) -> bytes:
    return _read_content(connection, find_run(connection, name, id), run_contents.c.answer)


def read_curves(connection: sa.Connection, name: str, id: str) -> CurveSet:
    return decode_curves(_read_content(connection, find_run(connection, name, id), run_contents.c.curves))


def _read_content(connection: sa.Connection, run: Any, column: sa.Column[bytes]) -> bytes:
    wanted = run_contents.c.run == run.serial
    need(MEMORY_PER_BYTE * connection.execute(sa.select(sa.func.length(column)).where(wanted)).scalar_one())
    return connection.execute(sa.select(column).where(wanted)).scalar_one()


def read_results(connection: sa.Connection, name: str, id: str) -> list[Result]:
    """All those of one run, in its order."""
    query = _RESULTS.where(runs.c.serial == find_run(connection, name, id).serial).order_by(results.c.place)
    return list(map(_as_result, connection.execute(query)))


def list_runs(connection: sa.Connection, name: str, version: int | None, paging: Paging) -> Page[RunSummary]:
    require_name(connection, name)
    query = sa.select(runs.c.summary).where(runs.c.name == name, *([runs.c.version == version] if version else []))
    return paginate(connection, query, runs.c.serial, paging, lambda row: RunSummary.model_validate(row.summary))


def deleted_models(connection: sa.Connection) -> Sequence[str]:
    """The names that have runs, but no version any more."""
    has_runs, has_versions = (sa.exists().where(table.c.name == models.c.name) for table in (runs, versions))
    return connection.scalars(sa.select(models.c.name).where(has_runs, ~has_versions).order_by(models.c.name)).all()


def delete_run(connection: sa.Connection, run: Any) -> None:
    """Its contents, results and references go with it. The caller holds the turn, and has read `run` under it."""
    wrong = connection.scalars(sa.select(reference_labels.c.wrong).where(reference_labels.c.run == run.serial))
    totals = run.summary["verdicts"] | reference_counts(wrong)
    count(connection, run.name, run.created_at, run.version, {column: -total for column, total in totals.items()})
    connection.execute(runs.delete().where(runs.c.serial == run.serial))


_RESULTS = (
    sa.select(
        runs.c.id, runs.c.created_at, runs.c.version, results, reference_labels.c.label, reference_labels.c.measured
    )
    .join_from(runs, results)
    .outerjoin(reference_labels, REFERENCE_OF_RESULT)
)


def search_results(connection: sa.Connection, name: str, search: Search, paging: Paging) -> Page[Result]:
    """The newest run first, and within a run in its own order."""
    require_name(connection, name)
    conditions = [runs.c.name == name, *_conditions(search)]
    # Each order is that of the index which the search should walk.
    serial: sa.Column[int] = runs.c.serial
    if search.id is not None:
        serial, key = results.c.run, search_key(search.id)
        by_id = sa.select(results.c.run).join_from(results, runs).where(runs.c.name == name, results.c.id_key == key)
        is_an_id = connection.execute(by_id.order_by(serial.desc()).limit(1)).first()
        conditions.append((results.c.id_key if is_an_id else results.c.group_key) == key)
    if paging.cursor is not None:
        run, place = divmod(int(paging.cursor), MAX_RUN_CURVES)
        conditions += [serial <= run, sa.or_(serial < run, results.c.place > place)]
    query = _RESULTS.where(*conditions).order_by(serial.desc(), results.c.place).limit(paging.limit + 1)
    rows = connection.execute(query).all()
    shown = rows[: paging.limit]
    cursor = str(shown[-1].run * MAX_RUN_CURVES + shown[-1].place) if len(rows) > len(shown) else None
    return Page(items=list(map(_as_result, shown)), next=cursor)


def _conditions(search: Search) -> Iterator[sa.ColumnElement[bool]]:
    if search.verdict:
        # The run's own count lets the search pass over runs that have none.
        yield from (results.c.verdict == search.verdict, runs.c[search.verdict] > 0)
    if search.version:
        yield runs.c.version == search.version
    if search.since:
        yield runs.c.created_at >= search.since
    if search.until:
        yield runs.c.created_at < search.until


def _as_result(row: Any) -> Result:
    place = {"run": row.id, "created_at": row.created_at, "version": row.version, "verdict": row.verdict}
    return Result(
        **place, **result_details(row), reference=row.label and orjson.loads(row.label), measured=row.measured
    )
