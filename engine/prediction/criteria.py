"""The thresholds behind sets and verdicts, for one request's level and class shares."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.labels import show_labels
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.prediction.conformal import curves_needed, set_threshold
from curvewise.engine.prediction.priors import prior_ratios, reweighted
from curvewise.engine.prediction.verdicts import acceptance_threshold, confidence, unknown_rate

Sets: TypeAlias = Literal["overall", "per_class"]

LEVELS = (0.95, 0.9, 0.8, 0.5)
MOST_REMEMBERED = 64


@dataclass(frozen=True)
class Criteria:
    """A class is in the set from its entry of `set_thresholds`, and a label is accepted from `acceptance`."""

    level: float
    sets: Sets
    ratios: Vector | None
    set_thresholds: Vector
    acceptance: float
    warnings: tuple[Notice, ...]

    def prediction_sets(self, probabilities: Matrix, labels: Indices, unknown: Array) -> Array:
        if probabilities.shape[1] == 1:
            return ~unknown[:, None]
        in_set = probabilities >= self.set_thresholds
        # Always adding the label would hold the commonest class more often than was asked.
        rows = np.arange(len(labels)) if self.sets == "overall" else np.flatnonzero(~in_set.any(axis=1))
        in_set[rows, labels[rows]] = True
        return in_set

    def is_sure(self, probabilities: Matrix, labels: Indices, in_set: Array) -> Array:
        return (confidence(probabilities, labels) >= self.acceptance) & in_set[np.arange(len(labels)), labels]


def criteria_for(model: Model, level: float, sets: Sets, class_prior: Mapping[str, float] | None) -> Criteria:
    key = (level, sets, None if class_prior is None else tuple(class_prior.items()))
    if (criteria := model.memo.get(key)) is None:
        if len(model.memo) >= MOST_REMEMBERED:
            model.memo.clear()
        criteria = model.memo[key] = _work_out(model, level, sets, class_prior)
    return criteria


def supported_level(model: Model) -> float:
    """The highest of the usual levels for which there were enough training curves."""
    return next((level for level in LEVELS if curves_needed(level) <= model.n_curves), LEVELS[-1])


def held_out_unknown(model: Model, level: float) -> Array:
    """Which training curves were `unknown` when held out. A model of format 1 does not say, so none is."""
    if model.footprints is None:
        return np.zeros(model.n_curves, bool)
    return model.novelty.is_unknown(model.footprints.novelty, unknown_rate(level))


def _work_out(model: Model, level: float, sets: Sets, class_prior: Mapping[str, float] | None) -> Criteria:
    if not 0 < level < 1:
        raise InputError("invalid_request", f"`level` is {level}, and must lie strictly between 0 and 1.")
    truth, n_classes = model.labels, len(model.classes)
    ratios = None if class_prior is None else prior_ratios(model, class_prior)
    held_out = model.held_out if ratios is None else reweighted(model.held_out, ratios)
    weights = np.ones(len(truth)) if ratios is None else ratios[truth]

    own = held_out[np.arange(len(truth)), truth]
    if sets == "overall":
        found = [set_threshold(own, weights, level)] * n_classes
    else:
        found = [set_threshold(own, (truth == label).astype(float), level) for label in range(n_classes)]
    thresholds = np.array([threshold or 0.0 for threshold in found])
    if ratios is not None:
        thresholds[ratios == 0] = np.inf
    acceptance = acceptance_threshold(held_out, truth, weights * ~held_out_unknown(model, level), level)
    warnings = _too_few(model, level, sets, [threshold is None for threshold in found])
    return Criteria(level, sets, ratios, thresholds, acceptance if n_classes > 1 else 0.0, tuple(warnings))


def _too_few(model: Model, level: float, sets: Sets, short: list[bool]) -> Iterator[Notice]:
    if not any(short):
        return
    need = f"Prediction sets at level {level:g} need at least {curves_needed(level)} training curves"
    if len(model.classes) == 1:
        fault = f", and this model had {model.n_curves}, so the rate of `unknown` is only approximate"
    elif sets == "per_class":
        names = show_labels([name for name, lacking in zip(model.classes, short, strict=True) if lacking])
        fault = f" of each class. {names} had fewer, and will be in every set"
    elif model.n_curves >= curves_needed(level):
        fault = " of the classes that `class_prior` favours, so every set holds every class"
    else:
        fault = f", and this model had {model.n_curves}, so every set holds every class"
    yield Notice("too_few_for_level", f"{need}{fault}. Ask for a lower `level`.")
