"""Runs, their single results, references and monitoring."""

from datetime import date, datetime
from typing import Literal, TypeAlias

from pydantic import Field, StrictStr

from curvewise.app.datasets.schemas import MeasuredValue, StrictLabel
from curvewise.engine import Label, Verdict
from curvewise.readers import RequestSchema, ResponseSchema
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.predictions import Answer, Estimate, Predictions
from curvewise.reporting.scores import Caution

PeriodLength: TypeAlias = Literal["day", "week", "month"]


class RunSource(ResponseSchema):
    """Where a run's curves came from."""

    filename: str | None
    """The name of their file, if they came in one."""
    sha256: str | None
    """The checksum of that file, or of the JSON that was sent."""
    reading: str | None
    """How that file was read."""


class RunSummary(Answer):
    """A kept prediction, as it is listed."""

    id: str
    """Names the run in other requests."""
    created_at: datetime
    """When it was made."""
    by: str | None
    """The name of the key that asked for it. Null if no named key did."""
    level: float
    """The level of its verdicts, intervals and sets."""
    cuts: list[float] | None = None
    """The limits between its classes, if they are ranges of a measured value."""
    options: dict[str, object]
    """All the options that it was made with, with the defaults filled in."""
    source: RunSource
    """Where its curves came from."""
    n_curves: int
    """The number of curves."""
    verdicts: dict[str, int]
    """The number of curves with each verdict."""

    @property
    def prediction_options(self) -> PredictionOptions:
        return PredictionOptions.model_validate(self.options)


class Run(Predictions, RunSummary):
    """A kept prediction, as it was answered."""


class Result(ResponseSchema):
    """The answer for one curve of a run."""

    run: str
    """The run's id."""
    created_at: datetime
    """When the run was made."""
    version: int
    """The version that answered."""
    id: str | int
    """The curve's id, or its number from 1 if it had none."""
    batch: Label | None
    """Where it was measured, if that was said."""
    verdict: Verdict
    """Its verdict."""
    label: Label
    """Its most probable class, which means nothing if it is `unknown`."""
    probability: float
    """The probability of `label`."""
    reference: Label | None
    """What it proved to be. Null until that is sent."""
    group: Label | None
    """The sample that it is a replicate of, if that was said."""
    estimate: Estimate | None = None
    """Of the measured value, if the model gives one."""
    measured: float | None = None
    """The value that it proved to have, if its reference was one."""


class ReferenceRequest(RequestSchema):
    """What samples proved to be."""

    labels: dict[str, StrictLabel] | None = Field(None, min_length=1)
    """By id, the class that the reference method gave, which the model may lack. A group's name means its curves."""
    measured: dict[str, MeasuredValue] | None = Field(None, min_length=1)
    """In place of `labels`, for a model of a measured value: by id, the value. The run's limits give its class."""
    run: StrictStr | None = None
    """The run that holds these ids. By default each is looked for in the newest run that has it."""


class Referenced(ResponseSchema):
    """What became of references."""

    n_references: int
    """The number of results that they name."""
    n_changed: int
    """The number of those that had no reference, or another one."""
    warnings: list[Caution]
    """What to be wary of."""


class Period(ResponseSchema):
    """What one version answered in one day, week or month."""

    start: date
    """Its first day, in UTC. Weeks start on Monday."""
    version: int
    """The version that answered."""
    n_curves: int
    """The number of curves."""
    accepted: float
    """The share that were accepted."""
    uncertain: float
    """The share that were uncertain."""
    unknown: float
    """The share that were unknown."""
    n_references: int
    """The number of these curves that have a reference."""
    accepted_error: float | None
    """The share that were wrong, of the accepted curves with a reference. Null if there are none."""
    accepted_error_interval: tuple[float, float] | None
    """A 95% interval of that share, which takes the curves to be independent."""


class Monitoring(ResponseSchema):
    """How a model has done in use."""

    periods: list[Period]
    """Oldest first. Those with no runs are left out."""
    warnings: list[Caution]
    """`drift` and `worse_than_validated`, from the latest results of the serving version or of the one asked for."""
