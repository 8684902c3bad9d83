"""What is said of a model's posterior: its members, and their coefficient functions."""

from pydantic import Field

from curvewise.engine import Label
from curvewise.readers import ResponseSchema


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
