"""The default model where the right answer is known: simulated curves, shuffled labels, planted outliers."""

import math
import multiprocessing
import os
import resource
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from statistics import fmean

import httpx
import numpy as np

from benchmarks.accuracy.trial import NAME, ask, fit, heading, row, simulated
from benchmarks.data import Split, read_wide
from curvewise import engine
from curvewise.engine.arrays import Matrix

GENERATORS = ["ordered_probit", "unordered_probit", "logistic", "lda", "qda"]
SHUFFLED = ["arrow_head", "beef", "distal_phalanx_tw", "dti_cca", "ecg200"]
SHUFFLED += ["fish", "growth", "gun_point", "medflies", "tecator"]
SEEDS, SHUFFLES = range(3), range(5)


def generators(client: httpx.Client, only: list[str]) -> Iterator[str]:
    """The paper's training size, with enough test curves and repeats to see a difference of half a point."""
    yield heading("Generator", "Error of `auto`", "Error of the matching family", "Difference")
    for kind in only or GENERATORS:
        errors = np.zeros(2)
        for seed in SEEDS:
            for index, family in enumerate(("auto", kind)):
                fit(client, simulated(kind, 720, seed), family=family)
                errors[index] += ask(client, simulated(kind, 6000, 100 + seed)).error / len(SEEDS)
        yield row(kind, *errors, f"{errors[0] - errors[1]:+.3f}")


def shuffled(client: httpx.Client, only: list[str]) -> Iterator[str]:
    """Labels are shuffled on both sides, so nothing can do better than the training frequencies."""
    yield heading("Set", "Frequencies' log loss", "Mean excess, test", "Worst excess", "Mean excess, `validation`")
    for name in only or SHUFFLED:
        baseline, test, validation = np.transpose([_shuffle(client, read_wide(name), seed) for seed in SHUFFLES])
        yield row(name, baseline.mean(), *(f"{excess:+.3f}" for excess in (test.mean(), test.max(), validation.mean())))


def _shuffle(client: httpx.Client, split: Split, seed: int) -> tuple[float, float, float]:
    """The frequencies' test log loss, then how far the model's test and validation losses lie above theirs."""
    rng = np.random.default_rng(seed)
    train, test = (replace(side, labels=rng.permutation(side.labels).tolist()) for side in (split.train, split.test))
    fit(client, train)
    counts = Counter(train.labels)
    on_test, on_train = (-fmean(math.log(counts[k] / counts.total()) for k in side.labels) for side in (test, train))
    validation = client.get(f"/v1/models/{NAME}").json()["validation"]["log_loss"]
    return on_test, ask(client, test).log_loss - on_test, validation - on_train


def outliers(client: httpx.Client, only: list[str]) -> Iterator[str]:
    """The share of curves with `outlier_p` under 0.05. Sizes are in standard deviations of the values."""
    for index, kind in enumerate(only or GENERATORS):
        fit(client, simulated(kind, 720, 0), family="lda")
        test = simulated(kind, 2000, 1)
        versions = _damaged(test.values, np.random.default_rng(0))
        if index == 0:
            yield heading("Generator", *versions)
        answers = (ask(client, replace(test, values=values)) for values in versions.values())
        yield row(kind, *(np.mean(answer.outlier_p < 0.05) for answer in answers))


def _damaged(values: Matrix, rng: np.random.Generator) -> dict[str, Matrix]:
    spike = np.eye(values.shape[1])[rng.integers(values.shape[1], size=len(values))]
    return {
        "Ordinary": values,
        "A spike of 3": values + 3 * values.std() * spike,
        "Shifted by 4": values + 4 * values.std(),
        "Times 3": 3 * values,
        "Times 0.1": 0.1 * values,
    }


def large(client: httpx.Client, only: list[str]) -> Iterator[str]:
    """The fit runs in a process of its own, as it does under the worker, so that its peak memory can be read."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        seconds, peak, error = process.submit(_fit_large, 30_000, 256).result()
    yield heading("Curves × points", "Seconds", "Peak memory", "Validation error")
    yield row("30,000 × 256", f"{seconds:.0f}", f"{peak / 2**30:.1f} GiB", error)


def _fit_large(n_curves: int, n_points: int) -> tuple[float, int, float]:
    """Five overlapping classes of noisy sums of waves."""
    rng, orders, labels = np.random.default_rng(0), np.arange(1, 25), np.arange(n_curves) % 5
    waves = np.sin(np.pi * np.outer(orders, np.linspace(0, 1, n_points))) / orders[:, None]
    amplitudes = 0.5 * rng.normal(size=(5, len(orders)))[labels] + rng.normal(size=(n_curves, len(orders)))
    values = amplitudes @ waves + 0.1 * rng.normal(size=(n_curves, n_points))
    curves = engine.CurveSet({engine.SOLE_CHANNEL: engine.GridCurves(values)}, labels=labels.tolist())
    began = time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as executor:
        model = engine.fit(curves, engine.Settings(), executor)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - began, peak, engine.validate(model).error
