"""/v1/models/{name}/predict and /evaluate. They read their own parameters, which is several times faster."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import orjson
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.datasets.upload import form_schema, is_form, read_upload
from curvewise.app.http import examples
from curvewise.app.http.errors import Problem
from curvewise.app.http.openapi import path_parameter, request_body
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import ABOUT_NAME, ABOUT_VERSION
from curvewise.app.models.schemas import MAX_VERSION, read_version
from curvewise.app.predictions.answers import heading, prediction_csv, prediction_json
from curvewise.app.predictions.predicting import answer_soon, check_answer_size, parse_soon
from curvewise.app.predictions.schemas import (
    EvaluationOptions,
    EvaluationRequest,
    PredictionOptions,
    PredictionRequest,
    Predictions,
    Scores,
)
from curvewise.engine import CurveSet, Notice, Prediction, evaluate
from curvewise.readers import parse_json, quote, to_curve_set, validate

Options = TypeVar("Options", bound=EvaluationOptions)

router = APIRouter(prefix="/v1/models", tags=["Prediction"])

PARAMETERS = [
    path_parameter("name", ABOUT_NAME, examples.NAME),
    {
        "name": "version",
        "in": "query",
        "description": ABOUT_VERSION,
        "schema": {"type": "integer", "minimum": 1, "maximum": MAX_VERSION},
    },
]


def _documented(schema: Any, options: type[EvaluationOptions], example: Any) -> dict[str, Any]:
    form = form_schema(options.model_json_schema()["properties"])
    return {"parameters": PARAMETERS} | request_body(schema, example, form)


@router.post(
    "/{name}/predict",
    summary="Classify curves",
    response_model=Predictions,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=_documented(PredictionRequest, PredictionOptions, examples.NEW),
)
async def predict(request: Request) -> Response:
    """Class probabilities for each curve, from JSON or from a file. Answers in CSV for `Accept: text/csv`."""
    served = await _served(request)
    curves, options, warnings = await _read(request, served, PredictionRequest, PredictionOptions)

    def as_json(prediction: Prediction) -> Response:
        answer = prediction_json(served, curves, prediction, warnings)
        return Response(orjson.dumps(answer), media_type="application/json")

    def as_csv(prediction: Prediction) -> Response:
        codes = ", ".join(dict.fromkeys(warning.code for warning in (*warnings, *prediction.warnings)))
        headers = {"Curvewise-Version": str(served.version)} | ({"Curvewise-Warnings": codes} if codes else {})
        return Response(prediction_csv(served, curves, prediction), media_type="text/csv", headers=headers)

    return await answer_soon(served, curves, options, as_csv if _prefers_csv(request) else as_json)


@router.post(
    "/{name}/evaluate",
    summary="Score a model on labelled curves",
    openapi_extra=_documented(EvaluationRequest, EvaluationOptions, examples.LABELLED),
)
async def evaluate_model(request: Request) -> Scores:
    """Use curves that the model was not trained on: its own training curves flatter it."""
    served = await _served(request)
    curves, options, warnings = await _read(request, served, EvaluationRequest, EvaluationOptions)
    check_answer_size(served, curves)
    scores = await run_in_threadpool(evaluate, served.model, curves, options.level, options.rule)
    return Scores.model_validate(vars(scores) | heading(served, (*warnings, *scores.warnings)))


async def _served(request: Request) -> Served:
    version = None
    if request.scope["query_string"]:
        for field, text in request.query_params.items():
            if field != "version":
                raise Problem.at(field, f"{quote(field)} belongs in the body, if anywhere. The query takes `version`.")
            version = read_version(text)
            if version is None:
                raise Problem.at(field, f"`version` must be a whole number from 1 to {MAX_VERSION}.")
    return await request.app.state.models.get(request.path_params["name"], version)


async def _read(
    request: Request, served: Served, body: type[Any], options: type[Options]
) -> tuple[CurveSet, Options, tuple[Notice, ...]]:
    if is_form(request):
        labelled = body is EvaluationRequest
        upload = await read_upload(request, model=served.model, extra=options.model_fields, labelled=labelled)
        return upload.curves, validate(options, _typed(upload.fields)), upload.warnings
    curves, given = await parse_soon(partial(_parse, body), await request.body())
    return curves, given, ()


def _parse(schema: type[EvaluationRequest], text: bytes) -> tuple[CurveSet, Any]:
    body = validate(schema, parse_json(text))
    return to_curve_set(body), body


def _typed(fields: Mapping[str, str]) -> dict[str, Any]:
    """A form's fields are all text, so numbers and booleans are read as JSON would have them."""
    typed: dict[str, Any] = dict(fields)
    for name, text in fields.items():
        with suppress(ValueError):
            typed[name] = text.lower() == "true" if text.lower() in ("true", "false") else float(text)
    return typed


def _prefers_csv(request: Request) -> bool:
    accept = request.headers.get("accept", "").lower()
    if "text/csv" not in accept:
        return False
    weights = {}
    for entry in accept.replace(" ", "").split(","):
        weights[kind := entry.partition(";")[0]] = 1.0
        with suppress(ValueError):
            weights[kind] = float(entry.partition(";q=")[2])
    return weights.get("text/csv", 0) > 0 and weights["text/csv"] >= weights.get("application/json", 0)
