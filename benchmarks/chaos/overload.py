"""Heavy, abandoned and ordinary requests at once, on a server whose memory is capped.

The cap is on each process's address space, which needs no container. All the server's processes together must stay
under it too, as they would have to in one.
"""

import argparse
import http.client
import io
import multiprocessing
import random
import socket
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import orjson
import psutil

from benchmarks.server import JSON, curvewise_server, listening, train
from curvewise.app.http.examples import TRAINING

CAPS_GB = (2, 3.5)
IDLE_SECONDS, PAUSE_SECONDS = 6, 0.01
MOST_SLOWDOWN, REFUSAL_SECONDS, STOP_SECONDS = 10, 5, 10
CAPPED = "import resource, curvewise.cli; resource.setrlimit(resource.RLIMIT_AS, ({0}, {0})); curvewise.cli.main()"
GRID = np.linspace(0, 1, 150)


def run(folder: Path, seconds: float, caps_gb: tuple[float, ...] = CAPS_GB, scale: float = 1) -> list[str]:
    """Prints what was done, and returns what went wrong. `scale` shrinks the heavy requests."""
    with curvewise_server(folder) as client:
        traffic = Traffic(client, scale)
    return [f"{cap} GB: {fault}" for cap in caps_gb for fault in _trial(folder, traffic, cap, seconds)]


def _spectra(count: int) -> Any:
    rng, labels = np.random.default_rng(count), np.arange(count) % 3
    return (np.sin((6 + 0.2 * labels[:, None]) * GRID) + rng.normal(0, 0.5, (count, len(GRID)))).round(4)


def _json(**body: Any) -> dict[str, Any]:
    return {"content": orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY), "headers": JSON}


def _npy(values: Any) -> dict[str, Any]:
    np.save(file := io.BytesIO(), values)
    return {"files": {"file": ("curves.npy", file.getvalue())}, "data": {"layout": "rows"}}


