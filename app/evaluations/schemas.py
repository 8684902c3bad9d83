"""An evaluation that is kept."""

from datetime import datetime
from typing import Any

from pydantic import Field

from curvewise.app.predictions.schemas import Scores
from curvewise.engine import Label, Verdict
from curvewise.readers import ResponseSchema

SEEN_IN_TRAINING = "seen_in_training"


class Mistake(ResponseSchema):
    """A curve that the model got wrong."""

    id: str | int
    """Its id, or its number from 1 if it had none."""
    label: Label
    """Its true class."""
    predicted: Label | None
    """The class that it was given. Null for an authentic curve that `one_class` rejected."""
    verdict: Verdict
    """The verdict that it got."""


class Evaluation(Scores):
    """How well a version did on labelled curves, as kept with it and shown in its report."""

    id: str
    """Names the evaluation in other requests."""
    created_at: datetime
    """When it was made."""
    filename: str | None
    """The name of the file of curves, if they came in one."""
    sha256: str | None
    """The checksum of that file, or of the JSON that was sent."""
    options: dict[str, Any]
    """The options that it was made with, such as `level`, with the defaults filled in."""
    mistakes: list[Mistake] = Field(default_factory=list)
    """The curves that count towards `error`: up to 50, with those that were `accepted` first."""

    @property
    def is_external(self) -> bool:
        """Whether none of its curves is known to have been trained on."""
        return all(warning.code != SEEN_IN_TRAINING for warning in self.warnings)
