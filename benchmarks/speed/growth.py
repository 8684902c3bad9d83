"""Time and peak memory of a default fit at ten times the curves, the points, the channels and the classes."""

import multiprocessing
import time
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from statistics import median

import numpy as np

from benchmarks.speed.choosing import chosen
from curvewise import engine

BASE = {"curves": 1000, "points": 128, "channels": 1, "classes": 3}


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    yield "| Family | Base | Ten times the curves | The points | The channels | The classes |"
    yield "| --- " * 6 + "|"
    for family in (family for family in ("logistic", "auto") if chosen(only, family)):
        seconds, peak = _cost(family, BASE, seeds)
        grown = [_cost(family, BASE | {axis: 10 * count}, seeds) for axis, count in BASE.items()]
        cells = " | ".join(f"{taken / seconds:.1f}× time, {most / peak:.1f}× memory" for taken, most in grown)
        yield f"| `{family}` | {seconds:.2f} s, {peak / 2**20:.0f} MiB | {cells} |"


def _cost(family: str, shape: dict[str, int], seeds: list[int]) -> tuple[float, int]:
    """Median seconds on one core, and the peak of what the fit itself allocates, which a separate run traces."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(_fit, family, shape | {"curves": 60, "points": 64, "classes": 3}, 0, False).result()
        seconds = median(process.submit(_fit, family, shape, seed, False).result()[0] for seed in seeds)
        return seconds, process.submit(_fit, family, shape, seeds[0], True).result()[1]


def _fit(family: str, shape: dict[str, int], seed: int, traced: bool) -> tuple[float, int]:
    """Classes differ in the mean amplitudes of a few sine waves, and overlap."""
    rng, orders = np.random.default_rng(seed), np.arange(1, 13)
    waves = np.sin(np.pi * np.outer(orders, np.linspace(0, 1, shape["points"]))) / orders[:, None]
    labels = np.arange(shape["curves"]) % shape["classes"]

    def channel() -> engine.GridCurves:
        # More channels must not tell the classes apart better, or the work would change in kind.
        means = 0.6 / shape["channels"] ** 0.5 * rng.normal(size=(shape["classes"], len(orders)))
        amplitudes = means[labels] + rng.normal(size=(len(labels), len(orders)))
        return engine.GridCurves(amplitudes @ waves + 0.1 * rng.normal(size=(len(labels), shape["points"])))

    curves = engine.CurveSet({f"c{index}": channel() for index in range(shape["channels"])}, labels=labels.tolist())
    if traced:
        tracemalloc.start()
    began = time.perf_counter()
    engine.fit(curves, engine.Settings.model_validate({"family": family, "sampler": {"seed": seed}}))
    return time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
