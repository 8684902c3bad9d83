"""What is said of a model."""

import re
from datetime import datetime
from typing import Annotated, TypeAlias

from pydantic import BeforeValidator, Field, StrictInt, StrictStr

from curvewise.app.datasets.history import Step
from curvewise.app.http.schemas import Caution
from curvewise.app.models.performance import Validation
from curvewise.app.models.posterior import Member
from curvewise.engine import Label, Settings
from curvewise.readers import RequestSchema, ResponseSchema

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


class Source(ResponseSchema):
    """Where the training curves came from."""

    dataset: str | None
    """The dataset's id on the server that trained the model. Null for inline curves. It may have been deleted since."""
    filename: str | None
    """The name of the file that was uploaded. A revision names the file that it descends from."""
    sha256: str | None
    """That file's checksum. For inline curves, a checksum of the curves themselves."""


class InputChannel(ResponseSchema):
    """One channel, as the training curves had it before any preprocessing."""

    name: str | None
    """Null if the curves have only one channel, with no name."""
    start: float
    """The smallest position."""
    stop: float
    """The largest position."""
    n_points: int
    """The number of values that a curve without positions must have."""
    axis: str | None = None
    """What the positions are, such as Wavelength, if the file said."""
    unit: str | None = None
    """The unit of the positions."""
    value: str | None = None
    """What the values are, such as Absorbance."""


class Inputs(ResponseSchema):
    """What a new curve must come with."""

    channels: list[InputChannel]
    """The channels, with their spans."""
    covariates: list[str]
    """The names of the covariates."""


class Description(ResponseSchema):
    """What does not depend on where a model is kept."""

    family: str
    """The family that was asked for."""
    classes: list[Label]
    """The classes, in order."""
    class_counts: list[int]
    """The number of training curves in each class."""
    n_curves: int
    """The number of training curves."""
    settings: Settings
    """Every setting, with the defaults filled in. Posting them again with the same curves reproduces the model."""
    validation: Validation
    """How well it does on curves that it has not seen."""
    warnings: list[Caution]
    """What to be wary of."""
    inputs: Inputs | None = None
    """What a new curve must come with."""
    source: Source | None = None
    """Where the training curves came from. Null if that was not recorded."""
    software: str | None = None
    """The release of curvewise that trained it. Null for 0.1.0, which did not record it."""
    trained_at: datetime | None = None
    """When it was trained, whichever server it has moved to since. Null for release 0.1.0."""


class Portrait(Description):
    """All that a model says of itself."""

    members: list[Member]
    """One entry, unless the family is `auto`."""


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


class Summary(Portrait, ModelVersion):
    """One version of a model, with its posterior."""

    revisable: bool = False
    """Whether its training curves are kept here. They are not if it was imported, or trained by release 0.1.0."""
    history: list[Step] = Field(default_factory=list)
    """The revisions that led from `source` to its training curves, oldest first. Empty unless it is `revisable`."""


class Pin(RequestSchema):
    """Which version answers when none is named."""

    serving_version: Annotated[StrictInt, Field(ge=1, le=MAX_VERSION)] | None
    """A version, or null for whichever is the newest."""
