"""The answers to predict and evaluate."""

from curvewise.app.http.schemas import Caution
from curvewise.app.models.performance import Performance
from curvewise.engine import Label, Verdict
from curvewise.readers import ResponseSchema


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


class Scores(Performance, Answer):
    """How well a model did on labelled curves."""

    n_curves: int
    """The number of curves."""
    brier: float
    """The mean squared distance of the probabilities from the truth."""
    set_coverage: float
    """The share of prediction sets that held the true class."""
    averaged_error: float | None
    """Li and Ghosal's (4.2): each basis size's own error, averaged by P(J | Y). Null where it does not apply."""
