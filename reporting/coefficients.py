"""The coefficient functions β(t) of a model, with their credible bands."""

from typing import Any

from pydantic import AliasChoices, Field

from curvewise.engine import Label, Model, coefficients
from curvewise.readers import ResponseSchema


class CoefficientFunction(ResponseSchema):
    """β(t) in the units of the curves and their grid."""

    member: str
    """The family that it belongs to."""
    channel: str | None
    """Its channel, if the curves have named ones."""
    label: Label | None = Field(validation_alias=AliasChoices("class", "label"), serialization_alias="class")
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


def coefficients_json(model: Model, level: float = 0.95) -> dict[str, Any]:
    """As `Coefficients`."""
    functions = Coefficients.model_validate({"functions": coefficients(model, level)})
    return functions.model_dump(mode="json", by_alias=True)
