"""What the OpenAPI document needs beyond what FastAPI can see."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel

from curvewise.app.http.access import is_open
from curvewise.app.http.errors import EXAMPLES, MEANINGS, ProblemDetails, problems

REFERENCE = "#/components/schemas/{model}"
PROTOCOL_ERROR = {
    "type": "object",
    "properties": {"error": {"type": "string", "description": "What is wrong."}},
    "required": ["error"],
}


def request_body(schema: type[BaseModel], example: Any, form: dict[str, Any] | None = None) -> dict[str, Any]:
    """The `openapi_extra` of a route that parses its own JSON, and takes a multipart `form` too if one is given."""
    content = {"application/json": {"schema": schema.model_json_schema(ref_template=REFERENCE), "example": example}}
    if form:
        content["multipart/form-data"] = {"schema": form}
    return {"requestBody": {"required": True, "content": content}}


def path_parameter(name: str, description: str, example: str) -> dict[str, Any]:
    """For a route that reads its own parameters."""
    facts = {"name": name, "in": "path", "required": True, "description": description}
    return facts | {"schema": {"type": "string"}, "example": example}


def document(app: FastAPI) -> dict[str, Any]:
    spec = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    schemas = spec["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    schemas["ProblemDetails"] = ProblemDetails.model_json_schema(ref_template=REFERENCE)
    schemas |= schemas["ProblemDetails"].pop("$defs")
    spec["components"]["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "Needed only if the server has keys."}
    }
    for path, operations in spec["paths"].items():
        for operation in operations.values():
            for media in operation.get("requestBody", {}).get("content", {}).values():
                for name, schema in media["schema"].pop("$defs", {}).items():
                    schemas.setdefault(name, schema)
            _add_errors(path, operation)
    _drop_compound_defaults(spec)
    return spec


def _drop_compound_defaults(node: Any) -> None:
    """Client generators leave out a whole route for a default that is an object. Its fields still show their own."""
    if isinstance(node, dict):
        for field in node.get("properties", {}).values():
            if isinstance(field, dict) and isinstance(field.get("default"), dict | list):
                del field["default"]
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        _drop_compound_defaults(child)


def _add_errors(path: str, operation: dict[str, Any]) -> None:
    statuses = {int(status) for status in operation["responses"] if int(status) in MEANINGS}
    if not is_open(path):
        operation["security"] = [{"key": []}, {}]
        statuses |= {401, 403, 503}
    if "requestBody" in operation:
        statuses |= {400, 413, 415, 422}
    if "{" in path:
        statuses.add(404)
    for status, response in problems(*sorted(statuses)).items():
        if path.startswith("/v2"):
            example = {"error": EXAMPLES[int(status)][1]}
            status = 400 if status == 422 else status
            response["content"] = {"application/json": {"schema": PROTOCOL_ERROR, "example": example}}
            operation["responses"].pop("422", None)
        operation["responses"][str(status)] = response
