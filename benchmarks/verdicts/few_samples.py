"""Whether a model tells the truth about itself when it has few samples, each measured many times."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from benchmarks.accuracy.trial import heading, row
from benchmarks.data import FOLDER, names_in, read_set
from benchmarks.verdicts.fitting import in_parallel, plain
from curvewise import engine
from curvewise.engine import Indices, Matrix
from curvewise.engine.arrays import Array
from curvewise.engine.families import FAMILIES

NO_SIGNAL = [(4, 1), (4, 15), (5, 20), (6, 10), (7, 3), (8, 8), (9, 2), (10, 20), (11, 1), (12, 5)]
"""Samples, and replicates of each."""
WEAK_SIGNAL = {(6, 10): 4, (10, 8): 4, (10, 1): 4, (14, 6): 4, (20, 4): 30, (40, 3): 20}
"""How many studies of each size. Under 19 samples nothing is accepted, so more would show nothing new."""
NEW_SAMPLES = 200


def noisy_samples(samples: Indices, rng: np.random.Generator) -> Matrix:
    return rng.normal(size=(samples.max() + 1, 80))[samples] + rng.normal(size=(len(samples), 80))


def _faint_peak(samples: Indices, rng: np.random.Generator) -> Matrix:
    grid, orders = np.linspace(0, 1, 60), np.arange(8)
    waves = 0.5 * np.cos(np.pi * np.outer(orders, grid)) / np.sqrt(1 + orders[:, None])
    peak = 1.2 * np.exp(-(((grid - 0.5) / 0.1) ** 2))
    own = rng.normal(size=(samples.max() + 1, len(orders)))[samples] @ waves
    return own + np.outer(samples % 2, peak) + rng.normal(0, 0.05, (len(samples), len(grid)))


def no_signal() -> Iterator[str]:
    """Samples are noise, replicates add as much again, and labels alternate, so the true error is 0.5."""
    fields, families = ("groups", "batches"), ["auto", *FAMILIES]
    calls = list(product(families, fields, NO_SIGNAL))
    results = np.reshape(in_parallel(_no_signal_study, calls), (len(families), len(fields), -1, 4)).mean(axis=2)
    yield heading("Family", "Samples given as", "`error`", "`batches.error`", "Interval holds 0.5", "Accepted")
    for (family, field), figures in zip(product(families, fields), results.reshape(-1, 4), strict=True):
        yield row(f"`{family}`", f"`{field}`", *figures)


def _no_signal_study(family: str, field: str, design: tuple[int, int]) -> list[float]:
    rng, samples = np.random.default_rng([*design, field == "groups"]), np.repeat(np.arange(design[0]), design[1])
    curves = plain(noisy_samples(samples, rng), samples % 2, **{field: samples.tolist()})
    model = engine.fit(curves, engine.Settings.model_validate({"family": family}))
    scores, new = engine.validate(model), plain(noisy_samples(np.arange(NEW_SAMPLES), rng))
    accepted = engine.predict(model, new, intervals=False).verdicts.count("accepted") / NEW_SAMPLES
    lower, upper = scores.error_interval
    return [scores.error, scores.batches.error if scores.batches else np.nan, lower <= 0.5 <= upper, accepted]


def weak_signal() -> Iterator[str]:
    """One class has a peak, which the differences between samples partly hide."""
    yield heading("Samples × replicates", "Sets hold the class", "Accepted", "Wrong among accepted")
    for (n_samples, size), n_studies in WEAK_SIGNAL.items():
        results = in_parallel(_weak_signal_study, product([(n_samples, size)], range(n_studies)))
        held, accepted, wrong = np.mean(results, axis=0)
        yield row(f"{n_samples} × {size}", held, accepted, wrong / accepted if accepted else "–")


def _weak_signal_study(design: tuple[int, int], seed: int) -> list[float]:
    rng, samples = np.random.default_rng([*design, seed]), np.repeat(np.arange(design[0]), design[1])
    model = engine.fit(plain(_faint_peak(samples, rng), samples % 2, groups=samples.tolist()), engine.Settings())
    new = np.arange(NEW_SAMPLES)
    answer = engine.predict(model, plain(_faint_peak(new, rng)), intervals=False)
    accepted = np.array(answer.verdicts) == "accepted"
    return [answer.in_set[new, new % 2].mean(), accepted.mean(), np.mean(accepted & (answer.labels != new % 2))]


def batch_refits() -> Iterator[str]:
    """`validation.batches` beside models that were trained without each batch."""
    yield heading("Set", "Batch", "Curves", "Reported error", "Error of a refit")
    for name, curves in (("raman_saliva_covid", _saliva()), ("mco", _runs_of_cells())):
        batches = np.array(curves.batches)
        validation, wrong = _beside_refits(curves, [batches == batch for batch in np.unique(batches)])
        reported = validation.batches
        assert reported is not None
        for each in reported.by_batch:
            yield row(name, each.batch, each.n_curves, each.error, wrong[batches == each.batch].mean())
        yield row(name, "All", len(curves), reported.error, wrong.mean())


def _saliva() -> engine.CurveSet:
    with np.load(FOLDER / "more" / "lab" / "raman_saliva_covid.npz") as file:
        batches = file["batch"][file["split"] == "train"].tolist()
    return replace(read_set("raman_saliva_covid").train.curve_set(), batches=batches)


def _runs_of_cells() -> engine.CurveSet:
    """A run is a cell's id without its last letter."""
    with (FOLDER / "mco.csv").open(newline="", encoding="utf-8") as file:
        runs: list[engine.Label] = [line["id"][:-1] for line in csv.DictReader(file) if line["split"] == "train"]
    return replace(read_set("mco").train.curve_set(), batches=runs)


def group_refits() -> Iterator[str]:
    """`validation.error` beside whole refits, on up to ten folds of groups that scikit-learn chooses."""
    yield heading("Set", "Groups", "Reported error", "Error of refits", "Difference")
    differences = []
    for name in names_in("lab"):
        if (train := read_set(name).train).groups:
            curves, n_groups = train.curve_set(), len(set(train.groups))
            splitter = StratifiedGroupKFold(min(10, n_groups), shuffle=True, random_state=0)
            folds = [np.isin(range(len(curves)), rows) for _, rows in splitter.split(*[train.labels] * 2, train.groups)]
            validation, wrong = _beside_refits(curves, list(filter(np.any, folds)))
            reported, true = validation.error, wrong.mean()
            differences.append(reported - true)
            yield row(name, n_groups, reported, true, f"{reported - true:+.3f}")
    yield row("Mean", "", "", "", f"{np.mean(differences):+.3f}")
    yield row("Mean size", "", "", "", np.mean(np.abs(differences)))


def _beside_refits(curves: engine.CurveSet, folds: list[Array]) -> tuple[engine.Validation, Array]:
    """What a model says of itself, and whether each curve is misclassified by one trained without its fold."""
    validation, *mistakes = in_parallel(_fit_without, [(curves, inside) for inside in (None, *folds)])
    wrong = np.zeros(len(curves), bool)
    for inside, own in zip(folds, mistakes, strict=True):
        wrong[inside] = own
    return validation, wrong


def _fit_without(curves: engine.CurveSet, inside: Array | None) -> engine.Validation | Array:
    if inside is None:
        return engine.validate(engine.fit(curves, engine.Settings()))
    rest, held = (replace(curves, batches=None).select(np.flatnonzero(rows)) for rows in (~inside, inside))
    model = engine.fit(rest, engine.Settings())
    return np.array(model.classes)[engine.predict(model, held, intervals=False).labels] != np.array(held.labels)
