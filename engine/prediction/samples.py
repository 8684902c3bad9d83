"""One answer for the replicates of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import number_names
from curvewise.engine.prediction.criteria import Criteria
from curvewise.engine.prediction.verdicts import Verdict


@dataclass(frozen=True)
class Sample:
    """`label` is a class index, and the arrays have an entry for each class."""

    group: Label
    n_curves: int
    label: int
    probabilities: Vector
    in_set: Array
    verdict: Verdict


def pool(probabilities: Matrix, unknown: Array, codes: Indices) -> tuple[Matrix, Array]:
    """Each sample's probabilities, and whether it is unknown, as it is when most of its replicates are.

    Replicates share their sample's quirks, so their probabilities are averaged: a product would be overconfident.
    A faulty replicate among sound ones is left out.
    """
    mostly_unknown = 2 * np.bincount(codes, unknown) > np.bincount(codes)
    used = ~unknown | mostly_unknown[codes]
    totals = np.zeros((len(mostly_unknown), probabilities.shape[1]))
    np.add.at(totals, codes[used], probabilities[used])
    return totals / np.bincount(codes, used)[:, None], mostly_unknown


def pool_samples(
    groups: Sequence[Label], probabilities: Matrix, verdicts: Sequence[Verdict], criteria: Criteria
) -> list[Sample]:
    """A sample is `uncertain` if its accepted replicates disagree more often than the level allows."""
    (names, codes), given = number_names(groups), np.array(verdicts)
    pooled, unknown = pool(probabilities, given == "unknown", codes)
    votes, accepted = np.zeros(pooled.shape), given == "accepted"
    np.add.at(votes, (codes[accepted], probabilities[accepted].argmax(axis=1)), 1)
    labels = pooled.argmax(axis=1)
    rivals = votes > (1 - criteria.level) * votes.sum(axis=1, keepdims=True)
    in_set, pooled_verdicts = criteria.judge(pooled, labels, unknown, rivals)
    columns = names, np.bincount(codes).tolist(), labels.tolist(), pooled, in_set, pooled_verdicts
    return [Sample(*row) for row in zip(*columns, strict=True)]
