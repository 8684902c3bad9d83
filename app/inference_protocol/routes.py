"""/v2. Each model route is there twice: for the serving version, and for a named one."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response

from curvewise.app.health import check_ready
from curvewise.app.http import examples
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem, problems
from curvewise.app.http.openapi import path_parameter, request_body
from curvewise.app.inference_protocol import schemas
from curvewise.app.inference_protocol.tensors import JSON_LENGTH, label_type, read_request, write_response
from curvewise.app.models.routes import ABOUT_NAME, BINARY
from curvewise.app.models.schemas import read_version
from curvewise.app.models.storage import read_description, version_numbers
from curvewise.app.predictions.service import answer_soon, parse_soon, record_answers
from curvewise.engine import Prediction
from curvewise.readers import quote
from curvewise.reporting.options import PredictionOptions

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

router = APIRouter(prefix="/v2", tags=["Open Inference Protocol"])

OPTIONS = PredictionOptions(intervals=False)
EXAMPLE = {
    "inputs": [{"name": "curves", "datatype": "FP64", "shape": [2, len(examples.GRID)], "data": examples.NEW["curves"]}]
}


def _model_route(method: str, end: str, summary: str, takes: bool = False, **options: Any) -> Callable[[Endpoint], Any]:
    name = path_parameter("name", ABOUT_NAME, examples.NAME)
    paths = {"": [name], "/versions/{version}": [name, path_parameter("version", "Which version.", "1")]}

    def register(endpoint: Endpoint) -> Endpoint:
        for middle, parameters in paths.items():
            extra = {"parameters": parameters} | (request_body(schemas.InferenceRequest, EXAMPLE) if takes else {})
            path, title = f"/models/{{name}}{middle}{end}", f"{summary}, by version" if middle else summary
            router.add_api_route(path, endpoint, methods=[method], summary=title, openapi_extra=extra, **options)
        return endpoint

    return register


@router.get("", summary="Server metadata")
async def server_metadata(request: Request) -> schemas.ServerMetadata:
    """The server's name, release and extensions."""
    return schemas.ServerMetadata(name="curvewise", version=request.app.version, extensions=["binary_tensor_data"])


@router.get("/health/live", summary="Server live")
async def server_live() -> schemas.Live:
    """As `/healthz`."""
    return schemas.Live()


@router.get("/health/ready", summary="Server ready", responses=problems(503))
async def server_ready(database: AppDatabase) -> schemas.Ready:
    """As `/readyz`."""
    await check_ready(database)
    return schemas.Ready()


@_model_route("GET", "", "Model metadata")
def model_metadata(request: Request, database: AppDatabase) -> schemas.ModelMetadata:
    """The model's versions, inputs and outputs."""
    name, version = _named(request)
    with database.read() as connection:
        summary, numbers = read_description(connection, name, version), version_numbers(connection, name)
    classes, tensor = summary["classes"], schemas.TensorMetadata
    estimate = (
        [tensor(name="estimate", datatype="FP64", shape=[-1, 3])] if summary["validation"].get("estimate") else []
    )
    return schemas.ModelMetadata(
        name=name,
        versions=[str(number) for number in numbers],
        platform="curvewise",
        inputs=[
            tensor(name="curves", datatype="FP64", shape=[-1, -1]),
            tensor(name="grid", datatype="FP64", shape=[-1]),
        ],
        outputs=[
            tensor(name="probabilities", datatype="FP64", shape=[-1, len(classes)]),
            tensor(name="label", datatype=label_type(classes), shape=[-1]),
            tensor(name="verdict", datatype="BYTES", shape=[-1]),
            *estimate,
        ],
    )


@_model_route("GET", "/ready", "Model ready")
async def model_ready(request: Request) -> schemas.ModelReady:
    """Loads the model, if it is not yet in memory."""
    return schemas.ModelReady(name=(await request.app.state.models.get(*_named(request))).name)


@_model_route(
    "POST", "/infer", "Inference", True, response_model=schemas.InferenceResponse, responses={200: {"content": BINARY}}
)
async def infer(request: Request) -> Response:
    """The same probabilities as `/v1` gives. Tensors may travel in binary form, as `tritonclient` sends them."""
    served = await request.app.state.models.get(*_named(request))
    asked, curves = await parse_soon(partial(read_request, request.headers.get(JSON_LENGTH)), await request.body())

    def render(prediction: Prediction) -> Response:
        record_answers(request, served, prediction)
        return write_response(asked, served, prediction)

    return await answer_soon(served, curves, OPTIONS, render)


def _named(request: Request) -> tuple[str, int | None]:
    name, text = request.path_params["name"], request.path_params.get("version")
    version = None if text is None else read_version(text)
    if text is not None and version is None:
        raise Problem("not_found", f"There is no version {quote(text)}. Versions are numbered from 1.")
    return name, version
