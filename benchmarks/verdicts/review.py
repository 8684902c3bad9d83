"""Whether the review of training curves finds labels that were changed at random."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.trial import heading, row
from benchmarks.data import read_set
from benchmarks.verdicts.fitting import fit
from curvewise import engine

SETS = ["fish", "swedish_leaf", "strawberry", "nir_forages"]
CHANGED, LOOKED_AT, REPEATS = 0.05, 0.1, 3


def wrong_labels() -> Iterator[str]:
    yield heading("Set", "Changed labels in the first tenth", "Flagged", "Clean: `wrong_label`", "Clean: `unusual`")
    results = []
    for name in SETS:
        curves = read_set(name).train.curve_set()
        clean = engine.review(fit(curves))
        flagged = [np.mean([flag in curve.flags for curve in clean]) for flag in ("wrong_label", "unusual")]
        results.append([*np.mean([_found(curves, seed) for seed in range(REPEATS)], axis=0), *flagged])
        yield row(name, *results[-1])
    yield row("Mean", *np.mean(results, axis=0))


def _found(curves: engine.CurveSet, seed: int) -> tuple[float, float]:
    rng, labels = np.random.default_rng(seed), list(curves.labels or ())
    classes = sorted(set(map(str, labels)))
    changed = set(rng.permutation(len(labels))[: round(CHANGED * len(labels))].tolist())
    for index in sorted(changed):
        labels[index] = str(rng.choice([label for label in classes if label != labels[index]]))
    listed = engine.review(fit(replace(curves, labels=labels)))
    first = {curve.index for curve in listed[: round(LOOKED_AT * len(labels))]}
    flagged = {curve.index for curve in listed if "wrong_label" in curve.flags}
    return len(first & changed) / len(changed), len(flagged & changed) / len(changed)
