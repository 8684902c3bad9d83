"""A server process for a benchmark to talk to."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import orjson

JSON = {"Content-Type": "application/json"}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def listening(command: Callable[[int], Sequence[Any]], folder: Path, ready: str) -> Iterator[httpx.Client]:
    """Run `command(port)` in `folder`, and give a client once the path `ready` answers."""
    port, settings = free_port(), {key: value for key, value in os.environ.items() if not key.startswith("CURVEWISE_")}
    with (
        (folder / "server.log").open("ab") as log,
        subprocess.Popen(list(map(str, command(port))), cwd=folder, env=settings, stdout=log, stderr=log) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False) as client,
    ):
        try:
            while not _answers(client, ready):
                if process.poll() is not None:
                    raise SystemExit((folder / "server.log").read_text())
                time.sleep(0.02)
            yield client
        finally:
            process.terminate()


@contextmanager
def curvewise_server(folder: Path, prefix: Sequence[str] = ()) -> Iterator[httpx.Client]:
    """`curvewise serve` with default settings and its database in `folder`. `prefix` starts its command."""
    serve = [*prefix, sys.executable, "-P", "-m", "curvewise", "serve", "--port"]
    with listening(lambda port: [*serve, port], folder, "/readyz") as client:
        yield client


def train(client: httpx.Client, job: dict[str, Any]) -> float:
    """Run a job, and give the seconds from sending the request to hearing that there is a model."""
    body, began = orjson.dumps(job), time.perf_counter()
    state = client.post("/v1/jobs", content=body, headers=JSON).raise_for_status().json()
    while not state["finished_at"]:
        state = client.get(f"/v1/jobs/{state['id']}", params={"wait": 60}).json()
    if state["status"] != "succeeded":
        raise SystemExit(f"The job failed: {state['error']}")
    return time.perf_counter() - began


def _answers(client: httpx.Client, path: str) -> bool:
    with suppress(httpx.TransportError):
        return client.get(path).is_success
    return False
