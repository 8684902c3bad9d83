"""Whole fits of phoneme_npfda, from request to model, beside cross-validated point estimates."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.data import Labelled, read_wide
from benchmarks.server import curvewise_server, train
from benchmarks.speed.environments import PEERS, on_cores, peer_python

FAMILIES = ("logistic", "unordered_probit", "auto")


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    training = read_wide("phoneme_npfda").train
    families = [family for family in FAMILIES if only in family]
    one, two = (_seconds(training, families, seeds, cores) for cores in (1, 2))
    yield "| Fit | One core | Two cores | Speed-up | Time ÷ scikit-fda's, one and two cores |"
    yield "| --- | --- | --- | --- | --- |"
    for name in one:
        ratios = " and ".join(f"{run[name] / run['scikit-fda grid search']:.2f}" for run in (one, two))
        yield f"| {name} | {one[name]:.2f} s | {two[name]:.2f} s | {one[name] / two[name]:.2f}× | {ratios} |"


def _seconds(training: Labelled, families: list[str], seeds: list[int], cores: int) -> dict[str, float]:
    times: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as name:
        with curvewise_server(folder := Path(name), on_cores(cores)) as client:
            for family in families:
                job = {"name": "fit", "family": family, "data": training.body()}
                # The first fit loads the compiled code, and is not counted.
                times[f"`{family}`"] = [train(client, job | {"sampler": {"seed": seed}}) for seed in [0, *seeds]][1:]
        np.savez(folder / "curves.npz", grid=training.grid, values=training.values, labels=training.labels)
        command = [*on_cores(cores), peer_python("samplers"), PEERS / "point_estimates.py", folder / "curves.npz"]
        quiet = os.environ | {"PYTHONWARNINGS": "ignore"}
        times |= json.loads(subprocess.check_output(list(map(str, [*command, cores, *seeds])), env=quiet))
    return {name: median(runs) for name, runs in times.items()}
