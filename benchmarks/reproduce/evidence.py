"""Whether the reported error of each estimate of the evidence is its true spread over seeds."""

import numpy as np

from benchmarks.reproduce.calibration import FAMILIES
from benchmarks.reproduce.study import Study, each, table
from curvewise.engine import SOLE_CHANNEL, find_classes, simulate
from curvewise.engine.bases.bspline import bspline
from curvewise.engine.evidence.estimate import Evidence
from curvewise.engine.evidence.methods import HAMILTONIAN
from curvewise.engine.regression.family import Regression
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import Settings
from curvewise.engine.simulation import GRID

SEEDS = 20
PROBLEMS = {"overlapping": (60, 4, 0.3), "separable": (240, 8, 3.0)}
"""Curves, basis size and prior scale. Under the narrow prior the classes overlap, and the paper's estimates work."""
RUNS = {"hmc": (100, 500), "classic": (500, 2000)}


def run(study: Study) -> str:
    seeds = 4 if study.quick else SEEDS

    def row(case: tuple[str, Regression, str]) -> list[str]:
        problem, family, kind = case
        found = estimates(family, kind, problem, seeds)
        logs, methods = [one.log for one in found], ", ".join(sorted({f"`{one.method}`" for one in found}))
        figures = (np.mean(logs), np.std(logs, ddof=1), np.median([one.se for one in found]))
        return [problem, f"`{family.name}`", methods, *(f"{figure:.3f}" for figure in figures)]

    rows = each(row, [(problem, family, kind) for problem in PROBLEMS for family in FAMILIES for kind in RUNS])
    header = ["Classes", "Family", "Method", "Log evidence", "Spread", "Median reported error"]
    return table(f"The log evidence of simulated curves over {seeds} seeds, from two chains each.", header, rows)


def estimates(family: Regression, kind: str, problem: str, seeds: int = SEEDS) -> list[Evidence]:
    n_curves, size, scale = PROBLEMS[problem]
    curves = simulate(family.name, n_curves, 0)
    design = curves.channels[SOLE_CHANNEL].values @ bspline(GRID, size) / len(GRID)
    target = Target(family, design, find_classes(curves.labels, Settings()).codes, 3, np.full(size, scale))
    sampler = HAMILTONIAN if kind == "hmc" else family.classic
    fit, found = sampler.approximate(target), []
    for seed in range(seeds):
        *chain_seeds, last = np.random.SeedSequence(seed).spawn(3)
        chains = [sampler.start(target, fit, *RUNS[kind], chain_seed) for chain_seed in chain_seeds]
        found.append(sampler.evidence(target, fit, chains, last))
    return found
