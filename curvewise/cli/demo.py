"""`curvewise demo`: the main job from end to end, against a server that lives for just that long."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from curvewise import Client, CurvewiseError
from curvewise.cli.answers import show_dataset, show_evaluation, show_predictions, show_summary
from curvewise.cli.terminal import remark, say
from curvewise.cli.training import follow

START_SECONDS = 120
STOP_SECONDS = 15
SHOWN_PREDICTIONS = 8
LEVEL = 0.95


def demo() -> None:
    """Train on simulated spectra and predict new ones, using a temporary server."""
    # Leave through the `with` blocks when terminated too, so that the server stops.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    key = secrets.token_urlsafe()
    with TemporaryDirectory() as folder, temporary_server(Path(folder), key) as url, Client(url, key) as client:
        training, new = (_download(url, key, Path(folder, name)) for name in ("training.csv", "new.csv"))
        remark("Training on simulated spectra of three oils. The first run also compiles, which takes a while.")
        dataset = client.upload(training)
        show_dataset(dataset)
        show_summary(follow(client, client.submit("oils", dataset=dataset["id"])))

        answer = client.predict("oils", new, level=LEVEL).raw
        say(f"Predictions for the first {SHOWN_PREDICTIONS} of {len(answer['predictions'])} new spectra:")
        say()
        show_predictions({**answer, "predictions": answer["predictions"][:SHOWN_PREDICTIONS]}, LEVEL)
        say()
        say("Held-out error, from those new spectra:")
        show_evaluation(client.evaluate("oils", new, level=LEVEL), LEVEL)
    say("For your own curves, run `curvewise serve` and open the address that it prints.")


@contextmanager
def temporary_server(folder: Path, key: str) -> Iterator[str]:
    """Yield the address of a server that shares no setting or database with the user's own."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("CURVEWISE_")}
    log = folder / "server.log"
    remark("Starting a temporary server.")
    with log.open("wb") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "curvewise", "serve", "--port", str(port)],
            cwd=folder,
            env=environment | {"CURVEWISE_API_KEYS": key},
            stdout=output,
            stderr=output,
        )
    try:
        url = f"http://127.0.0.1:{port}"
        if not _becomes_ready(server, url):
            raise CurvewiseError("unreachable", f"The server did not start: {log.read_text(errors='replace')[-2000:]}")
        yield url
    finally:
        server.terminate()
        try:
            server.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            server.kill()


def _becomes_ready(server: subprocess.Popen[bytes], url: str) -> bool:
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client(trust_env=False) as http:
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if http.get(f"{url}/readyz").is_success:
                    return True
            time.sleep(0.1)
    return False


def _download(url: str, key: str, path: Path) -> Path:
    response = httpx.get(f"{url}/example/{path.name}", auth=("", key), timeout=START_SECONDS, trust_env=False)
    path.write_bytes(response.raise_for_status().content)
    return path
