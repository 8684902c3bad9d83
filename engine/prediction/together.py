"""Several callers' single curves in one pass, with the answers that each would get alone."""

from collections.abc import Sequence

import numpy as np

from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.curves.layout import Prepared
from curvewise.engine.model.model import Model
from curvewise.engine.prediction.criteria import Sets, criteria_for
from curvewise.engine.prediction.predicting import Prediction, Rule, predict, predict_prepared


def predict_each(
    model: Model, singles: Sequence[CurveSet], level: float, intervals: bool, rule: Rule, sets: Sets
) -> list[Prediction]:
    """`predict` for each curve set."""
    criteria, prepared = criteria_for(model, level, sets, None), [model.preparation.apply(each) for each in singles]
    if any(len(each) > 1 or each.groups for each in singles) or any(each.imputations for each in prepared):
        return [predict(model, each, level, intervals, rule, sets) for each in singles]
    rows = Prepared(np.concatenate([each.values for each in prepared]), {}, ())
    joint = predict_prepared(model, rows, None, criteria, intervals, rule)

    def at(row: slice, own: Prepared) -> Prediction:
        lower, upper = (None if ends is None else ends[row] for ends in (joint.lower, joint.upper))
        sets_and_verdicts = (joint.in_set[row], joint.outlier_p[row], joint.verdicts[row])
        warnings = own.warnings + criteria.warnings
        return Prediction(joint.labels[row], joint.probabilities[row], lower, upper, *sets_and_verdicts, warnings)

    return [at(slice(index, index + 1), own) for index, own in enumerate(prepared)]
