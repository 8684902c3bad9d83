"""A multipart form with files of curves, as the dataset, prediction and page routes all take it."""

import io
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import orjson
from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from curvewise._file_options import LABELS_FILE, OPTIONS
from curvewise.app.http.errors import Problem
from curvewise.app.workload import need_to_read
from curvewise.engine import CurveSet, InputError, Model, Notice
from curvewise.readers import (
    MAX_FILES,
    File,
    FileOptions,
    Interpretation,
    digest,
    expect,
    name_of,
    pointer_to,
    read_files,
    unknown_field,
    validate,
)

LISTS = {name for name, option in OPTIONS.items() if option.is_list} | {"batches"}
FILE_FIELDS = ("file", "labels_file")


@dataclass(frozen=True)
class Upload:
    """`fields` has the form's other fields, which are the caller's to check."""

    curves: CurveSet
    interpretation: Interpretation
    warnings: tuple[Notice, ...]
    fields: dict[str, str]
    filename: str
    sha256: str | None = None


class Files(NamedTuple):
    """A form's files of curves, and its table of labels."""

    curves: list[File]
    labels: File | None


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def read_upload(
    request: Request, *, model: Model | None = None, extra: Collection[str] = (), labelled: bool = False
) -> Upload:
    """With a `model`, the file is lined up with it, and its labels may be anything unless it must be `labelled`."""
    return await read_form(request, await parse_form(request), model=model, extra=extra, labelled=labelled)


async def read_form(
    request: Request,
    form: FormData,
    *,
    model: Model | None = None,
    extra: Collection[str] = (),
    labelled: bool = False,
    adding: bool = False,
) -> Upload:
    """As `read_upload`, for a form that is already parsed. Closes it. With `adding`, some labels may be empty."""
    try:
        options, fields = _sort_fields(form, [*extra, "batches"] if model and not adding else extra)
        batches = fields.pop("batches", None)
        parts, labels = (_files(form, name) for name in FILE_FIELDS)
        if not parts:
            raise Problem.at("/file", "The form has no `file`. Choose one, or with curl write -F file=@curves.csv.")
        max_bytes, expected = request.app.state.config.max_body_bytes, expect(model) if model else None

        def read() -> Upload:
            files, table = [_load(part) for part in parts], _load(labels[0]) if labels else None
            need_to_read([file.content for file in (*files, table) if file], max_bytes)
            reading = read_files(files, options, max_bytes, expected, labelled or not model, table, adding)
            curves = _with_batches(reading.curves, batches) if batches else reading.curves
            return Upload(curves, reading.interpretation, reading.warnings, fields, name_of(files), digest(files))

        return await run_in_threadpool(read)
    finally:
        await form.close()


async def read_sheet(request: Request, extra: Collection[str]) -> tuple[File, FileOptions, dict[str, str]]:
    """The one file of a form that holds a plain table, with the form's options and its `extra` fields."""
    form = await parse_form(request)
    try:
        options, fields = _sort_fields(form, extra)
        if len(parts := _files(form, "file")) != 1:
            raise Problem.at("/file", "The form needs one `file`. Choose it, or with curl write -F file=@sheet.csv.")
        file = await run_in_threadpool(_load, parts[0])
        need_to_read([file.content], request.app.state.config.max_body_bytes)
        return file, options, fields
    finally:
        await form.close()


