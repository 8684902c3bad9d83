"""Predictions on phoneme_npfda beside a bare FastAPI route, MLServer and release 0.1.0, each server on one core."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import httpx
import numpy as np

from benchmarks.data import Labelled, read_wide
from benchmarks.server import curvewise_server, free_port, listening, train
from benchmarks.speed.environments import PEERS, on_cores, peer_python
from benchmarks.speed.load import Load, apply_load
from benchmarks.speed.release import RELEASE, server_of

BARE = "Bare FastAPI route"
OLD_AUTO = f"`auto`, {RELEASE.lower()}"
FAMILIES = ("logistic", "auto")
CONNECTIONS = {1: 8, 1000: 1}
"""By the number of curves in a request."""


class Contender(NamedTuple):
    client: httpx.Client
    path: str
    bodies: dict[int, Any]


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    training, rounds = read_wide("phoneme_npfda").train, 2 * len(seeds) + 1
    bodies = {count: {"curves": training.values[:count].tolist()} for count in CONNECTIONS}
    with tempfile.TemporaryDirectory() as name:
        with curvewise_server(folder := Path(name)) as client:
            for family in FAMILIES:
                train(client, {"name": family, "family": family, "data": training.body()})
            contention = _while_training(client, training, bodies[1], len(seeds))
        with (
            curvewise_server(folder, on_cores(1)) as ours,
            listening(_bare_route, folder, "/docs") as bare,
            _mlserver(folder, training) as mlserver,
            server_of(RELEASE, folder / "release", on_cores(1)) as release,
        ):
            train(release, {"name": "auto", "data": training.body()})
            contenders = {BARE: Contender(bare, "/predict", bodies), "MLServer": mlserver}
            contenders |= {f"`{f}`": Contender(ours, f"/v1/models/{f}/predict", bodies) for f in FAMILIES}
            plain = {count: body | {"intervals": False} for count, body in bodies.items()}
            contenders["`logistic`, no intervals"] = Contender(ours, "/v1/models/logistic/predict", plain)
            contenders[OLD_AUTO] = Contender(release, "/v1/models/auto/predict", bodies)
            single, batch = _in_turn(contenders, 1, rounds), _in_turn(contenders, 1000, len(seeds))
        starts = {family: median(_first_prediction(folder, family, bodies[1]) for _ in seeds) for family in FAMILIES}
    one_curve = "One curve, per second | ÷ bare | ÷ MLServer | ÷ the release's `auto` | p99"
    yield f"| Server | {one_curve} | 1,000 curves, per second | ÷ MLServer | p99 |"
    yield "| --- " * 9 + "|"
    for server in contenders:
        one, many = (Load(*np.median(loads[server], axis=0)) for loads in (single, batch))
        ratios = [np.median(single[server][:, 0] / single[peer][:, 0]) for peer in (BARE, "MLServer", OLD_AUTO)]
        cells = [f"{one.rate:,.0f}", *(f"{ratio:.2f}" for ratio in ratios), f"{one.p99_ms:.1f} ms"]
        ratio = np.median(batch[server][:, 0] / batch["MLServer"][:, 0])
        yield f"| {server} | {' | '.join(cells)} | {many.rate:.1f} | {ratio:.2f} | {many.p99_ms:.0f} ms |"
    yield ""
    yield "| Model | p99 idle | p99 while a job trains | Ratio | Start to first prediction |"
    yield "| --- " * 5 + "|"
    for family, (idle, busy) in contention.items():
        yield f"| `{family}` | {idle:.1f} ms | {busy:.1f} ms | {busy / idle:.1f}× | {starts[family]:.1f} s |"


def _in_turn(contenders: dict[str, Contender], count: int, rounds: int) -> dict[str, np.ndarray]:
    """Each one's `Load` in each round. They take turns, so that a ratio holds when the machine's speed drifts."""
    loads: dict[str, list[Load]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, (client, path, bodies) in contenders.items():
            loads[name].append(apply_load(client, path, bodies[count], CONNECTIONS[count], 1))
    return {name: np.array(runs) for name, runs in loads.items()}


def _bare_route(port: int) -> list[Any]:
    app = ["bare_route:app", "--app-dir", Path(__file__).parent]
    return [*on_cores(1), sys.executable, "-m", "uvicorn", *app, "--port", port, "--no-access-log"]


@contextmanager
def _mlserver(folder: Path, training: Labelled) -> Iterator[Contender]:
    python = peer_python("mlserver")
    np.savez(folder / "curves.npz", values=training.values, labels=training.labels)
    subprocess.run([python, PEERS / "mlserver_model.py", "curves.npz"], cwd=folder, check=True)

    def command(port: int) -> list[Any]:
        # On one core it is fastest with no pool of workers and no access log.
        ports = {"host": "127.0.0.1", "http_port": port, "grpc_port": free_port(), "metrics_port": free_port()}
        (folder / "settings.json").write_text(json.dumps(ports | {"parallel_workers": 0, "debug": False}))
        return [*on_cores(1), python.with_name("mlserver"), "start", "."]

    def body(values: np.ndarray) -> dict[str, Any]:
        tensor = {"name": "curves", "shape": values.shape, "datatype": "FP64", "data": values.ravel().tolist()}
        return {"inputs": [tensor], "outputs": [{"name": "predict_proba"}]}

    with listening(command, folder, "/v2/models/peer/ready") as client:
        bodies = {count: body(training.values[:count]) for count in CONNECTIONS}
        yield Contender(client, "/v2/models/peer/infer", bodies)


def _while_training(
    client: httpx.Client, training: Labelled, body: dict[str, Any], repeats: int
) -> dict[str, tuple[float, float]]:
    """p99 of each family on an idle server with every core, then under a job that would fill them all."""

    def p99(family: str) -> float:
        return apply_load(client, f"/v1/models/{family}/predict", body, CONNECTIONS[1], repeats).p99_ms

    idle = {family: p99(family) for family in FAMILIES}
    long = {"family": "unordered_probit", "basis": {"sizes": [10]}, "sampler": {"warmup": 1_000_000, "chains": 4}}
    job = client.post("/v1/jobs", json={"name": "busy", "data": training.body(), **long}).raise_for_status().json()
    time.sleep(2)
    busy = {family: p99(family) for family in FAMILIES}
    if (status := client.get(f"/v1/jobs/{job['id']}").json()["status"]) != "running":
        raise SystemExit(f"The job that should have kept the worker busy is {status}")
    client.post(f"/v1/jobs/{job['id']}/cancel")
    return {family: (idle[family], busy[family]) for family in FAMILIES}


def _first_prediction(folder: Path, family: str, body: dict[str, Any]) -> float:
    began = time.perf_counter()
    with curvewise_server(folder) as client:
        client.post(f"/v1/models/{family}/predict", json=body).raise_for_status()
        return time.perf_counter() - began
