"""Validation that leaves out a whole instrument, day, site or run at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import number_names, show_labels
from curvewise.engine.ensemble.family import Training
from curvewise.engine.model.model import HeldOutBatches
from curvewise.engine.notices import Notice
from curvewise.engine.run import Run
from curvewise.engine.settings import FamilyName, Settings
from curvewise.engine.training.members import screen

MOST_FOLDS = 20
"""With more batches than this, several are left out together."""
MOST_STRANDED = 0.1
"""The share of curves that may be of classes which only one batch has. They count as mistakes."""


def leave_batches_out(
    batches: Sequence[Label], names: list[FamilyName], training: Training, settings: Settings, run: Run
) -> tuple[HeldOutBatches | None, tuple[Notice, ...]]:
    """`names` are the families to screen again, with the batches as their folds."""
    batch_names, codes = number_names(batches)
    pairs = np.unique(codes * training.n_classes + training.labels)
    stranded = np.bincount(pairs % training.n_classes, minlength=training.n_classes) == 1
    if stranded[training.labels].mean() > MOST_STRANDED:
        classes = show_labels([training.class_names[index] for index in np.flatnonzero(stranded)], 5)
        detail = (
            f"All curves of {classes} come from one batch each, so the model may have learnt the batch and not the "
            "class, and no batch can be left out to check. Measure each class in at least two batches."
        )
        return None, (Notice("confounded_batches", detail),)
    screened = screen(names, replace(training, folds=codes % MOST_FOLDS, groups=codes), settings, run)
    return HeldOutBatches(batch_names, codes, screened.stacked.held_out), ()
