"""The protocol's messages."""

from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import Field, SkipValidation, StrictInt

from curvewise.readers import RequestSchema, ResponseSchema

Parameters: TypeAlias = dict[str, bool | int | float | str]
NumberType: TypeAlias = Literal[
    "FP64", "FP32", "FP16", "INT64", "INT32", "INT16", "INT8", "UINT64", "UINT32", "UINT16", "UINT8"
]


class InputTensor(RequestSchema):
    """The curves, or their grid."""

    bulk: ClassVar[tuple[str, ...]] = ("data",)

    name: Literal["curves", "grid"]
    """`curves`, or the optional `grid` of their positions."""
    shape: list[Annotated[StrictInt, Field(ge=1, le=2**31)]] = Field(min_length=1, max_length=2)
    """[curves, points] for `curves`, and [points] for `grid`."""
    datatype: NumberType
    """The type of the numbers."""
    parameters: Parameters | None = None
    """`binary_data_size` gives the length in bytes of data that follow the JSON."""
    data: SkipValidation[list[float | None] | list[list[float | None]] | None] = None
    """The numbers row by row, flat or nested. A gap is `null` or NaN."""


class RequestedOutput(RequestSchema):
    """An output that is wanted."""

    name: Literal["probabilities", "label", "verdict", "estimate"]
    """Which one."""
    parameters: Parameters | None = None
    """`binary_data` asks for it in binary form."""


class InferenceRequest(RequestSchema):
    """Curves to classify."""

    id: str | None = None
    """Echoed in the answer."""
    model_name: str | None = None
    """KServe's client sends it. It is ignored: the path names the model."""
    parameters: Parameters | None = None
    """`binary_data_output` asks for all outputs in binary form."""
    inputs: list[InputTensor] = Field(min_length=1, max_length=2)
    """`curves`, and optionally `grid`."""
    outputs: list[RequestedOutput] | None = Field(None, max_length=4)
    """By default all that the model has."""


class TensorMetadata(ResponseSchema):
    """An input or an output."""

    name: str
    """Its name."""
    datatype: str
    """The type of its elements."""
    shape: list[int]
    """Its dimensions. −1 stands for any length."""


class OutputTensor(TensorMetadata):
    """One output."""

    parameters: Parameters = Field(default_factory=dict)
    """`binary_data_size`, if it follows the JSON in binary form."""
    data: list[Any] = Field(default_factory=list)
    """Its elements, row by row."""


class InferenceResponse(ResponseSchema):
    """The outputs for a request."""

    model_name: str
    """The model's name."""
    model_version: str
    """The version that answered."""
    id: str = ""
    """The request's id."""
    parameters: Parameters
    """`classes` names the columns of `probabilities`, and `warnings` gives any warnings, each as JSON text."""
    outputs: list[OutputTensor]
    """`probabilities`, a row a curve; `label`; `verdict`; and `estimate`, if the model gives one."""


class ServerMetadata(ResponseSchema):
    """What this server is."""

    name: str
    """Its name."""
    version: str
    """Its release."""
    extensions: list[str]
    """The protocol's extensions that it supports."""


class ModelMetadata(ResponseSchema):
    """What a model takes and gives."""

    name: str
    """The model's name."""
    versions: list[str]
    """Its versions."""
    platform: str
    """Always `curvewise`."""
    inputs: list[TensorMetadata]
    """`curves`, and the optional `grid`."""
    outputs: list[TensorMetadata]
    """`probabilities`, `label` and `verdict`. Act on a label only where the verdict is `accepted`.
    A model of a measured value adds `estimate`: for each curve, the value and the ends of its 95% interval."""


class Live(ResponseSchema):
    """The server is alive."""

    live: bool = True
    """Always true."""


class Ready(ResponseSchema):
    """The server is ready."""

    ready: bool = True
    """Always true: one that is not ready answers with an error."""


class ModelReady(Ready):
    """The model is ready."""

    name: str
    """The model's name."""
