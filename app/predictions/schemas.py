"""Requests to predict and evaluate, and their answers."""

from typing import Literal

from pydantic import Field, StrictBool

from curvewise.app.http.schemas import Caution
from curvewise.engine import Label
from curvewise.readers import CurveSetBody, RequestSchema, ResponseSchema


class EvaluationOptions(RequestSchema):
    level: float = Field(0.95, gt=0, lt=1, strict=True)
    """The probability that intervals and prediction sets hold the truth."""
    rule: Literal["mean", "vote"] = "mean"
    """How the label is chosen: the largest mean probability, or the class that most posterior draws choose."""


class PredictionOptions(EvaluationOptions):
    intervals: StrictBool = True
    """Whether to give credible intervals of the probabilities."""


class EvaluationRequest(EvaluationOptions, CurveSetBody):
    """Curves with their true labels."""


class PredictionRequest(PredictionOptions, CurveSetBody):
    """Curves to classify."""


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


class Scores(Answer):
    """How well a model did on labelled curves."""

    n_curves: int
    """The number of curves."""
    error: float
    """The share that was put in the wrong class."""
    log_loss: float
    """The mean of −log(probability given to the true class)."""
    brier: float
    """The mean squared distance of the probabilities from the truth."""
    confusion: list[list[int]]
    """Counts, with a row for each true class and a column for each predicted one, in the order of `classes`."""
    set_coverage: float
    """The share of prediction sets that held the true class."""
    averaged_error: float | None
    """Li and Ghosal's (4.2): each basis size's own error, averaged by P(J | Y). Null where it does not apply."""
