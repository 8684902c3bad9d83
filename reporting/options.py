"""Requests to predict and to evaluate. Each option is an argument of the engine's function, of the same name."""

from typing import Annotated, Any

from pydantic import Field, StrictBool

from curvewise.engine import Rule, Sets
from curvewise.readers import CurveSetBody, RequestSchema


class EvaluationOptions(RequestSchema):
    level: float = Field(0.95, gt=0, lt=1, strict=True)
    """The probability that intervals and prediction sets hold the truth, and that an `accepted` label is right."""
    rule: Rule = "mean"
    """How the label is chosen: the largest mean probability, or the class that most posterior draws choose."""
    sets: Sets = "overall"
    """Whether prediction sets hold the true class at the rate `level` over all curves, or within each class."""
    class_prior: dict[str, Annotated[float, Field(ge=0, strict=True)]] | None = None
    """Each class's share where the model is used, if that differs from training. Classes that are left out divide
    whatever is short of 1. In a form, send it as JSON text."""

    @property
    def arguments(self) -> dict[str, Any]:
        """The options alone, even of a request that also has curves."""
        return {name: value for name, value in vars(self).items() if name in OPTION_NAMES}


class PredictionOptions(EvaluationOptions):
    intervals: StrictBool = True
    """Whether to give credible intervals of the probabilities."""
    explain: StrictBool = False
    """Whether to give each curve's `explanation`."""


OPTION_NAMES = frozenset(PredictionOptions.model_fields)


class EvaluationRequest(EvaluationOptions, CurveSetBody):
    """Curves with their true labels."""


class PredictionRequest(PredictionOptions, CurveSetBody):
    """Curves to classify. Those with the same value in `groups` are also classified together, as one sample."""
