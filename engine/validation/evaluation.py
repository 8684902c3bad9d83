"""A model's scores on labelled curves."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Indices, Matrix
from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.curves.labels import match_labels
from curvewise.engine.families.machinery.family import LinearPosterior
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.prediction.predicting import Rule, blocks, predict_prepared
from curvewise.engine.validation.scoring import Scores, score


@dataclass(frozen=True)
class Evaluation(Scores):
    """`averaged_error` is Li and Ghosal's (4.2): each basis size's own error rate, averaged by P(J | Y)."""

    n_curves: int
    set_coverage: float
    averaged_error: float | None
    warnings: tuple[Notice, ...]


def evaluate(model: Model, curves: CurveSet, level: float = 0.95, rule: Rule = "mean") -> Evaluation:
    prepared = model.preparation.apply(curves)
    labels = match_labels(curves.labels, model.classes)
    if not len(labels):
        raise InputError("invalid_request", "There are no curves to evaluate. Send at least one, with its label.")
    prediction = predict_prepared(model, prepared, level, False, rule)
    return Evaluation(
        **vars(score(prediction.probabilities, labels, prediction.labels)),
        n_curves=len(labels),
        set_coverage=float(prediction.in_set[np.arange(len(labels)), labels].mean()),
        averaged_error=_averaged_error(model, prepared.values, labels),
        warnings=prediction.warnings,
    )


def _averaged_error(model: Model, values: Matrix, labels: Indices) -> float | None:
    member = model.members[0]
    if len(model.members) > 1 or not isinstance(member.posterior, LinearPosterior):
        return None
    weights = {summary.size: summary.probability for summary in member.sizes}
    mistakes = total = 0.0
    for rows in blocks(model, len(values)):
        for size, votes in member.posterior.size_votes(values[rows]).items():
            mistakes += weights[size] * np.count_nonzero(votes != labels[rows])
            total += weights[size] * len(votes)
    return float(mistakes / total)
