"""A prediction as JSON. The schemas only document it: pydantic would take longer than the model does."""

from collections.abc import Iterable
from itertools import compress, repeat
from typing import Any

from curvewise import engine
from curvewise.engine import CurveSet, Label, Model, Notice, Prediction, Sample, Vector, Verdict
from curvewise.readers import ResponseSchema
from curvewise.reporting.scores import Caution


class Stretch(ResponseSchema):
    """A part of a curve."""

    channel: str | None
    """Null for curves without channels."""
    start: float
    """Where it begins, in the grid's units."""
    stop: float
    """Where it ends."""
    weight: float
    """Its share of all that speaks for the answer."""


class Neighbour(ResponseSchema):
    """A training curve."""

    id: str | int
    """Its id, or its number from 1 if it had none."""
    label: Label
    """Its class."""


class CurveExplanation(ResponseSchema):
    """Why a curve got its answer."""

    against: Label | None
    """The next most probable class. Null for an `unknown` curve, and under `one_class`."""
    stretches: list[Stretch]
    """Heaviest first. They speak for `label` against that class; with none, they are where the curve departs from
    the training curves."""
    nearest: list[Neighbour] | None
    """The training curves most like it. Null for a model trained by release 0.1.0."""


class Estimate(ResponseSchema):
    """The measured value behind the classes, as the model estimates it."""

    value: float
    """The median of its predictive distribution."""
    lower: float
    """The lower end of an interval that holds the measured value at the rate `level`."""
    upper: float
    """The upper end."""


class SamplePrediction(ResponseSchema):
    """One answer for the replicates of a sample."""

    group: Label
    """Their value in `groups`."""
    n_curves: int
    """How many there were."""
    label: Label
    """The most probable class."""
    probabilities: dict[str, float]
    """By class, the mean over the replicates. Those that are `unknown` are left out, unless most are."""
    prediction_set: list[Label]
    """Classes among which the true one lies at about the rate `level`."""
    verdict: Verdict
    """As for a curve. It is `unknown` if most replicates are."""
    estimate: Estimate | None = None
    """The mean over the replicates. Null for a model that learnt from classes alone."""


class CurvePrediction(ResponseSchema):
    """The answer for one curve. It is the same whatever else is in the batch."""

    id: str | int | None
    """The curve's id, if it had one."""
    label: Label
    """The class that `rule` chooses."""
    probabilities: dict[str, float]
    """By class, averaged over draws, basis sizes and members."""
    intervals: dict[str, tuple[float, float]] | None
    """By class, a credible interval of that probability. Null if they were not asked for."""
    prediction_set: list[Label]
    """Classes among which the true one lies at the rate `level`."""
    outlier_p: float
    """Small for a curve that is unlike the training curves."""
    verdict: Verdict
    """`accepted`: act on `label`. `unknown`: it is of none of the classes, or is a faulty measurement. `uncertain`:
    neither."""
    estimate: Estimate | None = None
    """Of the measured value. Null for a model that learnt from classes alone."""
    explanation: CurveExplanation | None = None
    """Only with `explain`."""


class Answer(ResponseSchema):
    model: str
    """The model's name."""
    version: int
    """The version that answered."""
    classes: list[Label]
    """Its classes, in order."""
    warnings: list[Caution]
    """What to be wary of."""


class Predictions(Answer):
    """Class probabilities."""

    predictions: list[CurvePrediction]
    """One for each curve, in the order sent."""
    samples: list[SamplePrediction] | None = None
    """Only with `groups`: one for each, in order of first appearance."""


def heading(model: Model, warnings: Iterable[Notice]) -> dict[str, Any]:
    cautions = [{"code": warning.code, "detail": warning.detail} for warning in warnings]
    return {"classes": model.classes, "warnings": cautions}


def prediction_json(
    model: Model, curves: CurveSet, prediction: Prediction, warnings: Iterable[Notice] = ()
) -> dict[str, Any]:
    """As `schemas.Predictions`, but for the model's name and version. `warnings` are those from reading the curves."""
    classes, keys = model.classes, model.class_keys
    intervals: list[Any] = [None] * len(curves)
    if prediction.lower is not None and prediction.upper is not None:
        ends = zip(prediction.lower.ravel().tolist(), prediction.upper.ravel().tolist(), strict=True)
        intervals = _by_class(keys, ends, len(curves))
    ids: list[Any] = curves.ids or [None] * len(curves)
    rows = zip(
        ids,
        prediction.labels.tolist(),
        _by_class(keys, prediction.probabilities.ravel().tolist(), len(curves)),
        intervals,
        _sets(classes, prediction.in_set.tobytes()),
        prediction.outlier_p.tolist(),
        prediction.verdicts,
        [None] * len(curves) if prediction.estimates is None else map(estimate_json, prediction.estimates),
        strict=True,
    )
    answer = heading(model, (*warnings, *prediction.warnings))
    answer["predictions"] = [
        {
            "id": curve_id,
            "label": classes[label],
            "probabilities": probabilities,
            "intervals": interval,
            "prediction_set": in_set,
            "outlier_p": outlier_p,
            "verdict": verdict,
            "estimate": estimate,
        }
        for curve_id, label, probabilities, interval, in_set, outlier_p, verdict, estimate in rows
    ]
    if prediction.explanations is not None:
        for entry, explanation in zip(answer["predictions"], prediction.explanations, strict=True):
            entry["explanation"] = _explanation_json(model, explanation)
    if prediction.samples is not None:
        answer["samples"] = [_sample_json(model, sample) for sample in prediction.samples]
    return answer


def estimate_json(estimate: Vector | None) -> dict[str, float] | None:
    return None if estimate is None else dict(zip(Estimate.model_fields, estimate.tolist(), strict=True))


def _by_class(keys: list[str], flat: Iterable[Any], n_curves: int) -> list[Any]:
    """Each `zip` takes one curve's entries from the same iterator, as it stops when the keys run out."""
    return list(map(dict, map(zip, repeat(keys, n_curves), repeat(iter(flat)))))


def _sets(classes: tuple[Label, ...], flags: bytes) -> list[list[Label]]:
    """Few sets are distinct, so each is made once."""
    rows = [flags[start : start + len(classes)] for start in range(0, len(flags), len(classes))]
    distinct = {row: list(compress(classes, row)) for row in set(rows)}
    return [distinct[row] for row in rows]


def _explanation_json(model: Model, explanation: engine.CurveExplanation) -> dict[str, Any]:
    nearest = explanation.nearest
    return {
        "against": None if explanation.against is None else model.classes[explanation.against],
        "stretches": [vars(stretch) for stretch in explanation.stretches],
        "nearest": nearest and [{"id": curve.id, "label": model.classes[curve.label]} for curve in nearest],
    }


def _sample_json(model: Model, sample: Sample) -> dict[str, Any]:
    return {
        "group": sample.group,
        "n_curves": sample.n_curves,
        "label": model.classes[sample.label],
        "probabilities": dict(zip(model.class_keys, sample.probabilities.tolist(), strict=True)),
        "prediction_set": list(compress(model.classes, sample.in_set)),
        "verdict": sample.verdict,
        "estimate": estimate_json(sample.estimate),
    }
