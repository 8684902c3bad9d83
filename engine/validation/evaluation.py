"""A model's scores on labelled curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Indices, Matrix
from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.curves.labels import match_labels, number_names
from curvewise.engine.ensemble.family import LinearPosterior
from curvewise.engine.model.model import Model
from curvewise.engine.notices import Notice
from curvewise.engine.prediction.criteria import Sets, criteria_for
from curvewise.engine.prediction.predicting import Rule, blocks, predict_prepared
from curvewise.engine.validation.one_class import score_one_class
from curvewise.engine.validation.scoring import Answers, Scores, score


@dataclass(frozen=True)
class Evaluation(Scores):
    """`averaged_error` is Li and Ghosal's (4.2): each basis size's own error rate, averaged by P(J | Y)."""

    n_curves: int
    set_coverage: float
    averaged_error: float | None
    warnings: tuple[Notice, ...]


def evaluate(
    model: Model,
    curves: CurveSet,
    level: float = 0.95,
    rule: Rule = "mean",
    sets: Sets = "overall",
    class_prior: Mapping[str, float] | None = None,
) -> Evaluation:
    criteria = criteria_for(model, level, sets, class_prior)
    prepared = model.preparation.apply(curves)
    truth = match_labels(curves.labels, model.classes, foreign=not model.members)
    groups = None if curves.groups is None else number_names(curves.groups)[1]
    prediction = predict_prepared(model, prepared, curves.groups, criteria, False, rule)
    if model.members:
        accepted = np.array(prediction.verdicts) == "accepted"
        answers = Answers(truth, prediction.labels, prediction.probabilities, accepted, prediction.unknown, groups)
        scores, covered = score(answers, model.classes), prediction.in_set[np.arange(len(truth)), truth]
    else:
        scores = score_one_class(model, truth == 1, prediction.unknown, prediction.outlier_p, groups)
        # The right set for a foreign curve is the empty one.
        covered = prediction.in_set[:, 0] == (truth == 0)
    return Evaluation(
        **vars(scores),
        n_curves=len(truth),
        set_coverage=float(covered.mean()),
        averaged_error=_averaged_error(model, prepared.values, truth),
        warnings=prediction.warnings,
    )


def _averaged_error(model: Model, values: Matrix, labels: Indices) -> float | None:
    if len(model.members) != 1 or not isinstance((member := model.members[0]).posterior, LinearPosterior):
        return None
    weights = {summary.size: summary.probability for summary in member.sizes}
    mistakes = total = 0.0
    for rows in blocks(model, len(values)):
        for size, votes in member.posterior.size_votes(values[rows]).items():
            mistakes += weights[size] * np.count_nonzero(votes != labels[rows])
            total += weights[size] * len(votes)
    return float(mistakes / total)
