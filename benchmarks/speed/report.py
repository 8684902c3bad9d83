"""The wait for the report on 300 curves of 1,000 points, on a server that has not yet drawn anything."""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.server import listening, train
from benchmarks.speed.environments import peer_python


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    ours, theirs = (
        [statistics.median(times) for times in zip(*(_waits(python, seed) for seed in seeds), strict=True)]
        for python in (sys.executable, str(peer_python("release-0.2.0")))
    )
    yield "| Wait | This version | Release 0.2.0 | Ratio |"
    yield "| --- | ---: | ---: | ---: |"
    for name, own, other in zip(("The fit", "The first view", "The second view"), ours, theirs, strict=True):
        yield f"| {name} | {own:.3f} s | {other:.3f} s | {own / other:.3f} |"


def _waits(python: str, seed: int) -> list[float]:
    rng, grid, labels = np.random.default_rng(seed), np.linspace(0, 1, 1000), np.arange(300) % 3
    peaks = np.exp(-(((grid - 0.3 - 0.003 * labels[:, None]) / 0.05) ** 2))
    baselines = rng.normal(0, 0.3, (300, 5)) @ np.cos(np.pi * np.arange(5)[:, None] * grid)
    curves = (peaks + baselines + rng.normal(0, 0.2, peaks.shape)).round(4)
    serve = [python, "-P", "-m", "curvewise", "serve", "--port"]
    with (
        tempfile.TemporaryDirectory() as folder,
        listening(lambda port: [*serve, port], Path(folder), "/readyz") as client,
    ):
        waits = [train(client, {"name": "m", "data": {"curves": curves.tolist(), "labels": labels.tolist()}})]
        for _ in range(2):
            began = time.perf_counter()
            client.get("/v1/models/m/report").raise_for_status()
            waits.append(time.perf_counter() - began)
    return waits
