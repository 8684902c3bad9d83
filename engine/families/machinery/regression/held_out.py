"""Cross-validated class probabilities, from a short chain without each fold.

The mode would be cheaper, but with few curves it is far more confident than the average that the model serves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.evidence.methods import HAMILTONIAN
from curvewise.engine.families.machinery.regression.link import Link, cutpoints_from
from curvewise.engine.families.machinery.regression.screening import Rung
from curvewise.engine.run import Run
from curvewise.engine.samplers.laplace import Laplace, laplace
from curvewise.engine.samplers.softening import softened
from curvewise.engine.samplers.target import Target

# A pilot chain on all the curves finds the step and the typical set. Each fold's warm-up then only has to forget it.
_PILOT, _WARMUP = 32, 6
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
        (link, rungs[i].target, pilots[used.index(i)], masks[fold], draws, run.seed(fold))
        for fold, i in enumerate(chosen)
    ]
    result = np.zeros((len(folds), rungs[0].target.n_classes))
    for mask, part in zip(masks, run.map(_predict_fold, calls, stage, 1.0), strict=True):
        result[mask] = part
    return result / result.sum(axis=1, keepdims=True)


class Pilot(NamedTuple):
    """`fit` approximates the posterior on all the curves, and was found from `softer`."""

    softer: Target
    fit: Laplace
    point: Vector
    step: float


def _pilot(target: Target, start: Vector, seed: np.random.SeedSequence) -> Pilot:
    softer = softened(target, plain := laplace(target, start))
    fit = plain if softer is target else laplace(softer, plain.mode, plain.factor)
    chain = HAMILTONIAN.start(target, fit, _PILOT, 1, seed)
    return Pilot(softer, fit, chain.draws[0], chain.step)


def _predict_fold(
    link: Link, target: Target, pilot: Pilot, held: Array, draws: int, seed: np.random.SeedSequence
) -> Matrix:
    def without_fold(whole: Target) -> Target:
        return replace(whole, design=whole.design[~held], labels=whole.labels[~held])

    fit = laplace(without_fold(pilot.softer), pilot.fit.mode, pilot.fit.factor)
    chain = HAMILTONIAN.start_at(without_fold(target), fit, pilot.point, pilot.step, _WARMUP + draws, seed)
    coefficients, log_gaps = target.split(chain.draws[_WARMUP:])
    cutpoints = np.ascontiguousarray(cutpoints_from(log_gaps).T, np.float32)
    features, means = target.design[held], []
    for start in range(0, len(features), _CURVES_AT_ONCE):
        eta = np.ascontiguousarray((coefficients @ features[start : start + _CURVES_AT_ONCE].T).T, np.float32)
        out = np.empty((len(eta), target.n_classes, draws), np.float32)
        link.probabilities(eta, cutpoints, out)
        means.append(out.mean(axis=2, dtype=float))
    return np.concatenate(means)
