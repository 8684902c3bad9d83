"""Two real servers, one with a hundred times the other's kept results, asked in turn."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from datetime import timedelta
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import orjson
import sqlalchemy as sa

from benchmarks.data import read_wide
from benchmarks.server import JSON, listening, train
from curvewise.app.database import tables
from curvewise.app.database.connections import Database

RUN_SIZE, DAYS = 100, 365
FAMILIES = ("auto", "logistic")
SEARCHED = "auto"


def measure(folder: Path, small_url: str, large_url: str, n_results: int, rounds: int) -> Iterator[str]:
    training = read_wide("phoneme_npfda").train
    values = training.values[[row % len(training.values) for row in range(1000)]].tolist()
    with ExitStack() as stack:
        small, large = (stack.enter_context(_server(folder, url)) for url in (small_url, large_url))
        for family in FAMILIES:
            train(small, {"name": family, "family": family, "data": training.body()})
            large.post(f"/v1/models/{family}/import", content=small.get(f"/v1/models/{family}/export").content)
        for client, url, size in ((small, small_url, n_results // 100), (large, large_url, n_results)):
            client.post(f"/v1/models/{SEARCHED}/runs", json={"curves": values[:RUN_SIZE]}).raise_for_status()
            _fill(url, size // RUN_SIZE)

        yield f"| Request | {n_results // 100:,} results | {n_results:,} results | Ratio |"
        yield "| --- | ---: | ---: | ---: |"
        search = f"/v1/models/{SEARCHED}/results?id=S2-17"
        assert [len(client.get(search).json()["items"]) for client in (small, large)] == [1, 1]
        pages = {"Search by id": search, "Results page": f"/models/{SEARCHED}/results"}
        for title, path in (pages | {"Monitoring page": f"/models/{SEARCHED}/monitoring"}).items():
            yield _row(title, rounds, _request(small, "GET", path), _request(large, "GET", path))

        yield ""
        yield f"| 1,000 curves, beside {n_results:,} results | `predict` | `runs` | Ratio |"
        yield "| --- | ---: | ---: | ---: |"
        for family in FAMILIES:
            names = ([f"{family} {turn}-{row}" for row in range(len(values))] for turn in range(rounds + 1))
            bodies = [orjson.dumps({"curves": values, "ids": ids}) for ids in names]
            requests = (_request(large, "POST", f"/v1/models/{family}/{end}", bodies) for end in ("predict", "runs"))
            yield _row(f"`{family}`", rounds, *requests)


def _server(folder: Path, url: str) -> Any:
    serve = ["env", f"CURVEWISE_DATABASE_URL={url}", sys.executable, "-P", "-m", "curvewise", "serve", "--port"]
    return listening(lambda port: [*serve, port], folder, "/readyz")


def _request(client: httpx.Client, method: str, path: str, bodies: list[bytes] | None = None) -> Callable[[int], float]:
    def seconds(turn: int) -> float:
        began = time.perf_counter()
        client.request(method, path, content=bodies[turn] if bodies else None, headers=JSON).raise_for_status()
        return time.perf_counter() - began

    return seconds


def _row(title: str, rounds: int, first: Callable[[int], float], second: Callable[[int], float]) -> str:
    _, *pairs = [(first(turn), second(turn)) for turn in range(rounds + 1)]
    times = " | ".join(f"{1000 * median(each):.1f} ms" for each in zip(*pairs, strict=True))
    return f"| {title} | {times} | {median(b / a for a, b in pairs):.2f} |"


def _fill(url: str, n_runs: int) -> None:
    """Copies of the one real run, spread over a year. Each result has an id of its own, and one in ten a reference."""
    with closing(Database(url)) as database, database.write() as connection:
        real = connection.execute(tables.runs.select()).mappings().one()
        moments = [real["created_at"] - timedelta(days=DAYS * (1 - turn / n_runs)) for turn in range(1, n_runs)]
        shared = {column: value for column, value in real.items() if column != "serial"}
        copies = [shared | {"id": tables.new_id(), "created_at": moment} for moment in moments]
        connection.execute(tables.runs.insert(), copies)
        for statement in (
            "INSERT INTO results SELECT runs.serial, place, 'S' || runs.serial || '-' || place, NULL, verdict, details "
            "FROM runs CROSS JOIN results WHERE results.run = :real AND runs.serial <> :real",
            "INSERT INTO reference_labels SELECT run, place, :name, 1, id_key, '1', "
            "CASE WHEN verdict = 'accepted' THEN (run + place) % 33 = 0 END FROM results WHERE place % 10 = 0",
            "DELETE FROM daily_counts",
            "INSERT INTO daily_counts SELECT name, date(created_at), version, sum(accepted), sum(uncertain), "
            "sum(unknown), sum(n_references), sum(n_checked), sum(n_wrong) FROM runs JOIN "
            "(SELECT run, count(*) AS n_references, count(wrong) AS n_checked, "
            "count(*) FILTER (WHERE wrong) AS n_wrong "
            "FROM reference_labels GROUP BY run) AS counts ON run = serial GROUP BY name, date(created_at), version",
        ):
            connection.execute(sa.text(statement), {"real": real["serial"], "name": SEARCHED})
        if database.file is None:
            # PostgreSQL would have done this by itself while the results piled up.
            connection.exec_driver_sql("ANALYZE")
