"""`curvewise demo`: the main job from end to end, against a server that lives for just that long."""

import os
import re
import secrets
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import httpx

from curvewise import Client, CurvewiseError
from curvewise.cli.answers import show_dataset, show_evaluation, show_predictions, show_summary
from curvewise.cli.terminal import remark, say
from curvewise.cli.training import follow

START_SECONDS = 600
"""A first start compiles every library to bytecode, perhaps under the eye of a virus scanner."""
STOP_SECONDS = 15
LEVEL = 0.95


def demo() -> None:
    """Train on simulated spectra and predict new ones, using a temporary server."""
    # Leave through the `with` blocks when terminated too, so that the server stops.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    key = secrets.token_urlsafe()
    # On Windows a virus scanner may still hold a file, which must not fail the demo.
    scratch = TemporaryDirectory(prefix="curvewise-demo-", ignore_cleanup_errors=True)
    with scratch as folder, temporary_server(Path(folder), key) as url, Client(url, key) as client:
        training, new, test = (_download(url, key, Path(folder, f"{name}.csv")) for name in ("training", "new", "test"))
        remark("Training on simulated spectra of three oils. The first run also compiles, which takes a while.")
        dataset = client.upload(training)
        show_dataset(dataset)
        show_summary(follow(client, client.submit("oils", dataset=dataset["id"])))

        say("Predictions for new spectra, among them a blend of two oils and an oil that the model has never seen:")
        say()
        show_predictions(client.predict("oils", new, level=LEVEL).raw, LEVEL)
        say()
        say("Held-out error, from further spectra whose classes are known:")
        show_evaluation(client.evaluate("oils", test, level=LEVEL), LEVEL)
    say("For your own curves, run `curvewise serve` and open the address that it prints.")


@contextmanager
def temporary_server(folder: Path, key: str) -> Iterator[str]:
    """Yield the address of a server that shares no setting or database with the user's own."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("CURVEWISE_")}
    remark("Starting a temporary server.")
    server = subprocess.Popen(
        [sys.executable, "-m", "curvewise", "serve", "--port", "0"],
        cwd=folder,
        env=environment | {"CURVEWISE_API_KEYS": key},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert server.stdout
    output = _Output(server.stdout)
    try:
        yield output.address()
    finally:
        server.terminate()
        try:
            server.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            server.kill()
        # Windows deletes nothing that is in use, and there the fit's process outlives the server by a moment.
        output.ended.wait(STOP_SECONDS)


class _Output:
    """Reads what the server and its children print. It has `ended` when the last of them has gone."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.ended = threading.Event()
        self._settled = threading.Event()
        self._address: str | None = None
        self._last_lines: deque[str] = deque(maxlen=20)
        threading.Thread(target=self._read, args=(pipe,), daemon=True).start()

    def address(self) -> str:
        self._settled.wait(START_SECONDS)
        if self._address is None:
            raise CurvewiseError("unreachable", f"The server did not start: {' '.join(self._last_lines)}")
        return self._address

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._last_lines.append(text := line.decode(errors="replace").strip())
                if announced := re.match(r"Curvewise is at (\S+),", text):
                    self._address = announced[1]
                    self._settled.set()
        self._settled.set()
        self.ended.set()


def _download(url: str, key: str, path: Path) -> Path:
    response = httpx.get(f"{url}/example/{path.name}", auth=("", key), timeout=START_SECONDS, trust_env=False)
    path.write_bytes(response.raise_for_status().content)
    return path
