"""What every schema of input, and of an answer, is built on."""

from pydantic import BaseModel, ConfigDict


class RequestSchema(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class ResponseSchema(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)
