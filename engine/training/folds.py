"""Cross-validation folds that spread each class evenly and keep each group whole."""

import numpy as np

from curvewise.engine.arrays import Indices

MANY_CURVES = 1000
"""From here on, leaving out a fifth of the curves changes a fit little, so five folds do the work of ten."""


def assign_folds(labels: Indices, groups: Indices | None, seed: np.random.SeedSequence) -> Indices:
    """The fold of each curve, from 0. It does not depend on how the classes or groups are numbered."""
    rng = np.random.default_rng(seed)
    labels = by_first_appearance(labels)
    n_folds = 5 if len(labels) >= MANY_CURVES else 10
    if groups is None:
        folds = np.empty_like(labels)
        folds[np.lexsort((rng.random(len(labels)), labels))] = np.arange(len(labels)) % n_folds
        return folds
    groups = by_first_appearance(groups)
    members = np.split(labels[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    filled = np.zeros((min(n_folds, len(members)), labels.max() + 1))
    fold_of = np.empty(len(members), np.int64)
    # Largest first, each into the fold that has least of its classes; the emptiest fold breaks a tie.
    for group in np.lexsort((rng.random(len(members)), -np.bincount(groups))):
        counts = np.bincount(members[group], minlength=filled.shape[1])
        fold_of[group] = np.lexsort((filled.sum(axis=1), filled @ counts))[0]
        filled[fold_of[group]] += counts
    return fold_of[groups]


def by_first_appearance(codes: Indices) -> Indices:
    """The same partition, numbered in the order in which its parts first appear."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]
