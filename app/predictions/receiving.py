"""A request's model, curves and options. They are read here and not by FastAPI, which is several times slower."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import orjson
from fastapi import Request

from curvewise.app.datasets.upload import form_schema, is_form, read_upload
from curvewise.app.http import examples
from curvewise.app.http.errors import Problem
from curvewise.app.http.openapi import path_parameter, request_body
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import ABOUT_NAME, ABOUT_VERSION
from curvewise.app.models.schemas import MAX_VERSION, read_version
from curvewise.app.models.watching import note_version
from curvewise.app.predictions.predicting import parse_soon
from curvewise.engine import CurveSet, Notice
from curvewise.readers import parse_json, quote, to_curve_set, validate
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest

Options = TypeVar("Options", bound=EvaluationOptions)

PARAMETERS = [
    path_parameter("name", ABOUT_NAME, examples.NAME),
    {
        "name": "version",
        "in": "query",
        "description": ABOUT_VERSION,
        "schema": {"type": "integer", "minimum": 1, "maximum": MAX_VERSION},
    },
]


@dataclass(frozen=True)
class Received(Generic[Options]):
    """The warnings, name and checksum are those of a file, if the curves came in one."""

    curves: CurveSet
    options: Options
    warnings: tuple[Notice, ...] = ()
    filename: str | None = None
    sha256: str | None = None


def documented(schema: Any, options: type[EvaluationOptions], example: Any) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its request here."""
    fields = options.model_json_schema()["properties"]
    fields["class_prior"] = {"type": "string", "description": fields["class_prior"]["description"]}
    return {"parameters": PARAMETERS} | request_body(schema, example, form_schema(fields))


async def served_model(request: Request) -> Served:
    version = None
    if request.scope["query_string"]:
        for field, text in request.query_params.items():
            if field != "version":
                raise Problem.at(field, f"{quote(field)} belongs in the body, if anywhere. The query takes `version`.")
            version = read_version(text)
            if version is None:
                raise Problem.at(field, f"`version` must be a whole number from 1 to {MAX_VERSION}.")
    served = await request.app.state.models.get(request.path_params["name"], version)
    note_version(request, served)
    return served


async def receive(request: Request, served: Served, body: type[Any], options: type[Options]) -> Received[Options]:
    if is_form(request):
        labelled = body is EvaluationRequest
        upload = await read_upload(request, model=served.model, extra=options.model_fields, labelled=labelled)
        given = validate(options, _typed(upload.fields))
        return Received(upload.curves, given, upload.warnings, upload.filename, upload.sha256)
    return await parse_soon(partial(_parse, body), await request.body())


def _parse(schema: type[EvaluationRequest], text: bytes) -> Received[Any]:
    body = validate(schema, parse_json(text))
    return Received(to_curve_set(body), body)


def _typed(fields: Mapping[str, str]) -> dict[str, Any]:
    """A form's fields are all text, so numbers, booleans and objects are read as JSON would have them."""
    typed: dict[str, Any] = dict(fields)
    for name, text in fields.items():
        with suppress(ValueError):
            if text.lower() in ("true", "false"):
                typed[name] = text.lower() == "true"
            else:
                typed[name] = orjson.loads(text) if text.lstrip().startswith("{") else float(text)
    return typed
