"""Curves of no known class: classes that were left out of training, and curves that are no samples at all."""

from collections.abc import Iterator
from functools import cache
from statistics import fmean

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.accuracy.trial import heading, row
from benchmarks.data import read_set
from benchmarks.verdicts.fitting import QUICK, fit, in_parallel, plain
from benchmarks.verdicts.simca import simca_log_p
from curvewise import engine

LEFT_OUT = ["adiac", "arrow_head", "beef", "fish", "fruit", "mayonnaise", "olive_oil", "phoneme_npfda", "plane"]
LEFT_OUT += ["rock", "swedish_leaf", "tecator"]
SPECTRA = ["coffee", "beef", "olive_oil", "strawberry", "tecator", "mayonnaise", "fruit", "rock"]
FEW, DRAWS = 6, 10

_read = cache(read_set)


def left_out_classes() -> Iterator[str]:
    """The first, middle and last class are left out in turn. All their curves are set against the others' test rows."""
    yield heading("Set", "Area under the ROC curve", "SIMCA")
    means = []
    for name in LEFT_OUT:
        classes = sorted(set(_read(name).train.labels))
        areas = in_parallel(leave_out, [(name, classes[i]) for i in sorted({0, len(classes) // 2, len(classes) - 1})])
        means.append(np.mean(areas, axis=0))
        yield row(name, *means[-1])
    yield row("Mean", *np.mean(means, axis=0))


def leave_out(name: str, label: str) -> tuple[float, float]:
    split = _read(name)
    known = np.array(split.train.labels) != label
    training = split.train.curve_set().select(np.flatnonzero(known))
    new = np.vstack([split.test.values, split.train.values[~known]])
    foreign = np.append(np.array(split.test.labels) == label, np.ones((~known).sum(), bool))
    outlier_p = engine.predict(fit(training, **QUICK), plain(new), intervals=False).outlier_p
    peer = simca_log_p(split.train.values[known], [str(each) for each in training.labels or ()], new)
    return roc_auc_score(foreign, -outlier_p), roc_auc_score(foreign, -peer)


def gross_curves() -> Iterator[str]:
    """The share called `unknown` by models of six curves. Each kind has the mean and spread of the training values."""
    yield heading("Set", "Ordinary", "Noise", "Flat", "Raman spectra", "Another set's infrared spectra")
    shares = []
    for name, other in zip(SPECTRA, [*SPECTRA[3:], *SPECTRA[:3]], strict=True):
        shares.append(np.mean(in_parallel(_gross, [(name, other, seed) for seed in range(DRAWS)]), axis=0))
        yield row(name, *shares[-1])
    yield row("Mean", *np.mean(shares, axis=0))


def _gross(name: str, other: str, seed: int) -> list[float]:
    rng, split = np.random.default_rng(seed), _read(name)
    labels, test_labels = np.array(split.train.labels), np.array(split.test.labels)
    pair = np.unique(labels)[:2]
    chosen = np.concatenate([rng.permutation(np.flatnonzero(labels == label))[: FEW // 2] for label in pair])
    values = split.train.values[chosen]
    model = fit(plain(values, labels[chosen] == pair[0]), **QUICK)
    kinds = [
        split.test.values[np.isin(test_labels, pair)],
        rng.normal(values.mean(), values.std(), (20, values.shape[1])),
        np.full((1, values.shape[1]), values.mean()),
        *(_disguised(_read(source).test.values[:20], values) for source in ("raman_saliva_covid", other)),
    ]
    return [fmean(engine.predict(model, plain(kind), intervals=False).unknown) for kind in kinds]


def _disguised(foreign: engine.Matrix, values: engine.Matrix) -> engine.Matrix:
    positions = np.linspace(0, foreign.shape[1] - 1, values.shape[1]).astype(int)
    return (foreign[:, positions] - foreign.mean()) / foreign.std() * values.std() + values.mean()
