"""Whether each safeguard in the stack and the novelty score is needed: a trial with it, and the same without."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.trial import heading, row
from benchmarks.data import read_set
from benchmarks.verdicts.few_samples import noisy_samples
from benchmarks.verdicts.fitting import QUICK, in_parallel, plain
from benchmarks.verdicts.unseen import leave_out
from curvewise import engine

_NOVELTY = "curvewise.engine.model.novelty.score"


def _fit(curves: engine.CurveSet, **settings: Any) -> engine.Model:
    return engine.fit(curves, engine.Settings.model_validate(settings))


def _shuffled(seed: int) -> float:
    rng, split = np.random.default_rng(seed), read_set(("beef", "dti_cca", "growth")[seed % 3])
    train, test = (replace(side, labels=rng.permutation(side.labels).tolist()) for side in (split.train, split.test))
    return engine.evaluate(_fit(train.curve_set()), test.curve_set()).log_loss


def _replicated_noise(seed: int) -> float:
    rng, samples, new = np.random.default_rng(seed), np.repeat(np.arange(20), 10), np.arange(400)
    model = _fit(plain(noisy_samples(samples, rng), samples % 2, groups=samples.tolist()))
    return engine.evaluate(model, plain(noisy_samples(new, rng), new % 2)).log_loss


def _shifted_test_rows(index: int) -> float:
    split = read_set(("mco", "wine", "ecg200", "rock")[index])
    return engine.evaluate(_fit(split.train.curve_set()), split.test.curve_set()).log_loss


def _unseen_class(index: int) -> float:
    name = ("arrow_head", "beef", "fish", "mayonnaise", "olive_oil", "plane", "rock", "tecator")[index]
    return leave_out(name, min(read_set(name).train.labels))[0]


def _after_a_bad_curve(seed: int) -> float:
    """One of thirty training curves has a spike, whose size varies with the seed. So has every new curve."""
    rng, split = np.random.default_rng(seed), read_set(("gun_point", "tecator")[seed % 2])
    train, test = split.train.values[:30].copy(), split.test.values.copy()
    train[0, rng.integers(train.shape[1])] += 2.0 ** (seed // 2 - 2) * train.std()
    spikes = np.geomspace(0.05, 3, len(test)) * test.std()
    test[range(len(test)), rng.integers(train.shape[1], size=len(test))] += spikes
    model = _fit(replace(plain(train), labels=split.train.labels[:30]), **QUICK)
    return float(engine.predict(model, plain(test), intervals=False).unknown.mean())


SAFEGUARDS: dict[str, tuple[str, float, str, Callable[[int], float], int]] = {
    "Shrinkage": ("curvewise.engine.training.stacking.PRIOR_ODDS", 1e99, "Log loss, shuffled labels", _shuffled, 6),
    "Likelihood weight": (
        "curvewise.engine.ensemble.family.Training.likelihood_weight",
        1.0,
        "Log loss, noise in 20 × 10",
        _replicated_noise,
        8,
    ),
    "Tempering": (f"{_NOVELTY}.TEMPERING_RATE", 0.0, "Log loss, four small sets", _shifted_test_rows, 4),
    "`HANDICAP`": (f"{_NOVELTY}.HANDICAP", 0.0, "Area for a left-out class", _unseen_class, 8),
    "`GROSS`": (f"{_NOVELTY}.GROSS", np.inf, "Spikes found after training on one", _after_a_bad_curve, 16),
    "`WRECKED`": (f"{_NOVELTY}.WRECKED", np.inf, "Spikes found after training on one", _after_a_bad_curve, 16),
}
"""What to replace and with what, the figure, its trial, and the number of cases."""


def ablations() -> Iterator[str]:
    yield heading("Safeguard", "Figure", "With it", "Without")
    for name, (_, _, figure, _, n_cases) in SAFEGUARDS.items():
        results = in_parallel(_try, [(name, removed, case) for removed in (False, True) for case in range(n_cases)])
        yield row(name, figure, *np.reshape(results, (2, -1)).mean(axis=1))


def _try(name: str, removed: bool, case: int) -> float:
    target, value, _, trial, _ = SAFEGUARDS[name]
    with patch(target, value) if removed else nullcontext():
        return trial(case)
