"""A revision as it is sent: JSON, or a form whose `file` holds the curves to add."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import orjson
from fastapi import Request
from starlette.concurrency import run_in_threadpool

from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.upload import Upload, form_schema, is_form, parse_form, read_form
from curvewise.app.http.openapi import request_body
from curvewise.engine import Model
from curvewise.readers import parse_json, validate

Changes = TypeVar("Changes", bound=Revision)

EXAMPLE = {"exclude": [3], "rename": {"low": "lean"}}
READ_WITH_THE_FILE = ("append", "batch", "measured")
IN_JSON = ("exclude", "relabel", "rename", "cuts", "classes")


@dataclass(frozen=True)
class SentRevision(Generic[Changes]):
    """`body` is whatever tells this request from another, for its `Idempotency-Key`."""

    changes: Changes
    added: Upload | None
    body: Any


def documented(schema: type[Revision], **example: Any) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its request here."""
    fields = schema.model_json_schema()["properties"]
    fields |= {
        name: {"type": "string", "description": f"{fields[name]['description']} As JSON."}
        for name in IN_JSON
        if name in fields
    }
    return request_body(schema, EXAMPLE | example, form_schema({name: fields[name] for name in _form_fields(schema)}))


async def receive_revision(
    request: Request, schema: type[Changes], model: Model | None = None
) -> SentRevision[Changes]:
    """A file is read as the training file of the `model` was."""
    if not is_form(request):
        body = await run_in_threadpool(parse_json, await request.body())
        return SentRevision(await run_in_threadpool(validate, schema, body), None, body)
    added = await read_added(request, model, _form_fields(schema))
    fields: dict[str, Any] = dict(added.fields)
    for name in fields.keys() - {"by"}:
        with suppress(ValueError):
            fields[name] = orjson.loads(fields[name] if name in IN_JSON else fields[name].lower())
    body = [added.sha256, added.fields, added.interpretation.summary, added.curves.labels, added.curves.measured]
    return SentRevision(validate(schema, fields), added, body)


async def read_added(request: Request, model: Model | None, extra: list[str]) -> Upload:
    labelled = model is None or len(model.classes) > 1
    return await read_form(request, await parse_form(request), model=model, extra=extra, labelled=labelled, adding=True)


def _form_fields(schema: type[Revision]) -> list[str]:
    return [name for name in schema.model_fields if name not in READ_WITH_THE_FILE]
