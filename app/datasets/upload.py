"""A multipart form with a file of curves, as the dataset, prediction and page routes all take it."""

import asyncio
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from curvewise.app.http.errors import Problem
from curvewise.engine import CurveSet, Model, Notice
from curvewise.readers import FileOptions, Interpretation, expect, pointer_to, read_file, unknown_field, validate

T = TypeVar("T")
LISTS = {name for name, field in FileOptions.model_fields.items() if field.default == []}
LARGE_BYTES = 1 << 23
# Reading holds the interpreter's lock, so large files gain nothing from running side by side but a need for memory.
_ONE_AT_A_TIME = ThreadPoolExecutor(1, "large-upload")


@dataclass(frozen=True)
class Upload:
    """`fields` has the form's other fields, which are the caller's to check."""

    curves: CurveSet
    interpretation: Interpretation
    warnings: tuple[Notice, ...]
    fields: dict[str, str]
    filename: str


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def read_upload(
    request: Request, *, model: Model | None = None, extra: Collection[str] = (), labelled: bool = False
) -> Upload:
    """With a `model`, the file is lined up with it, and its labels may be anything unless it must be `labelled`."""
    form = await _parse_form(request)
    try:
        file, options, fields = _sort_fields(form, extra)
        filename = "".join(filter(str.isprintable, (file.filename or "").replace("\\", "/").rpartition("/")[2]))[:255]
        max_bytes, expected = request.app.state.config.max_body_bytes, expect(model) if model else None

        def read() -> Upload:
            reading = read_file(file.file.read(), filename, options, max_bytes, expected, labelled or not model)
            return Upload(reading.curves, reading.interpretation, reading.warnings, fields, filename)

        return await off_the_loop(read, file.size or 0)
    finally:
        await form.close()


async def off_the_loop(work: Callable[[], T], size: int) -> T:
    if size > LARGE_BYTES:
        return await asyncio.wrap_future(_ONE_AT_A_TIME.submit(work))
    return await run_in_threadpool(work)


def form_schema(extra: dict[str, Any] | None = None) -> dict[str, Any]:
    """For OpenAPI. `extra` has the schemas of a route's other fields."""
    file = {"type": "string", "format": "binary", "description": "CSV, a workbook, .ts, .arff, JCAMP-DX or a zip."}
    properties = {"file": file}
    for name, schema in (FileOptions.model_json_schema()["properties"] | (extra or {})).items():
        # A form has no null: a field is given or left out. An empty example keeps /docs from sending "string".
        plain = {word: value for word, value in schema.items() if word != "anyOf" and value is not None}
        properties[name] = schema.get("anyOf", [{}])[0] | plain
        if properties[name].get("type") == "string" and "enum" not in properties[name]:
            properties[name]["default"] = ""
    return {"type": "object", "properties": properties, "required": ["file"], "additionalProperties": False}


async def _parse_form(request: Request) -> FormData:
    if not is_form(request):
        raise Problem.at(
            "/file", "Send a multipart form with the curves as its `file`, as curl -F file=@curves.csv does."
        )
    try:
        return await MultiPartParser(
            request.headers, request.stream(), max_files=8, max_fields=600, max_part_size=1 << 16
        ).parse()
    except MultiPartException as error:
        detail = (
            f"The form cannot be read. {error.message} Send the curves as a file, as curl -F file=@curves.csv does."
        )
        raise Problem("malformed_body", detail) from None


def _sort_fields(form: FormData, extra: Collection[str]) -> tuple[UploadFile, FileOptions, dict[str, str]]:
    known = ["file", *FileOptions.model_fields, *extra]
    given: dict[str, Any] = {}
    for name in form:
        if name not in known:
            raise Problem.at(pointer_to(name), unknown_field(name, known))
        # A browser sends every field, filled in or not. A tab or a space is a separator, though.
        values = [value for value in form.getlist(name) if value != ""]
        if len(values) > 1 and name not in LISTS:
            advice = " Put several files in a zip." if name == "file" else ""
            raise Problem.at(pointer_to(name), f"`{name}` is given {len(values)} times, and takes one value.{advice}")
        if name == "file":
            continue
        texts = [value.strip() or value * (name == "separator") for value in values if isinstance(value, str)]
        if len(texts) < len(values):
            raise Problem.at(pointer_to(name), f"`{name}` must be text, not a file.")
        if texts := list(filter(None, texts)):
            given[name] = texts if name in LISTS else texts[0]
    files = [file for file in form.getlist("file") if isinstance(file, UploadFile) and (file.filename or file.size)]
    if not files:
        raise Problem.at("/file", "The form has no `file`. Choose one, or with curl write -F file=@curves.csv.")
    fields = {name: given.pop(name) for name in extra if name in given}
    return files[0], validate(FileOptions, given), fields
