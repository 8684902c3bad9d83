"""One answer for the replicates of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import number_names
from curvewise.engine.prediction.criteria import Criteria
from curvewise.engine.prediction.verdicts import Verdict, name_verdicts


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


def pool_samples(groups: Sequence[Label], probabilities: Matrix, unknown: Array, criteria: Criteria) -> list[Sample]:
    names, codes = number_names(groups)
    pooled, unknown = pool(probabilities, unknown, codes)
    labels = pooled.argmax(axis=1)
    in_set = criteria.prediction_sets(pooled, labels, unknown)
    verdicts = name_verdicts(criteria.is_sure(pooled, labels, in_set), unknown)
    columns = names, np.bincount(codes).tolist(), labels.tolist(), pooled, in_set, verdicts
    return [Sample(*row) for row in zip(*columns, strict=True)]
