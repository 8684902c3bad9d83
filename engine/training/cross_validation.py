"""Cross-validation: balanced folds, and nested refits where samples or batches are few.

Folds keep each sample whole, and take the same share from every class. If one class alone lost a sample, the class
counts that remain would give away the label of what was held out. Some families read that for the label and some
against it, so a stack of them could score perfectly on pure noise.

An ensemble's own held-out answers are a shortcut. Its temperatures and weights for one fold come from the other
folds' answers, and those came from fits that saw the fold. That matters little among many samples, but decides the
result among a few (Cawley and Talbot 2010). There, the whole ensemble is chosen and fitted again without each fold.
"""

from dataclasses import replace

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix
from curvewise.engine.ensemble.family import Training
from curvewise.engine.families import learns_from_value
from curvewise.engine.measured.predictive import HELD_OUT_LEVEL, estimator_among
from curvewise.engine.prediction.conformal import USUAL_LEVEL, samples_needed
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.training.stacking import Ensemble, fit_ensemble

MANY_CURVES = 1000
"""From here on, leaving out a fifth of the curves changes a fit little, so five folds do the work of ten."""


def samples_per_class(labels: Indices, groups: Indices | None, n_classes: int = 0) -> Indices:
    """A group that holds several classes, such as a person under several conditions, counts for each."""
    distinct = labels if groups is None else np.unique([labels, groups], axis=1)[0]
    return np.bincount(distinct, minlength=n_classes)


def assign_folds(labels: Indices, groups: Indices | None, seed: np.random.SeedSequence) -> Indices:
    """The fold of each curve, from 0. It does not depend on how the classes or groups are numbered.

    As a rule there are no more folds than the largest class has samples, and each class is dealt from the first on.
    """
    rng, labels = np.random.default_rng(seed), by_first_appearance(labels)
    groups = None if groups is None else by_first_appearance(groups)
    most = 5 if len(labels) >= MANY_CURVES else 10
    n_folds = min(most, int(samples_per_class(labels, groups).max()))
    if n_folds == 1:
        # Each class is one sample, which no fold can spare. Two folds at least leave something to learn from.
        return (labels if groups is None else groups) % 2
    if groups is None:
        order, folds = np.lexsort((rng.random(len(labels)), labels)), np.empty_like(labels)
        turns = np.arange(len(labels))
        # With many small classes of single curves, a balanced fold would take up to half of all there is to learn
        # from. That costs more than the imbalance, which only replicates make strong.
        spread = n_folds < most and len(labels) >= samples_needed(USUAL_LEVEL)
        folds[order] = turns % most if spread else (turns - labels[order].searchsorted(labels[order])) % n_folds
        return folds
    members = np.split(labels[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    filled, fold_of = np.zeros((n_folds, labels.max() + 1)), np.empty(len(members), np.int64)
    # Largest first, each into the first of the folds that have least of its classes.
    for group in np.lexsort((rng.random(len(members)), -np.bincount(groups))):
        counts = np.bincount(members[group], minlength=filled.shape[1])
        fold_of[group] = (filled @ counts).argmin()
        filled[fold_of[group]] += counts
    return fold_of[groups]


def by_first_appearance(codes: Indices) -> Indices:
    """The same partition, numbered in the order in which its parts first appear."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _has_few_samples(training: Training) -> bool:
    return training.n_samples < samples_needed(USUAL_LEVEL)


def fit_validated(training: Training, settings: Settings, run: Run) -> Ensemble:
    """An ensemble whose held-out answers can be believed."""
    if settings.family == "one_class" or not _has_few_samples(training):
        return fit_ensemble(training, settings, run)
    share = 1 / (training.folds.max() + 2)
    ensemble = fit_ensemble(_for_tuning(training, run), settings, replace(run, share=run.share * share))
    held_out, estimates = refit_without(training.folds, training, settings, replace(run, share=run.share * (1 - share)))
    return replace(ensemble, held_out=held_out, estimates=estimates)


def refit_without(
    folds: Indices, training: Training, settings: Settings, run: Run, wanted: Array | None = None
) -> tuple[Matrix, Matrix | None]:
    """`refit` without each fold in turn, or without those that hold a `wanted` curve."""
    probabilities, estimates = np.zeros((len(folds), training.n_classes)), np.zeros((len(folds), 3))
    chosen, estimated = np.unique(folds if wanted is None else folds[wanted]), None
    for fold in chosen:
        inside, each = folds == fold, replace(run, share=run.share / len(chosen))
        probabilities[inside], estimated = refit(training, ~inside, training.values[inside], settings, each)
        estimates[inside] = 0 if estimated is None else estimated
    return probabilities, None if estimated is None else estimates


def refit(
    training: Training, rows: Array, values: Matrix, settings: Settings, run: Run
) -> tuple[Matrix, Matrix | None]:
    """The probabilities of `values` from the model that a job with only these `rows` would give, seed for seed.

    Their estimates come second, if the model learns from a measured value.
    """
    rest = subset(training, rows, run)
    measured = rest.measured if learns_from_value(settings) else None
    # A regression on the value can learn within one class, but not from one sample.
    if rest.labels.min() == rest.labels.max() if measured is None else rest.n_samples < 2:
        counts = np.bincount(rest.labels[:1], minlength=rest.n_classes) * rest.n_samples + 1
        estimates = None if measured is None else np.full((len(values), 3), measured.mean())
        return np.tile(counts / counts.sum(), (len(values), 1)), estimates
    ensemble = fit_ensemble(_for_tuning(rest, run), settings, run, only_to_predict=True)
    posterior, estimator = ensemble.posterior, estimator_among(ensemble.members)
    # In blocks, as a batch may be far larger than what is left to train on.
    blocks = np.array_split(values, 1 + len(values) // 1000)
    probabilities = np.vstack([posterior.classify(block, with_draws=False).mean for block in blocks])
    if estimator is None:
        return probabilities, None
    return probabilities, np.vstack([estimator.predictive(block).estimates(HELD_OUT_LEVEL) for block in blocks])


def subset(training: Training, rows: Array, run: Run) -> Training:
    labels = training.labels[rows]
    groups = None if training.groups is None else by_first_appearance(training.groups[rows])
    groups = None if groups is None or groups.max() + 1 == len(groups) else groups
    folds = assign_folds(labels, groups, run.seed("folds"))
    measured = None if training.measured is None else training.measured[rows]
    return replace(training, values=training.values[rows], labels=labels, folds=folds, groups=groups, measured=measured)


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
