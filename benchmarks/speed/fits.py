"""Whole fits of phoneme_npfda, from request to model, beside cross-validated point estimates."""

import json
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.data import read_wide
from benchmarks.server import curvewise_server, train
from benchmarks.speed.choosing import chosen
from benchmarks.speed.environments import PEERS, on_cores, peer_python

FAMILIES = ("logistic", "unordered_probit", "auto")
SKFDA = "scikit-fda grid search"
CORES = (1, 2)


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    """Contenders take turns, and each ratio is a median over rounds, so that it holds when the machine drifts."""
    training, times = read_wide("phoneme_npfda").train, defaultdict(list)
    jobs = {f"`{f}`": {"name": "fit", "family": f, "data": training.body()} for f in FAMILIES if chosen(only, f)}
    with ExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in CORES]
        clients = [stack.enter_context(curvewise_server(f, on_cores(n))) for f, n in zip(folders, CORES, strict=True)]
        np.savez(
            curves := folders[0] / "curves.npz", grid=training.grid, values=training.values, labels=training.labels
        )
        # The first fit loads the compiled code, and is not counted.
        for job, client in product(jobs.values(), clients):
            train(client, job)
        for seed in [*seeds, *(seed + len(seeds) for seed in seeds)]:
            # `logistic` goes last, so that it runs next to the peers that it is held against.
            for name, job in reversed(jobs.items()):
                times[name].append([train(client, job | {"sampler": {"seed": seed}}) for client in clients])
            one, two = (_peers(curves, cores, seed) for cores in CORES)
            for name in one:
                times[name].append([*one[name], *two[name]])
    yield "| Fit | One core | Two cores | Speed-up | Time ÷ scikit-fda's, one and two cores |"
    yield "| --- | --- | --- | --- | --- |"
    for name in dict.fromkeys([*jobs, *times]):
        seconds = np.array(times[name])
        cells = [f"{taken:.2f} s" for taken in np.median(seconds, axis=0)]
        ratios = " and ".join(f"{ratio:.2f}" for ratio in np.median(seconds / times[SKFDA], axis=0))
        yield f"| {name} | {' | '.join(cells)} | {np.median(seconds[:, 0] / seconds[:, 1]):.2f}× | {ratios} |"


def _peers(curves: Path, cores: int, seed: int) -> dict[str, list[float]]:
    command = [*on_cores(cores), peer_python("samplers"), PEERS / "point_estimates.py", curves, cores, seed]
    return json.loads(subprocess.check_output(list(map(str, command)), env=os.environ | {"PYTHONWARNINGS": "ignore"}))
