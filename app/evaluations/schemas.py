"""An evaluation that is kept."""

from datetime import datetime
from typing import Any

from curvewise.app.predictions.schemas import Scores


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
