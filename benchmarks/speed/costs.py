"""What each contender's default fit costs on a data set. Two run at a time, each on a core of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.data import read_set
from benchmarks.speed.environments import ONE_THREAD, PEERS, on_cores, peer_python
from benchmarks.speed.release import RELEASE, python_of

HYDRA = "MultiRocket-Hydra"


class Cost(NamedTuple):
    """CPU seconds to fit the training curves and to predict the test curves, and the model's bytes."""

    fit: float
    prediction: float
    size: float

    @property
    def both(self) -> float:
        return self.fit + self.prediction

    @classmethod
    def total(cls, costs: Iterable["Cost"]) -> "Cost":
        return cls(*map(sum, zip(*costs, strict=True)))


_measured: dict[tuple[str, str], Cost] = {}
"""Shared between the parts of one run."""


def costs(contenders: list[str], names: list[str]) -> dict[tuple[str, str], Cost]:
    """By contender and set. Contenders take turns on each set, so that a drift in the machine's speed reaches all."""
    commands = {
        each: [str(peer_python("aeon")), str(PEERS / "hydra_fits.py")]
        if each == HYDRA
        else [*python_of(each), str(PEERS / "default_fits.py"), "engine" if each == RELEASE else "curvewise.engine"]
        for each in contenders
    }
    waiting = deque((each, name) for name in names for each in contenders if (each, name) not in _measured)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda core: _work(waiting, commands, core), range(min(len(os.sched_getaffinity(0)), 2))))
    return _measured


def _work(waiting: deque[tuple[str, str]], commands: dict[str, list[str]], core: int) -> None:
    """A contender's process reads the path of a set on each line, and answers with its cost."""
    with ExitStack() as stack, suppress(IndexError):
        folder, pipe = stack.enter_context(tempfile.TemporaryDirectory()), subprocess.PIPE
        processes: dict[str, subprocess.Popen[str]] = {}
        while True:
            contender, name = waiting.popleft()
            if contender not in processes:
                command, settings = [*on_cores(1, core), *commands[contender]], os.environ | ONE_THREAD
                process = subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=folder, env=settings, text=True)
                processes[contender] = stack.enter_context(process)
            print(_saved(name, Path(folder, "set.npz")), file=processes[contender].stdin, flush=True)
            if not (answer := next(processes[contender].stdout or iter(()), "")):
                raise SystemExit(f"{contender} failed on {name}")
            _measured[contender, name] = cost = Cost(*json.loads(answer))
            print(f"{name}, {contender}: {cost.fit:.1f} s, {cost.size / 1e6:.1f} MB", file=sys.stderr)


def _saved(name: str, path: Path) -> Path:
    """Values are saved as (curves, channels, points)."""
    split = read_set(name)
    train, test = (side.values.reshape(len(side.values), -1, len(side.grid)) for side in (split.train, split.test))
    labels, groups = split.train.labels, split.train.groups or []
    np.savez(path, grid=split.train.grid, train=train, test=test, labels=labels, groups=groups)
    return path
