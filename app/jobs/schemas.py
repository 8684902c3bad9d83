"""A request to train, and the job that it becomes."""

from datetime import datetime

from pydantic import Field, StrictBool, StrictStr

from curvewise.app.database.tables import Status
from curvewise.app.datasets.schemas import MeasuredValue, Revision, StrictLabel
from curvewise.app.models.schemas import ModelName
from curvewise.engine import Settings
from curvewise.readers import CurveSetBody, ResponseSchema
from curvewise.reporting.scores import Caution


class JobRequest(Settings):
    """A name and labelled curves are enough. Every other field has a default."""

    name: ModelName
    """The model's name: up to 64 letters, digits, `.`, `_` and `-`. Each successful job adds the next version."""
    data: CurveSetBody | None = None
    """The labelled curves."""
    dataset: StrictStr | None = None
    """In place of `data`: the id of an uploaded dataset."""
    serve: StrictBool = True
    """With false, the version that serves when this job ends is pinned, and the new one waits for the pin to move."""

    def settings(self) -> Settings:
        return Settings.model_validate(self.model_dump(include=set(Settings.model_fields), exclude_unset=True))


class RetrainingRequest(Revision):
    """Changes to a version's training curves, made in the order of these fields."""

    cuts: list[MeasuredValue] | None = Field(None, min_length=1)
    """For a model of a measured value: other limits between its classes."""
    classes: list[StrictLabel] | None = None
    """For such a model: other names for its classes, lowest first. With `[]`, they are named after their ranges."""
    serve: StrictBool = True
    """With false, the version that serves when the job ends is pinned, and the new one waits for the pin to move."""
    references: StrictBool = False
    """Whether to add the kept curves that have a reference and are not yet among the training curves."""


class Progress(ResponseSchema):
    """How far a job has come."""

    fraction: float = Field(ge=0, le=1)
    """The share of the work that is done."""
    stage: str
    """What is being done now."""


class ModelReference(ResponseSchema):
    """One version of a model."""

    name: str
    """The model's name."""
    version: int
    """The version that the job added."""


class Failure(ResponseSchema):
    """Why a job failed."""

    code: str
    """A stable name for the cause."""
    detail: str
    """What went wrong, and what to do."""


class Job(ResponseSchema):
    """One run of training."""

    id: str
    """The job's id."""
    name: str
    """The name of the model that it trains."""
    status: Status
    """It is `queued`, then `running`, and then ends in one of the other three."""
    progress: Progress
    """How far it has come."""
    model: ModelReference | None
    """The result, once it has succeeded."""
    error: Failure | None
    """The cause, if it has failed."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When a worker last took it up."""
    finished_at: datetime | None
    """When it ended."""
    base_version: int | None = None
    """For retraining, the version whose curves and settings it starts from."""
    warnings: list[Caution] = Field(default_factory=list)
    """What to be wary of."""