def _with_batches(curves: CurveSet, given: list[str]) -> CurveSet:
    """The form's `batches` are one name for all the curves, or one for each: repeated, or as a list in JSON."""
    names: list[Any] = given
    if len(given) == 1 and given[0].startswith("["):
        with suppress(ValueError):
            names = orjson.loads(given[0])
    if not all(isinstance(name, str | int) for name in names):
        raise Problem.at("/batches", "Each of `batches` must be text or a whole number.")
    if len(names) not in (1, len(curves)):
        detail = f"There are {len(curves)} curves but {len(names)} batches. Send one for each curve, or one for all."
        raise InputError("length_mismatch", detail)
    return replace(curves, batches=names * (len(curves) // len(names)))


def form_schema(extra: dict[str, Any] | None = None) -> dict[str, Any]:
    """For OpenAPI. `extra` has the schemas of a route's other fields."""
    binary = {"type": "string", "format": "binary"}
    curves = "A table, an instrument's file or a zip. May be repeated: several files are read as a zip of them."
    properties: dict[str, Any] = {
        "file": binary | {"description": curves},
        "labels_file": binary | {"description": LABELS_FILE.help},
    }
    for name, schema in (FileOptions.model_json_schema()["properties"] | (extra or {})).items():
        # A form has no null: a field is given or left out.
        plain = {word: value for word, value in schema.items() if word != "anyOf" and value is not None}
        properties[name] = schema.get("anyOf", [{}])[0] | plain
        # Without an empty example, /docs fills a field in with "string", or with the first of its choices.
        if not isinstance(schema.get("default"), str | int | float):
            properties[name]["examples"] = [[] if name in LISTS else ""]
    return {"type": "object", "properties": properties, "required": ["file"], "additionalProperties": False}


async def parse_form(request: Request) -> FormData:
    if not is_form(request):
        raise Problem.at(
            "/file", "Send a multipart form with the curves as its `file`, as curl -F file=@curves.csv does."
        )
    try:
        return await MultiPartParser(
            request.headers, request.stream(), max_files=MAX_FILES, max_fields=600, max_part_size=1 << 16
        ).parse()
    except MultiPartException as error:
        detail = (
            f"The form cannot be read. {error.message} Send the curves as a file, as curl -F file=@curves.csv does."
        )
        raise Problem("malformed_body", detail) from None


def _sort_fields(form: FormData, extra: Collection[str]) -> tuple[FileOptions, dict[str, Any]]:
    known = [*FILE_FIELDS, *FileOptions.model_fields, *extra]
    given: dict[str, Any] = {}
    for name in form:
        if name not in known:
            raise Problem.at(pointer_to(name), unknown_field(name, known))
        # A browser sends every field, filled in or not. A tab or a space is a separator, though.
        values = [value for value in form.getlist(name) if value != ""]
        if len(values) > 1 and name not in (*LISTS, "file"):
            raise Problem.at(pointer_to(name), f"`{name}` is given {len(values)} times, and takes one value.")
        if name in FILE_FIELDS:
            continue
        texts = [value.strip() or value * (name == "separator") for value in values if isinstance(value, str)]
        if len(texts) < len(values):
            raise Problem.at(pointer_to(name), f"`{name}` must be text, not a file.")
        if texts := list(filter(None, texts)):
            given[name] = texts if name in LISTS else texts[0]
    fields = {name: given.pop(name) for name in extra if name in given}
    return validate(FileOptions, given), fields


def files_of(form: FormData) -> Files:
    curves, labels = ([_load(part) for part in _files(form, name)] for name in FILE_FIELDS)
    return Files(curves, labels[0] if labels else None)


def as_form(files: Files, fields: dict[str, str]) -> FormData:
    """The form that would have brought them."""
    named = [*(("file", file) for file in files.curves), *([("labels_file", files.labels)] if files.labels else [])]
    parts = [
        (name, UploadFile(io.BytesIO(file.content), size=len(file.content), filename=file.name)) for name, file in named
    ]
    return FormData([*fields.items(), *parts])


def has_files(form: FormData) -> bool:
    return bool(_files(form, "file"))


def _files(form: FormData, name: str) -> list[UploadFile]:
    """A browser sends an empty part for a file that was not chosen."""
    if any(isinstance(part, str) and part for part in form.getlist(name)):
        detail = f"`{name}` must be a file, not text. Choose one, or with curl write -F {name}=@curves.csv."
        raise Problem.at(pointer_to(name), detail)
    return [part for part in form.getlist(name) if isinstance(part, UploadFile) and (part.filename or part.size)]


def _load(part: UploadFile) -> File:
    part.file.seek(0)
    return File(part.filename or "", part.file.read())