class Traffic:
    """The requests, by name. Making it stores the models and the dataset that they need."""

    def __init__(self, client: httpx.Client, scale: float) -> None:
        rng, predict = np.random.default_rng(0), "/v1/models/spectra/predict"
        labelled = {"grid": GRID.tolist(), "curves": _spectra(90).tolist(), "labels": [0, 1, 2] * 30}
        train(client, {"name": "spectra", "data": labelled})
        train(client, {"name": "short", "data": TRAINING, "family": "lda"})
        wide = rng.integers(0, 200, (int(1000 * scale), 60_000), np.uint8)
        dataset = client.post("/v1/datasets", **_npy(wide)).raise_for_status().json()["id"]
        million = _json(curves=rng.random((int(1e6 * scale), len(TRAINING["grid"]))).round(2))
        self.heavy = {
            "a million short curves": ("POST", "/v1/models/short/predict", million),
            "5,000 spectra": ("POST", predict, _json(curves=_spectra(int(5000 * scale)))),
            "uploading 100 × 60,000": ("POST", "/v1/datasets", _npy(wide[: len(wide) // 10])),
            "reading 1,000 × 60,000": ("GET", f"/v1/datasets/{dataset}/curves", {}),
        }
        job = _json(name="again", data=TRAINING, family="lda")
        self.ordinary = {
            "50 spectra": ("POST", predict, _json(curves=_spectra(50))),
            "one explained": ("POST", predict, _json(curves=_spectra(1), explain=True)),
            "report": ("GET", "/v1/models/spectra/report", {}),
            "home page": ("GET", "/", {}),
            "job": ("POST", "/v1/jobs", job),
        }
        sparse = [{"t": np.sort(rng.random(8)), "values": rng.normal(size=8)} for _ in range(500)]
        self.abandoned = [_json(curves=sparse)["content"], _json(curves=_spectra(200), explain=True)["content"]]
        self.single = _json(curves=_spectra(1))["content"]


def _trial(folder: Path, traffic: Traffic, cap_gb: float, seconds: float) -> list[str]:
    cap = int(cap_gb * 1e9)
    # The probe has a process of its own, so that the other clients do not slow it.
    with (
        _capped_server(folder, cap) as (client, server),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart,
        ThreadPoolExecutor(6) as threads,
    ):
        port = client.base_url.port or 0
        client.post("/v1/models/spectra/predict", content=traffic.single).raise_for_status()
        idle, _ = apart.submit(_probe, port, traffic.single, min(IDLE_SECONDS, seconds)).result()
        until, answers = time.monotonic() + seconds, Answers()
        probe = apart.submit(_probe, port, traffic.single, seconds)
        kinds = [
            traffic.heavy,
            traffic.heavy,
            dict(reversed(traffic.heavy.items())),
            traffic.ordinary,
            traffic.ordinary,
        ]
        crowd = [threads.submit(answers.collect, port, kind, seed, until) for seed, kind in enumerate(kinds)]
        crowd.append(threads.submit(_abandon, port, traffic.abandoned, until))
        peak = _peak_memory(server, lambda: all(each.done() for each in crowd))
        for each in crowd:
            each.result()
        loaded, ready = probe.result()
        with _unanswered(port, traffic.abandoned * 20):
            time.sleep(1)
            began = time.monotonic()
            server.terminate()
            status = server.wait(60)
            stopping = time.monotonic() - began

    before, during = (float(np.quantile(times, 0.99)) for times in (idle, loaded))
    print(
        f"Capped at {cap_gb} GB for {seconds:g} s: all processes held at most {peak / 1e9:.2f} GB. The p99 of "
        f"{len(loaded):,} single predictions was {during * 1000:.1f} ms, {during / before:.1f} times its idle value. "
        f"/readyz took at most {max(ready):.2f} s, a refusal {answers.slowest_refusal:.1f} s, and stopping "
        f"{stopping:.1f} s."
    )
    for name, statuses in sorted(answers.by_request.items()):
        print(f"  {name}: {dict(statuses)}")
    wrong = {outcome for each in answers.by_request.values() for outcome in each} - {200, 201, 202, "busy", "too_large"}
    checks = {
        f"some requests ended in {wrong}": wrong,
        f"the server's exit status was {status}": status != 0,
        "a request process died": "request_process_died" in (folder / "server.log").read_text(),
        "the processes together passed the cap": peak > cap,
        "single predictions were too slow": during > MOST_SLOWDOWN * before,
        "a refusal was too slow": answers.slowest_refusal > REFUSAL_SECONDS,
        "stopping was too slow": stopping > STOP_SECONDS,
    }
    return [fault for fault, is_found in checks.items() if is_found]


@contextmanager
def _capped_server(folder: Path, cap: int) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    (folder / "server.log").unlink()
    serve = [sys.executable, "-P", "-c", CAPPED.format(cap), "serve", "--port"]
    with listening(lambda port: [*serve, port], folder, "/readyz") as client:
        yield client, next(child for child in psutil.Process().children() if serve[3] in child.cmdline())


class Answers:
    def __init__(self) -> None:
        self.by_request: dict[str, Counter[int | str]] = defaultdict(Counter)
        self.slowest_refusal = 0.0

    def collect(self, port: int, requests: dict[str, Any], seed: int, until: float) -> None:
        """Take the requests in turn. Clients start together, so two of them send their first request at once."""
        chance, turn = random.Random(seed), 0
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=300, trust_env=False) as client:
            while time.monotonic() < until:
                name, (method, path, options) = list(requests.items())[turn % len(requests)]
                try:
                    outcome = self._ask(client, method, path, options)
                except httpx.TransportError as error:
                    outcome = type(error).__name__
                self.by_request[name][outcome] += 1
                turn += outcome != "busy" or chance.random() < 0.3
                time.sleep(chance.random())

    def _ask(self, client: httpx.Client, method: str, path: str, options: dict[str, Any]) -> int | str:
        began = time.monotonic()
        with client.stream(method, path, **options) as response:
            if not response.is_success:
                self.slowest_refusal = max(self.slowest_refusal, time.monotonic() - began)
                return orjson.loads(response.read())["code"]
            for _ in response.iter_raw():
                pass
        if path == "/v1/datasets":
            client.delete(response.headers["location"]).raise_for_status()
        return response.status_code


def _probe(port: int, body: bytes, seconds: float) -> tuple[list[float], list[float]]:
    """The times of single predictions, and of /readyz. Anything but 200 is an error."""
    times: tuple[list[float], list[float]] = ([], [])
    until = time.monotonic() + seconds
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        while time.monotonic() < until:
            is_check, began = len(times[0]) >= 10 * len(times[1]), time.perf_counter()
            connection.request(*(("GET", "/readyz") if is_check else ("POST", "/v1/models/spectra/predict", body)))
            response = connection.getresponse()
            if (text := response.read()) and response.status != 200:
                raise RuntimeError(f"The probe got {response.status}: {text!r}")
            times[is_check].append(time.perf_counter() - began)
            time.sleep(PAUSE_SECONDS)
    return times


@contextmanager
def _unanswered(port: int, bodies: list[bytes]) -> Iterator[None]:
    """Send predictions, each on a connection of its own, and close those at the end."""
    head = "POST /v1/models/spectra/predict HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n"
    with ExitStack() as stack:
        for body in bodies:
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            connection.sendall(head.format(len(body)).encode() + body)
        yield


def _abandon(port: int, bodies: list[bytes], until: float) -> None:
    while time.monotonic() < until:
        with _unanswered(port, bodies * 20):
            time.sleep(1.5)
        time.sleep(5)


def _peak_memory(server: psutil.Process, is_over: Callable[[], bool]) -> int:
    """A page that several processes share is counted once."""
    peak = 0
    while not is_over():
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_full_info().pss for each in (server, *server.children(recursive=True))))
        time.sleep(0.5)
    return peak


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.chaos.overload", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="how long to go on at each cap (default: 600)")
    parser.add_argument("--cap", type=float, action="append", help="in GB; may be repeated (default: 2 and 3.5)")
    parser.add_argument("--scale", type=float, default=1, help="of the heavy requests' sizes (default: 1)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        faults = run(Path(name), arguments.seconds, tuple(arguments.cap or CAPS_GB), arguments.scale)
    print(*faults or ["No faults."], sep="\n")
    sys.exit(bool(faults))
