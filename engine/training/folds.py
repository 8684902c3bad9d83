"""Cross-validation folds that keep each sample whole, and take the same share from every class.

If one class alone lost a sample, the class counts that remain would give away the label of what was held out. Some
families read that for the label and some against it, so a stack of them could score perfectly on pure noise.
"""

import numpy as np

from curvewise.engine.arrays import Indices

MANY_CURVES = 1000
"""From here on, leaving out a fifth of the curves changes a fit little, so five folds do the work of ten."""


def samples_per_class(labels: Indices, groups: Indices | None, n_classes: int = 0) -> Indices:
    """A group that holds several classes, such as a person under several conditions, counts for each."""
    distinct = labels if groups is None else np.unique([labels, groups], axis=1)[0]
    return np.bincount(distinct, minlength=n_classes)


def assign_folds(labels: Indices, groups: Indices | None, seed: np.random.SeedSequence) -> Indices:
    """The fold of each curve, from 0. It does not depend on how the classes or groups are numbered.

    There are no more folds than the largest class has samples, and every class is dealt out from the first fold on.
    """
    rng, labels = np.random.default_rng(seed), by_first_appearance(labels)
    groups = None if groups is None else by_first_appearance(groups)
    n_folds = min(5 if len(labels) >= MANY_CURVES else 10, samples_per_class(labels, groups).max())
    if n_folds == 1:
        # Each class is one sample, which no fold can spare. Two folds at least leave something to learn from.
        return (labels if groups is None else groups) % 2
    if groups is None:
        order, folds = np.lexsort((rng.random(len(labels)), labels)), np.empty_like(labels)
        folds[order] = (np.arange(len(labels)) - labels[order].searchsorted(labels[order])) % n_folds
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
