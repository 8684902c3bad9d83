"""Nested cross-validation: the whole ensemble is chosen, tuned and fitted again without each fold.

An ensemble's own held-out answers are a shortcut. Its temperatures and weights for one fold come from the other
folds' answers, and those came from fits that saw the fold. That matters little among many samples, but decides the
result among a few samples or batches (Cawley and Talbot 2010).
"""

from dataclasses import replace

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix
from curvewise.engine.ensemble.family import Training
from curvewise.engine.prediction.conformal import USUAL_LEVEL, samples_needed
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.training.folds import assign_folds, by_first_appearance, samples_per_class
from curvewise.engine.training.members import Ensemble, fit_ensemble


def _has_few_samples(training: Training) -> bool:
    return training.n_samples < samples_needed(USUAL_LEVEL)


def fit_validated(training: Training, settings: Settings, run: Run) -> Ensemble:
    """An ensemble whose held-out answers can be believed."""
    if settings.family == "one_class" or not _has_few_samples(training):
        return fit_ensemble(training, settings, run)
    share = 1 / (training.folds.max() + 2)
    ensemble = fit_ensemble(_for_tuning(training, run), settings, replace(run, share=run.share * share))
    held_out = refit_without(training.folds, training, settings, replace(run, share=run.share * (1 - share)))
    return replace(ensemble, held_out=held_out)


def refit_without(folds: Indices, training: Training, settings: Settings, run: Run) -> Matrix:
    """Each curve's probabilities from the model that a job with only the other folds would give, seed for seed."""
    probabilities = np.empty((len(folds), training.n_classes))
    each = replace(run, share=run.share / len(np.unique(folds)))
    for fold in np.unique(folds):
        inside = folds == fold
        rest = _subset(training, ~inside, run)
        if rest.labels.min() == rest.labels.max():
            counts = np.bincount(rest.labels[:1], minlength=rest.n_classes) * rest.n_samples
            probabilities[inside] = (counts + 1) / (counts + 1).sum()
            continue
        posterior = fit_ensemble(_for_tuning(rest, run), settings, each, only_to_predict=True).posterior
        # In blocks, as a batch may be far larger than what is left to train on.
        for rows in np.array_split(np.flatnonzero(inside), 1 + inside.sum() // 1000):
            probabilities[rows] = posterior.classify(training.values[rows], with_draws=False).mean
    return probabilities


def _subset(training: Training, rows: Array, run: Run) -> Training:
    labels = training.labels[rows]
    groups = None if training.groups is None else by_first_appearance(training.groups[rows])
    groups = None if groups is None or groups.max() + 1 == len(groups) else groups
    folds = assign_folds(labels, groups, run.seed("folds"))
    return replace(training, values=training.values[rows], labels=labels, folds=folds, groups=groups)


def _for_tuning(training: Training, run: Run) -> Training:
    """Among few samples, a class's only sample is split into its curves.

    Left out whole it is always misclassified, and the tuning would learn from that to ignore the curves.
    """
    if training.groups is None or not _has_few_samples(training):
        return training
    lone = (samples_per_class(training.labels, training.groups) == 1)[training.labels]
    if not lone.any():
        return training
    groups = by_first_appearance(np.where(lone, -1 - np.arange(len(lone)), training.groups))
    folds = assign_folds(training.labels, groups, run.seed("folds"))
    return replace(training, folds=folds, groups=groups, surplus_groups=int(groups.max()) + 1 - training.n_samples)
