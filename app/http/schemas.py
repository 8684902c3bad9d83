"""What all request and response schemas share."""

from pydantic import BaseModel, ConfigDict


class RequestSchema(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class ResponseSchema(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Caution(ResponseSchema):
    """A caution about an answer that is still given."""

    code: str
    """A stable name for the kind of warning."""
    detail: str
    """What was noticed, and what to do about it."""
