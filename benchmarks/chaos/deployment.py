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

from curvewise.app.http.examples import TRAINING

COMMAND = [sys.executable, "-P", "-c", "from curvewise.cli import main; main()"]
PATIENCE_SECONDS = 300
JOB = {"data": TRAINING, "family": "logistic", "basis": {"sizes": [4, 5]}}


class Deployment:
    def __init__(self, folder: Path, database_url: str, **settings: object) -> None:
        # Bound but not listening, so that no other program is given the port while the API is down.
        self.reservation = socket.socket()
        self.reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.reservation.bind(("127.0.0.1", 0))
        self._port = self.reservation.getsockname()[1]
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{self._port}", timeout=120, trust_env=False)
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._log = folder / "log"
        settings = {"database_url": database_url, "fit_threads": 1, "fit_niceness": 0} | settings
        self._environment = {name: value for name, value in os.environ.items() if not name.startswith("CURVEWISE_")}
        self._environment |= {f"CURVEWISE_{name.upper()}": str(value) for name, value in settings.items()}

    def start(self, role: str) -> None:
        """Start `api`, or a worker under any other name."""
        arguments = ["serve", "--port", str(self._port), "--no-worker"] if role == "api" else ["worker"]
        with self._log.open("ab") as log:
            self.processes[role] = subprocess.Popen(
                [*COMMAND, *arguments], env=self._environment, stdout=log, stderr=log
            )

    def insist(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Repeat a request until the API is there to answer it."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return self.client.request(method, path, **options).raise_for_status()
            except httpx.TransportError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    def events(self, name: str) -> list[dict[str, Any]]:
        lines = self._log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"event":"{name}"' in line]


@contextmanager
def deployed(folder: Path, database_url: str, n_workers: int, **settings: object) -> Iterator[Deployment]:
    deployment = Deployment(folder, database_url, **settings)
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
