"""Each training curve's class probabilities from a discriminant analysis that has not seen it."""

from collections.abc import Sequence

import numpy as np

from curvewise.engine.arrays import Array, Indices, Singles
from curvewise.engine.families.discriminant.components import Components
from curvewise.engine.families.discriminant.conjugate import CLASS_STRENGTH, Conjugate
from curvewise.engine.families.machinery.family import Training
from curvewise.engine.families.machinery.scores import normalised

FEW_CURVES = 200
"""With fewer, one curve shapes the components and the prior so much that both must be learnt again without it."""
BLOCK_VALUES = 2**21


def held_out_variants(
    components: Components, training: Training, strengths: Sequence[float], shared: bool, dimensions: Indices
) -> Singles:
    """Shape (strengths, sizes, curves, classes). Each curve is left out in turn or, with groups, each fold."""
    labels, n_classes = training.labels, training.n_classes
    probabilities = np.empty((len(strengths), len(dimensions), len(labels), n_classes), np.float32)

    def blocks(chosen: Array) -> list[Indices]:
        rows = np.flatnonzero(chosen)
        return np.array_split(rows, min(len(rows), 1 + len(rows) * n_classes * dimensions[-1] // BLOCK_VALUES))

    if training.groups is None and len(labels) >= max(FEW_CURVES, 4 * dimensions[-1]):
        scores = components.scores[:, : dimensions[-1]]
        for variant, strength in zip(probabilities, strengths, strict=True):
            conjugate = Conjugate.fit(scores, labels, n_classes, strength, shared)
            for label in np.unique(labels):
                for rows in blocks(labels == label):
                    joint = conjugate.leave_one_out(scores[rows], label, dimensions)
                    variant[:, rows] = normalised(joint).transpose(2, 0, 1)
        return _without_emptied_classes(probabilities, labels, np.arange(len(labels)))

    singly = training.groups is None and len(labels) < FEW_CURVES
    parts = np.arange(len(labels)) if singly else training.folds
    for part in np.unique(parts):
        rest = parts != part
        scores = components.learnt_from(rest)
        for variant, strength in zip(probabilities, strengths, strict=True):
            conjugate = Conjugate.fit(scores[rest], labels[rest], n_classes, strength, shared)
            for rows in blocks(~rest):
                joint = conjugate.student(dimensions).log_joint(conjugate.distances(scores[rows], dimensions))
                variant[:, rows] = normalised(joint).transpose(2, 0, 1)
    return _without_emptied_classes(probabilities, labels, parts)


def _without_emptied_classes(probabilities: Singles, labels: Indices, parts: Indices) -> Singles:
    """A class that is left out whole has only its broad prior, which wins any curve that is far from the other classes.

    That would give the label away, so such a class gets only its prior frequency.
    """
    frequency = CLASS_STRENGTH / len(labels)
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        if len(np.unique(parts[rows])) == 1:
            others = probabilities[:, :, rows] + 1e-30
            others[..., label] = 0
            others *= (1 - frequency) / others.sum(axis=3, keepdims=True)
            others[..., label] = frequency
            probabilities[:, :, rows] = others
    return probabilities
