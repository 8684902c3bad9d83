"""An API process and some workers, on this machine, on a database of their own."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from benchmarks.chaos.forking import Forked, can_fork
from curvewise.app.http.examples import TRAINING

COMMAND = [sys.executable, "-P", "-c", "from curvewise.cli import main; main()"]
PATIENCE_SECONDS = 300
JOB: dict[str, Any] = {
    "data": TRAINING,
    "family": "logistic",
    "basis": {"sizes": [4, 5]},
    "sampler": {"draws": 100, "extend": False},
}


class Deployment:
    def __init__(self, folder: Path, database_url: str, cold: bool, **settings: object) -> None:
        """Processes are forked from a template, unless they are to start `cold`, as they do for a user."""
        # Bound but not listening, so that no other program is given the port while the API is down.
        self.reservation = socket.socket()
        self.reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.reservation.bind(("127.0.0.1", 0))
        self._port = self.reservation.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}"
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.processes: dict[str, subprocess.Popen[bytes] | Forked] = {}
        self.n_cut_off = 0
        """Requests that were sent and got no answer."""
        self._folder, self._cold = folder, cold or not can_fork()
        settings = {"database_url": database_url, "fit_threads": 1, "fit_niceness": 0} | settings
        self._environment = {name: value for name, value in os.environ.items() if not name.startswith("CURVEWISE_")}
        self._environment |= {f"CURVEWISE_{name.upper()}": str(value) for name, value in settings.items()}

    def log_of(self, role: str) -> Path:
        return self._folder / f"{role}.log"

    def start(self, role: str) -> None:
        """Start `api`, or a worker under any other name."""
        arguments = ["serve", "--port", str(self._port), "--no-worker"] if role == "api" else ["worker"]
        with self.log_of(role).open("ab") as log:
            self.processes[role] = (
                subprocess.Popen([*COMMAND, *arguments], env=self._environment, stdout=log, stderr=log)
                if self._cold
                else Forked(arguments, self._environment, self.log_of(role))
            )

    def insist(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Repeat a request until the API is there to answer it."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return self.client.request(method, path, **options).raise_for_status()
            except httpx.TransportError as error:
                self.n_cut_off += not isinstance(error, httpx.ConnectError)
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    def finish(self, job_id: str) -> dict[str, Any]:
        """The job, once it has ended or patience has."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            job = self.insist("GET", f"/v1/jobs/{job_id}?wait=10").json()
            if job["finished_at"] or time.monotonic() > deadline:
                return job

    def train(self, name: str) -> dict[str, Any]:
        return self.finish(self.insist("POST", "/v1/jobs", json=JOB | {"name": name}).json()["id"])

    def listed(self, path: str, **query: Any) -> list[dict[str, Any]]:
        """Every page of a list."""
        page = self.insist("GET", path, params=query | {"limit": 1000}).json()
        return page["items"] + (self.listed(path, **query | {"cursor": page["next"]}) if page["next"] else [])

    def events(self, name: str, last_bytes: int | None = None) -> list[dict[str, Any]]:
        """From every log, or only from the end of each."""
        lines = []
        for role in self.processes:
            with self.log_of(role).open("rb") as log:
                log.seek(0 if last_bytes is None else max(log.seek(0, os.SEEK_END) - last_bytes, 0))
                lines += log.read().split(b"\n")[:-1]
        wanted = f'"event":"{name}"'.encode()
        return [json.loads(line) for line in lines if wanted in line and line.startswith(b"{")]


@contextmanager
def deployed(
    folder: Path, database_url: str, n_workers: int, cold: bool = False, **settings: object
) -> Iterator[Deployment]:
    deployment = Deployment(folder, database_url, cold, **settings)
    try:
        for role in ("api", *(f"worker {number}" for number in range(n_workers))):
            deployment.start(role)
        deployment.insist("GET", "/readyz")
        yield deployment
    finally:
        deployment.client.close()
        deployment.reservation.close()
        for process in deployment.processes.values():
            process.kill()
            process.wait()
