"""A model of one class, scored as if it had two: its own, and all that is foreign."""

from dataclasses import replace

import numpy as np

from curvewise.engine.arrays import Array, Indices, Vector
from curvewise.engine.model.model import Model
from curvewise.engine.validation.scoring import Answers, Scores, area_under_roc, score


def score_one_class(
    model: Model, foreign: Array, unknown: Array, outlier_p: Vector, groups: Indices | None, inflation: float = 1.0
) -> Scores:
    """Nothing is known of foreign curves, so there is no probability of being one, and the log loss is 0."""
    truth, labels = foreign.astype(np.int64), unknown.astype(np.int64)
    choices = np.eye(2)[labels]
    scores = score(Answers(truth, labels, choices, ~unknown, unknown, groups), model.classes, inflation)
    own = replace(scores.per_class[0], auc=area_under_roc(outlier_p, ~foreign))
    samples = scores.samples and replace(scores.samples, log_loss=0.0)
    return replace(scores, log_loss=0.0, per_class=(own,), samples=samples)
