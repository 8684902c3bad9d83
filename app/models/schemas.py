"""What is said of a model."""

import re
from datetime import datetime
from typing import Annotated, TypeAlias

from pydantic import BeforeValidator, Field, StrictInt, StrictStr

from curvewise.app.http.schemas import Caution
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


class Size(ResponseSchema):
    """One basis size. A figure that does not apply is null."""

    size: int
    """The number of basis functions J, or of components."""
    probability: float
    """Its weight in the average: P(J | Y)."""
    log_evidence: float | None
    """The log marginal likelihood."""
    log_evidence_se: float | None
    """The Monte Carlo error of `log_evidence`."""
    evidence_method: str | None
    """How the evidence was computed."""
    rhat: float | None
    """The largest rank-normalised split R-hat. It is near 1 when the chains agree."""
    ess: float | None
    """The smallest bulk effective sample size."""
    seconds: float | None
    """The time spent on this size."""
    scale: float | None
    """The prior scale, as given or as learnt."""
    whitening: float | None
    """How far the basis scores were whitened, as learnt with the scale."""


class Parameter(ResponseSchema):
    """The posterior of one parameter."""

    name: str
    """Which parameter."""
    mean: float
    """Its posterior mean."""
    sd: float
    """Its posterior standard deviation."""
    mcse: float | None
    """The Monte Carlo error of `mean`."""
    lower: float
    """The lower end of its 95% credible interval."""
    upper: float
    """The upper end."""


class Member(ResponseSchema):
    """One family's part in a model."""

    family: str
    """The family."""
    weight: float
    """Its weight in the model's probabilities."""
    sizes: list[Size]
    """One entry for each basis size."""
    parameters: list[Parameter]
    """The parameters at the most probable size."""


class Validation(ResponseSchema):
    """How well training curves were classified when they were held out."""

    error: float
    """The share that was put in the wrong class."""
    log_loss: float
    """The mean of −log(probability given to the true class)."""
    confusion: list[list[int]]
    """Counts, with a row for each true class and a column for each predicted one, in the order of `classes`."""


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


class Summary(ModelVersion):
    """One version of a model, with its posterior."""

    members: list[Member]
    """One entry, unless the family is `auto`."""


class Pin(RequestSchema):
    """Which version answers when none is named."""

    serving_version: Annotated[StrictInt, Field(ge=1, le=MAX_VERSION)] | None
    """A version, or null for whichever is the newest."""


class CoefficientFunction(ResponseSchema):
    """β(t) in the units of the curves and their grid."""

    member: str
    """The family that it belongs to."""
    channel: str | None
    """Its channel, if the curves have named ones."""
    label: Label | None = Field(serialization_alias="class")
    """Its class; null where one function serves all the classes in order."""
    grid: list[float]
    """The positions t."""
    mean: list[float]
    """The posterior mean at each position."""
    lower: list[float]
    """The lower end of the credible interval at each position."""
    upper: list[float]
    """Its upper end."""
    band_lower: list[float]
    """The lower edge of the band that holds the whole function at once."""
    band_upper: list[float]
    """Its upper edge."""


class Coefficients(ResponseSchema):
    """What a model looks at."""

    functions: list[CoefficientFunction]
    """One for each regression member, channel and class."""
