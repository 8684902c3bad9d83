"""This version and the releases, each as a contender."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import httpx

from benchmarks.server import listening
from benchmarks.speed.environments import peer_python

OURS, RELEASE, LAST_RELEASE = "This version", "Release 0.1.0", "Release 0.2.0"
_ENVIRONMENTS = {RELEASE: "release", LAST_RELEASE: "release-0.2.0"}


def python_of(contender: str, cache: Path | None = None) -> list[str]:
    """The start of a command. Compiled code is kept in `cache`, or else where that version usually keeps it."""
    setting = [f"NUMBA_CACHE_DIR={cache}"] if cache else [] if contender == OURS else ["-u", "NUMBA_CACHE_DIR"]
    return ["env", *setting, sys.executable if contender == OURS else str(peer_python(_ENVIRONMENTS[contender])), "-P"]


@contextmanager
def server_of(contender: str, folder: Path, prefix: Sequence[str], cache: Path | None = None) -> Iterator[httpx.Client]:
    folder.mkdir(exist_ok=True)
    serve = [*prefix, *python_of(contender, cache), "-m", "curvewise", "serve", "--port"]
    with listening(lambda port: [*serve, port], folder, "/readyz") as client:
        yield client
