"""Smallest bulk ESS per second on one core, by ArviZ for every contender."""

import shutil
from collections.abc import Iterator
from statistics import median
from typing import Any

import arviz
import numpy as np

from benchmarks.speed.choosing import chosen
from benchmarks.speed.contenders import CAP_SECONDS, Timed, run_curvewise, run_gibbs, run_nuts
from benchmarks.speed.problems import LINKS, PROBLEMS, Problem, posterior
from curvewise.engine.regression.design import Design
from curvewise.engine.samplers.target import Target

NUTS = {"numpyro": ("dense", "diagonal"), "nutpie": ("low-rank", "diagonal")}
GIBBS = {"logistic": (), "ordered_probit": ("bayesm", "MCMCpack"), "unordered_probit": ("bayesm",)}
HEADER = (
    "| Problem | Family | Curvewise | NumPyro | nutpie | bayesm | MCMCpack | Ratio | Means differ by | Peer compiles |"
)


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    yield HEADER
    yield "| --- " * (HEADER.count("|") - 1) + "|"
    for problem in PROBLEMS:
        for family in LINKS:
            if chosen(only, f"{problem.name} {family}"):
                yield _row(problem, family, seeds)


def _row(problem: Problem, family: str, seeds: list[int]) -> str:
    design, target = posterior(problem, family)

    def rate(runs: list[Timed]) -> float:
        rates = [float(arviz.ess(_identified(run, design, target)).x.min()) / run.seconds for run in runs]
        return float(np.nan_to_num(median(rates))) if runs else 0.0

    ours, best, cells = run_curvewise(target, seeds), {}, dict.fromkeys([*NUTS, "bayesm", "MCMCpack"], "none")
    for peer, masses in NUTS.items():
        by_mass: dict[str, list[Timed]] = {}
        for mass in masses:
            by_mass[mass] = run_nuts(peer, mass, target, family, seeds, max(map(rate, by_mass.values()), default=0))
            # Ours is timed again beside each peer, so that a drift in the machine's speed reaches both.
            ours += run_curvewise(target, seeds)
        mass = max(by_mass, key=lambda mass: rate(by_mass[mass]))
        best[peer] = by_mass[mass]
        cells[peer] = f"{_round(rate(best[peer]))} ({mass})" if best[peer] else f"capped at {CAP_SECONDS} s"
    for peer in GIBBS[family]:
        if not shutil.which("Rscript"):
            cells[peer] = "not installed"
            continue
        best[peer] = run_gibbs(peer, target, family, seeds)
        cells[peer] = _round(rate(best[peer])) if best[peer] else "failed"
    fastest = max(best.values(), key=rate)
    # A capped run of 250 draws is credited with 250 independent ones at the moment it was stopped.
    bound = 0.0 if all(best[peer] for peer in NUTS) else 250 / CAP_SECONDS
    ratio = ("over " if bound > rate(fastest) else "") + f"{rate(ours) / max(rate(fastest), bound):.0f}×"
    compiling = max((run.compile_seconds for run in fastest), default=0)
    agreement = _disagreement(ours[0], fastest[0], design, target) if fastest else "unknown"
    figures = [_round(rate(ours)), *cells.values(), f"**{ratio}**", agreement, f"{compiling:.0f} s"]
    return f"| {problem.name} | `{family}` | {' | '.join(figures)} |"


def _identified(run: Timed, design: Design, target: Target) -> Any:
    """B-spline coefficients and intercepts, as differences from the last class, and any log gaps."""
    coefficients, log_gaps = target.split(run.points)
    theta = np.concatenate([coefficients[..., :-1] @ design.axes.T, coefficients[..., -1:]], axis=-1)
    return arviz.convert_to_dataset(np.concatenate([theta.reshape(*theta.shape[:2], -1), log_gaps], axis=2))


def _disagreement(ours: Timed, theirs: Timed, design: Design, target: Target) -> str:
    """The largest gap between posterior means, in their joint Monte Carlo standard errors."""
    first, second = (_identified(run, design, target) for run in (ours, theirs))
    gap = first.x.mean(("chain", "draw")) - second.x.mean(("chain", "draw"))
    return f"{float((abs(gap) / np.hypot(arviz.mcse(first).x, arviz.mcse(second).x)).max()):.1f} se"


def _round(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,g}"
