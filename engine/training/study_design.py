"""Which curves are one independent sample, which were measured together, and what that leaves in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Indices
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.labels import number_names, show_labels
from curvewise.engine.curves.layout import Scaling
from curvewise.engine.ensemble.family import Training
from curvewise.engine.notices import Notice
from curvewise.engine.prediction.conformal import USUAL_LEVEL, samples_needed
from curvewise.engine.training.classes import SMALL_CLASS, Classes
from curvewise.engine.training.cross_validation import samples_per_class

MOST_BATCH_FOLDS = 10
"""Each costs a whole fit. With more batches than this, several are left out together."""
MOST_STRANDED = 0.1
"""The share of curves that may be of classes which only one batch has. They count as mistakes."""
MOST_ASSOCIATION = 0.6
"""The share of the mistakes of guessing the class that knowing the batch may save (Goodman and Kruskal's λ)."""
MOST_CURVES = 600
"""Replicates are usually listed together, so the first curves are enough."""
MOST_REPLICATES = 5
GAP = 2.5
"""How many times as far the next curve must be as the last of a cluster."""


@dataclass(frozen=True)
class StudyDesign:
    """Curve i is of the sample `groups[i]`, and of the batch `batch_names[batches[i]]`.

    `batch_folds` is None unless batches can be left out in turn.
    """

    groups: Indices | None
    batch_names: tuple[Label, ...]
    batches: Indices | None
    batch_folds: Indices | None
    warnings: tuple[Notice, ...]

    @classmethod
    def of(cls, curves: CurveSet, classes: Classes) -> "StudyDesign":
        labels, warnings = classes.codes, list[Notice]()
        groups = None if curves.groups is None else number_names(curves.groups)[1]
        if groups is not None and not groups.any():
            detail = "All curves are in one group, so validation had to split it, and says nothing about other groups."
            groups, warnings = None, [Notice("single_group", detail)]

        names, batches = number_names(curves.batches) if curves.batches else ((), None)
        batch_folds = None
        if batches is not None and len(classes.names) > 1:
            stranded = samples_per_class(labels, batches, len(classes.names)) == 1
            if stranded[labels].mean() > MOST_STRANDED:
                warnings.append(_stranded_classes([classes.names[index] for index in np.flatnonzero(stranded)]))
            else:
                pure = samples_per_class(labels, batches).sum() == len(names)
                # Batches of one class each are like samples, so validation must keep them whole.
                groups = batches if pure and groups is None else groups
                batch_folds = batches % MOST_BATCH_FOLDS
                warnings += _association_warnings(labels, batches, batches_are_samples=groups is batches)
        return cls(groups, names, batches, batch_folds, (*warnings, *_sample_warnings(classes, groups)))


def _stranded_classes(names: Sequence[Label]) -> Notice:
    detail = (
        f"All curves of {show_labels(names, 5)} come from one batch each, so the model may have learnt the batch and "
        "not the class, and no batch can be left out to check. Measure each class in at least two batches."
    )
    return Notice("confounded_batches", detail)


def _association_warnings(labels: Indices, batches: Indices, batches_are_samples: bool) -> Iterator[Notice]:
    """Each curve's class is guessed from the rest of its batch, as a small batch would otherwise explain itself."""
    counts = np.zeros((batches.max() + 1, labels.max() + 1), np.int64)
    np.add.at(counts, (batches, labels), 1)
    runner_up = np.sort(counts, axis=1)[:, -2]
    guessed = np.mean(counts[batches, labels] - 1 > runner_up[batches])
    by_chance = np.bincount(labels).max() / len(labels)
    if guessed - by_chance >= MOST_ASSOCIATION * (1 - by_chance):
        counted = " Each batch holds one class, so each counts as one sample." if batches_are_samples else ""
        detail = (
            f"The batch alone gives away the class of {guessed:.0%} of the curves, so the model may have learnt the "
            f"batch and not the class.{counted} Trust only the error on batches that were left out, and measure "
            "several classes in every batch."
        )
        yield Notice("confounded_batches", detail)


def _sample_warnings(classes: Classes, groups: Indices | None) -> Iterator[Notice]:
    labels, needed = classes.codes, samples_needed(USUAL_LEVEL)
    n_samples = len(labels) if groups is None else int(groups.max()) + 1
    if n_samples < needed:
        consequence = (
            "This model therefore errs on the strict side, and may reject more than 5% of authentic curves."
            if len(classes.names) == 1
            else "This model therefore accepts no curve at that level."
        )
        detail = (
            f"There are only {n_samples} independent samples, and verdicts at the usual level of {USUAL_LEVEL:.0%} "
            f"need {needed}. {consequence} Measure at least {needed - n_samples} more: new samples, because more "
            "replicates of the same ones do not help."
        )
        yield Notice("few_samples", detail)
    # A class with few curves has had its warning already.
    lone = (samples_per_class(labels, groups) == 1) & (np.bincount(labels) >= SMALL_CLASS)
    if lone.any():
        names = show_labels([classes.names[index] for index in np.flatnonzero(lone)])
        detail = (
            f"All curves with the label {names} are replicates of one sample, so the model cannot tell the class from "
            "that sample's quirks, and validation counts them as mistakes. Measure more samples of the class."
        )
        yield Notice("small_class", detail)


def replicate_warnings(training: Training) -> tuple[Notice, ...]:
    """Unmarked replicates put a sample on both sides of validation. They show as clusters within a class."""
    labels = training.labels[:MOST_CURVES]
    if len(labels) < 2 * MOST_REPLICATES:
        return ()
    values = training.values[:MOST_CURVES]
    scaled = Scaling.learn(values, training.layout).apply(values)
    gram = scaled @ scaled.T
    squares = np.sort(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram, axis=1)[:, 1 : MOST_REPLICATES + 1]
    sizes = np.arange(2, MOST_REPLICATES + 1)
    ends = (squares[:, 1:] > GAP**2 * squares[:, :-1] + 1e-9) & (2 * sizes <= np.bincount(labels)[labels, None])
    shares = ends.mean(axis=0)
    if shares.max() <= 0.6:
        return ()
    detail = (
        f"Most curves come in nearly identical sets of {sizes[shares.argmax()]}. If those are replicates of "
        "one sample, validation is too hopeful: mark them with `groups`, or in a file with a `group` column."
    )
    return (Notice("possible_replicates", detail),)
