"""Cross-validated class probabilities, from the posterior mode without each fold."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array, Indices, Matrix, Vector
from engine.evidence.laplace import Laplace, find_mode, laplace
from engine.families.regression.link import Link, cutpoints_from
from engine.families.regression.screening import Rung
from engine.numerics.lanes import WIDTH
from engine.run import Run
from engine.samplers.target import ABSENT, Target

_MOST_SIZES = 3
_LEAST_WEIGHT = 0.05


def held_out_probabilities(link: Link, rungs: list[Rung], weights: Vector, folds: Indices, run: Run) -> Matrix:
    """Averaged over the most probable sizes, whose `weights` are P(J | Y). Shape (curves, classes)."""
    leading = np.argsort(-weights)[: np.clip((weights >= _LEAST_WEIGHT).sum(), 1, _MOST_SIZES)]
    stage, masks = f"validating {link.name}", [folds == fold for fold in np.unique(folds)]
    fits = run.map(laplace, [(rungs[i].target, rungs[i].start) for i in leading], stage)
    calls = [(link, rungs[i].target, fit, mask) for i, fit in zip(leading, fits, strict=True) for mask in masks]
    parts = iter(run.map(_predict_fold, calls, stage, 1.0))
    result = np.zeros((len(folds), rungs[0].target.n_classes))
    for i in leading:
        for mask in masks:
            result[mask] += weights[i] * next(parts)
    return result / result.sum(axis=1, keepdims=True)


def _predict_fold(link: Link, target: Target, fit: Laplace, held: Array) -> Matrix:
    mode, _ = find_mode(replace(target, labels=np.where(held, ABSENT, target.labels)), fit.mode, fit.factor)
    coefficients, log_gaps = target.split(mode)
    count = int(held.sum())
    # The kernel's axis of draws runs over curves here.
    eta = np.zeros((1, target.n_predictors, count + -count % WIDTH), np.float32)
    eta[0, :, :count] = coefficients @ target.design[held].T
    cutpoints = np.repeat(cutpoints_from(log_gaps).astype(np.float32)[:, None], eta.shape[2], axis=1)
    out = np.empty((1, target.n_classes, eta.shape[2]), np.float32)
    link.probabilities(eta, cutpoints, out)
    return out[0, :, :count].T.astype(float)
