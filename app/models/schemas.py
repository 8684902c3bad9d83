"""What is said of a model."""

import re
from datetime import datetime
from typing import Annotated, TypeAlias

from pydantic import BeforeValidator, Field, StrictInt, StrictStr

from curvewise.app.datasets.schemas import Step
from curvewise.readers import RequestSchema, ResponseSchema
from curvewise.reporting.summary import Description, ModelSummary

NAME_PATTERN = r"^[A-Za-z0-9._-]{1,64}$"
MAX_VERSION = 2**31 - 1


def read_version(text: str) -> int | None:
    """The version that `text` names, or None if no version could be written so."""
    return int(text) if re.fullmatch("[0-9]{1,10}", text) and 1 <= int(text) <= MAX_VERSION else None


def _fits_a_path(name: object) -> object:
    """Runs before the pattern is checked, whose own message would be a regular expression."""
    if isinstance(name, str) and not re.fullmatch(NAME_PATTERN, name):
        raise ValueError("It must be 1 to 64 letters, digits, `.`, `_` or `-`, with no spaces, as in olive-oils")
    if name in (".", ".."):
        raise ValueError("A name cannot be `.` or `..`, which HTTP clients drop from an address")
    return name


ModelName: TypeAlias = Annotated[StrictStr, Field(pattern=NAME_PATTERN), BeforeValidator(_fits_a_path)]


class Identity(ResponseSchema):
    name: str
    """The model's name."""
    version: int
    """This version, counted from 1."""


class ModelVersion(Description, Identity):
    """One version of a model, as it is listed."""

    serving_version: int | None
    """The version that is pinned, or null if the newest serves."""
    created_at: datetime
    """When this version was added."""


class Summary(ModelSummary, ModelVersion):
    """One version of a model, with its posterior."""

    revisable: bool = False
    """Whether its training curves are kept here. They are not if it was imported, or trained by release 0.1.0."""
    history: list[Step] = Field(default_factory=list)
    """The revisions that led from `source` to its training curves, oldest first. Empty unless it is `revisable`."""


class Pin(RequestSchema):
    """Which version answers when none is named."""

    serving_version: Annotated[StrictInt, Field(ge=1, le=MAX_VERSION)] | None
    """A version, or null for whichever is the newest."""
