"""The first default fit after installing, when nothing has been compiled, through a server on two cores."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.data import read_wide
from benchmarks.server import train
from benchmarks.speed.environments import on_cores, peer_python
from benchmarks.speed.release import OURS, RELEASE, server_of


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    """One run each, as the compiler does the same work whatever the seed."""
    peer_python("release")
    ours, theirs = _waits(OURS), _waits(RELEASE)
    yield f"| Wait | {OURS} | {RELEASE} | Ratio |"
    yield "| --- | ---: | ---: | ---: |"
    for name, seconds in ours.items():
        yield f"| {name} | {seconds:.1f} s | {theirs[name]:.1f} s | {seconds / theirs[name]:.2f} |"


def _waits(contender: str) -> dict[str, float]:
    curves = read_wide("tecator").train
    job = {"name": "first", "data": curves.body()}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with server_of(contender, Path(folder), on_cores(2), Path(folder, "cache")) as client:
            first = train(client, job)
            client.post("/v1/models/first/predict", json={"curves": curves.values[:1].tolist()}).raise_for_status()
            whole = time.perf_counter() - began
            return {"The first fit": first, "From the start to a prediction": whole, "The next fit": train(client, job)}
