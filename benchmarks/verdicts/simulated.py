"""Promises that can be checked only where the truth is known."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import expit, logit

from benchmarks.accuracy.trial import heading, row
from benchmarks.verdicts.fitting import fit, plain
from curvewise import engine
from curvewise.engine import Indices, Matrix

POSITIONS = np.linspace(0, 1, 32)
WAVES = np.sin(np.pi * np.outer(np.arange(1, 7), POSITIONS))
NOISE = 0.1
LEVEL, REPEATS = 0.9, 10
STUDIES = 100
DESIGNS = [(20, 1), (50, 1), (200, 1), (6, 4), (6, 30), (20, 5)]
"""Groups, and curves in each."""


def _draw(labels: Indices, gap: float, rng: np.random.Generator, shifts: Matrix | float = 0.0) -> Matrix:
    """Sums of six waves with standard normal amplitudes. The classes differ by `gap` in the second."""
    amplitudes = rng.normal(size=(len(labels), len(WAVES))) + shifts
    amplitudes[:, 1] += gap * labels
    return amplitudes @ WAVES + NOISE * rng.normal(size=(len(labels), len(POSITIONS)))


def _log_likelihood_ratio(values: Matrix, gap: float) -> engine.Vector:
    difference = gap * WAVES[1]
    covariance = WAVES.T @ WAVES + NOISE**2 * np.eye(len(POSITIONS))
    return (values - difference / 2) @ np.linalg.solve(covariance, difference)


def imbalance() -> Iterator[str]:
    """1,000 training curves, a tenth of them of the rare class, 1.5 standard deviations from the common one."""
    gap, results = 1.5, []
    for seed in range(REPEATS):
        rng, labels, truth = np.random.default_rng(seed), np.arange(1000) // 900, np.arange(4000) % 2
        model, test = fit(plain(_draw(labels, gap, rng), labels)), _draw(truth, gap, rng)
        found = []
        for sets in ("overall", "per_class"):
            held = engine.predict(model, plain(test), LEVEL, False, sets=sets).in_set[np.arange(len(truth)), truth]
            found += [held[truth == 0].mean(), held[truth == 1].mean()]
        for share, prior in ((0.1, None), (0.5, {"0": 0.5, "1": 0.5}), (0.5, None)):
            given = engine.predict(model, plain(test), intervals=False, class_prior=prior).probabilities[:, 1]
            found.append(np.abs(given - expit(_log_likelihood_ratio(test, gap) + logit(share))).mean())
        results.append(found)
    cases = product(("overall", "per_class"), ("common", "rare"))
    names = [f"`{sets}` sets at {LEVEL}: {kind} class held" for sets, kind in cases]
    mixes = ("as trained", "even, with `class_prior`", "even, without")
    names += [f"Mean distance from Bayes: {mix}" for mix in mixes]
    yield heading("Figure", f"Mean of {REPEATS} models", "Least", "Most")
    for name, figures in zip(names, np.transpose(results), strict=True):
        yield row(name, figures.mean(), figures.min(), figures.max())


def error_intervals() -> Iterator[str]:
    """The true error is the model's own, on 1,000 curves of new groups. Groups vary twice as much as their curves."""
    yield heading("Groups × curves", "Interval holds the true error", "Width over Wilson's")
    for n_groups, size in DESIGNS:
        held, widths = np.mean([_study(n_groups, size, seed) for seed in range(STUDIES)], axis=0)
        yield row(f"{n_groups} × {size}", held, widths)


def _study(n_groups: int, size: int, seed: int) -> tuple[bool, float]:
    """In every other study a group has one class, as a patient does; in the rest it has both, as a day does."""
    rng = np.random.default_rng([n_groups, size, seed])
    gap, spread = rng.uniform(1, 5), 2.0 * (size > 1)
    groups, truth = np.arange(n_groups * size) // size, np.arange(1000) % 2
    labels = groups % 2 if seed % 2 else np.arange(len(groups)) % 2
    values = _draw(labels, gap, rng, spread * rng.normal(size=(n_groups, len(WAVES)))[groups])
    model = fit(plain(values, labels, groups=groups.tolist() if size > 1 else None))
    test = _draw(truth, gap, rng, spread * rng.normal(size=(len(truth), len(WAVES))))
    error = np.mean(model.posterior.classify(test, with_draws=False).mean.argmax(axis=1) != truth)
    scores, n, z = engine.validate(model), len(labels), 1.959964
    lower, upper = scores.error_interval
    wilson = 2 * z * np.sqrt(n * scores.error * (1 - scores.error) + z**2 / 4) / (n + z**2)
    return bool(lower <= error <= upper), (upper - lower) / wilson


def planted_peak() -> Iterator[str]:
    """Spectra with eight shared bands of varying height, on a sloping baseline. One class has one more small peak."""
    yield heading("Peak at", "Error", "Heaviest stretch holds it", "Its mean width")
    grid = np.linspace(0, 1, 300)
    for seed, centre in enumerate((0.12, 0.37, 0.6, 0.83)):
        rng, labels = np.random.default_rng(seed), np.arange(160) % 2
        bands = np.exp(-0.5 * ((grid - rng.random((8, 1))) / 0.03) ** 2)
        values = rng.normal(1, 0.2, (len(labels), 8)) @ bands + rng.normal(0, 0.2, (len(labels), 2)) @ [grid**0, grid]
        values += 0.15 * labels[:, None] * np.exp(-0.5 * ((grid - centre) / 0.01) ** 2)
        values += rng.normal(0, 0.03, values.shape)
        answer = engine.predict(fit(plain(values[:60], labels[:60])), plain(values[60:]), explain=True)
        firsts = [explanation.stretches[:1] for explanation in answer.explanations or ()]
        holds = np.mean([any(first.start <= centre <= first.stop for first in own) for own in firsts])
        width = np.mean([first.stop - first.start for own in firsts for first in own])
        yield row(str(centre), np.mean(answer.labels != labels[60:]), holds, width)
