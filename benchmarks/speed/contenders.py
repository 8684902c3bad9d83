"""Each sampler's runs on one posterior."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.speed.environments import ONE_THREAD, PEERS, on_cores, peer_python
from curvewise.engine.arrays import Array
from curvewise.engine.evidence.methods import HAMILTONIAN
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import SamplerSettings

CAP_SECONDS = 30
GIBBS_SECONDS = 3


@dataclass(frozen=True)
class Timed:
    """`points` has shape (chains, draws, dimension). `seconds` includes warm-up, and not compilation."""

    points: Array
    seconds: float
    compile_seconds: float = 0.0


def run_curvewise(target: Target, seeds: list[int]) -> list[Timed]:
    """The default run, from finding the mode on, with its chains one after another."""
    defaults = SamplerSettings()

    def run(seed: int) -> Timed:
        began, fit = time.perf_counter(), HAMILTONIAN.approximate(target)
        chain_seeds = np.random.SeedSequence(seed).spawn(defaults.chains)
        chains = [HAMILTONIAN.start(target, fit, defaults.warmup, defaults.draws, each) for each in chain_seeds]
        return Timed(np.stack([chain.draws for chain in chains]), time.perf_counter() - began)

    run(0)
    return [run(seed) for seed in seeds]


def run_nuts(peer: str, mass: str, target: Target, family: str, seeds: list[int], to_beat: float) -> list[Timed]:
    """The runs that finished within the cap."""
    # A gradient of the unordered probit is so dear that a full run would never fit.
    warmup, draws = (250, 250) if family == "unordered_probit" else (500, 2000)
    problem = {"family": family, "classes": target.n_classes, "warmup": warmup, "draws": draws}
    problem |= {"design": target.design.tolist(), "labels": target.labels.tolist(), "prior_sd": list(target.prior_sd)}
    problem |= {"seeds": seeds, "cap": CAP_SECONDS, "to_beat": to_beat}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.json").write_text(json.dumps(problem))
        command = [*on_cores(1), peer_python("samplers"), PEERS / f"{peer}_nuts.py", folder, mass]
        subprocess.run(command, check=True, env=os.environ | ONE_THREAD)  # type: ignore[arg-type]
        runs = [np.load(path) for path in sorted(Path(folder).glob("run-*.npz"))]
        return [Timed(run["points"], float(run["seconds"]), float(run["compile_seconds"])) for run in runs]


def run_gibbs(package: str, target: Target, family: str, seeds: list[int]) -> list[Timed]:
    """The runs of an R package. There are none if it fails on this posterior."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("design", "labels", "prior_sd"):
            np.savetxt(Path(folder, f"{name}.txt"), getattr(target, name))
        command = ["timeout", 2 * CAP_SECONDS, "Rscript", PEERS / "gibbs.R", folder, package, family, GIBBS_SECONDS]
        confined = [*on_cores(1), *map(str, command + seeds)]
        subprocess.run(confined, env=os.environ | ONE_THREAD, check=False, stderr=subprocess.DEVNULL)
        runs = [np.fromfile(path) for path in sorted(Path(folder).glob("run-*.bin"))]
    return [Timed(run[1:].reshape(1, -1, target.dimension), run[0]) for run in runs if np.isfinite(run).all()]
