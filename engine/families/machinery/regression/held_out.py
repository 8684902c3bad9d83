"""Cross-validated class probabilities, from a short chain without each fold.

The mode would be cheaper, but with few curves it is far more confident than the average that the model serves.
"""

from dataclasses import replace

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.evidence.methods import HAMILTONIAN
from curvewise.engine.families.machinery.regression.link import Link, cutpoints_from
from curvewise.engine.families.machinery.regression.screening import Rung
from curvewise.engine.run import Run
from curvewise.engine.samplers.laplace import Laplace, laplace
from curvewise.engine.samplers.target import ABSENT, Target

# A pilot chain on all the curves finds the step and the typical set. Each fold's warm-up then only has to forget it.
_PILOT, _WARMUP = 48, 8
_CURVES_AT_ONCE = 1024


def held_out_probabilities(
    link: Link, rungs: list[Rung], weights: Vector, folds: Indices, draws: int, run: Run
) -> Matrix:
    """Shape (curves, classes). The folds are shared out among the sizes in proportion to `weights`, P(J | Y)."""
    stage, masks = f"validating {link.name}", [folds == fold for fold in np.unique(folds)]
    chosen = np.searchsorted(weights.cumsum(), (np.arange(len(masks)) + 0.5) / len(masks)).tolist()
    used = sorted(set(chosen))
    pilots = run.map(_pilot, [(rungs[i].target, rungs[i].start, run.seed("pilot", i)) for i in used], stage)
    calls = [
        (link, rungs[i].target, *pilots[used.index(i)], masks[fold], draws, run.seed(fold))
        for fold, i in enumerate(chosen)
    ]
    result = np.zeros((len(folds), rungs[0].target.n_classes))
    for mask, part in zip(masks, run.map(_predict_fold, calls, stage, 1.0), strict=True):
        result[mask] = part
    return result / result.sum(axis=1, keepdims=True)


def _pilot(target: Target, start: Vector, seed: np.random.SeedSequence) -> tuple[Laplace, Vector, float]:
    chain = HAMILTONIAN.start(target, whole := laplace(target, start), _PILOT, 1, seed)
    return whole, chain.draws[0], chain.step


def _predict_fold(
    link: Link,
    target: Target,
    whole: Laplace,
    point: Vector,
    step: float,
    held: Array,
    draws: int,
    seed: np.random.SeedSequence,
) -> Matrix:
    rest = replace(target, labels=np.where(held, ABSENT, target.labels))
    chain = HAMILTONIAN.start_at(rest, laplace(rest, whole.mode, whole.factor), point, step, _WARMUP + draws, seed)
    coefficients, log_gaps = target.split(chain.draws[_WARMUP:])
    cutpoints = np.ascontiguousarray(cutpoints_from(log_gaps).T, np.float32)
    features, means = target.design[held], []
    for start in range(0, len(features), _CURVES_AT_ONCE):
        eta = np.ascontiguousarray((coefficients @ features[start : start + _CURVES_AT_ONCE].T).T, np.float32)
        out = np.empty((len(eta), target.n_classes, draws), np.float32)
        link.probabilities(eta, cutpoints, out)
        means.append(out.mean(axis=2, dtype=float))
    return np.concatenate(means)
