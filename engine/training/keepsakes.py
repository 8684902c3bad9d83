"""What a model keeps of its training curves, for plots, explanations and review."""

import hashlib

import numpy as np

from curvewise.engine.arrays import Indices, Matrix
from curvewise.engine.curves.labels import classes_in_turn
from curvewise.engine.ensemble.family import Training

MOST_EXEMPLARS = 150
EXEMPLAR_VALUES = 120_000


def class_moments(training: Training) -> tuple[Matrix, Matrix]:
    """Each class's mean and standard deviation. A class with no curves is given those of them all."""
    means, sds = np.empty((2, training.n_classes, training.layout.width))
    for label in range(training.n_classes):
        rows = training.values[training.labels == label] if label in training.labels else training.values
        means[label], sds[label] = rows.mean(axis=0), rows.std(axis=0)
    return means, sds


def choose_exemplars(training: Training, seed: np.random.SeedSequence) -> Indices:
    most = min(MOST_EXEMPLARS, max(10, EXEMPLAR_VALUES // training.layout.width))
    return np.sort(classes_in_turn(training.labels, np.random.default_rng(seed))[:most])


def find_twins(training: Training) -> Indices:
    """For each curve, another with the very same values, or −1. Covariates are not compared."""
    points = slice(training.layout.covariate_columns.start)
    twins, first_with = np.full(len(training.labels), -1), dict[bytes, int]()
    for index, row in enumerate(training.values):
        first = first_with.setdefault(hashlib.blake2b(row[points].tobytes(), digest_size=16).digest(), index)
        if first != index:
            twins[index] = first
            twins[first] = index if twins[first] < 0 else twins[first]
    return twins
