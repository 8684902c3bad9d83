"""Checking a parsed body against its schema, with refusals that point at a place in the document."""

import difflib
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from curvewise.engine import InputError
from curvewise.readers.schemas import ResponseSchema

M = TypeVar("M", bound=BaseModel)
MAX_FAULTS = 10
MAX_SETTING_ITEMS = 10_000
UNION_TAGS = {"str": "text", "int": "an integer", "bool": "a boolean", "float": "a number"}


class Fault(ResponseSchema):
    """One thing that is wrong with a request."""

    pointer: str
    """Where, as a JSON Pointer into the body; or the name of a parameter."""
    detail: str
    """What is wrong there."""


class DocumentError(InputError):
    def __init__(self, code: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(code, detail)
        self.faults = faults

    @classmethod
    def at(cls, pointer: str, detail: str, code: str = "invalid_request") -> Self:
        return cls(code, detail, [Fault(pointer=pointer, detail=detail)])


def quote(text: object) -> str:
    """A user's value for a message: escaped, and cut short."""
    shown = repr(text[:81] if isinstance(text, str) else text)
    return shown if len(shown) <= 80 else f"{shown[:77]}..."


def pointer_to(*path: str | int) -> str:
    return "".join("/" + str(step)[:200].replace("~", "~0").replace("/", "~1") for step in path)


def validate(schema: type[M], body: Any) -> M:
    """`body` as a `schema`, or an `invalid_request` that points at each fault and echoes no values."""
    if not isinstance(body, dict):
        raise DocumentError.at("", "The body must be a JSON object.")
    _check_size(body, _bulk_fields(schema))
    try:
        return schema.model_validate(body)
    except ValidationError as error:
        found = error.errors(include_url=False, include_input=False)
    # A misspelt field is also a missing one, and the misspelling is the better lead.
    found.sort(key=lambda fault: fault["type"] != "extra_forbidden")
    details: dict[str, str] = {}
    for fault in found[: 3 * MAX_FAULTS]:
        path = _path_in(body, fault["loc"], fault["type"] == "missing")
        pointer = pointer_to(*path)
        if fault["type"] == "extra_forbidden":
            details[pointer] = unknown_field(str(path[-1]), _fields_at(schema, body, path[:-1]))
        elif len(path) < len(fault["loc"]) and fault["loc"][-1] in UNION_TAGS:
            kind = UNION_TAGS[str(fault["loc"][-1])]
            details[pointer] = f"{details[pointer][:-1]} or {kind}." if pointer in details else f"It must be {kind}."
        elif fault["type"] == "literal_error" and pointer in details:
            details[pointer] = f"{details[pointer][:-1]}, {fault['ctx']['expected']}."
        else:
            details.setdefault(pointer, _reword(fault["type"], fault["msg"]))
    raise invalid([Fault(pointer=pointer, detail=detail) for pointer, detail in details.items()])


def invalid(faults: Sequence[Fault]) -> DocumentError:
    told = (f"{fault.pointer}: {fault.detail}" if fault.pointer else fault.detail for fault in faults[:3])
    return DocumentError("invalid_request", " ".join(told), faults[:MAX_FAULTS])


def unknown_field(name: str, known: Collection[str]) -> str:
    nearest = difflib.get_close_matches(name[:64].lower(), known, n=1, cutoff=0.5)
    advice = f"Did you mean {nearest[0]!r}?" if nearest else f"The fields are {', '.join(known) or 'none'}."
    return f"There is no field {quote(name)}. {advice}"


def _reword(kind: str, message: str) -> str:
    if kind == "missing":
        return "This field is required."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "It must be an object."
    return message.removeprefix("Value error, ").replace("Input should", "It must")[:300].rstrip(".") + "."


def _check_size(body: Any, bulk: Collection[str]) -> None:
    """Pydantic would report on every one of a million bad entries, so only the bulk fields may be that long."""
    pending, allowance = [body], MAX_SETTING_ITEMS
    while pending:
        node = pending.pop()
        allowance -= len(node)
        if allowance < 0:
            limit = f"the limit of {MAX_SETTING_ITEMS:,}"
            raise DocumentError(
                "limit_exceeded", f"Apart from its curves, the body has more fields and entries than {limit}."
            )
        children = (value for key, value in node.items() if key not in bulk) if type(node) is dict else node
        pending.extend(child for child in children if type(child) in (dict, list))


@cache
def _bulk_fields(schema: type[BaseModel]) -> frozenset[str]:
    """The fields, at any depth, that a schema names in `bulk` and leaves to be checked by other means."""
    nested = (_bulk_fields(inner) for field in schema.model_fields.values() for inner in _schemas_in(field.annotation))
    return frozenset(getattr(schema, "bulk", ())).union(*nested)


def _path_in(body: Any, location: Sequence[str | int], missing: bool) -> list[str | int]:
    """Pydantic's location without the names that it adds for the branches of a union."""
    path: list[str | int] = []
    for step in location[:-1] if missing else location:
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            path.append(step)
            body = body[step]  # type: ignore[index]
    return [*path, location[-1]] if missing else path


def _fields_at(schema: type[BaseModel], body: Any, path: Sequence[str | int]) -> list[str]:
    schemas = [schema]
    for step in path:
        body = body[step]
        fields = [inner.model_fields[step] for inner in schemas if isinstance(step, str) and step in inner.model_fields]
        schemas = [inner for field in fields for inner in _schemas_in(field.annotation)] or schemas
    if len(schemas) > 1:
        schemas = [inner for inner in schemas if body.get("kind") in get_args(inner.model_fields["kind"].annotation)]
    return [name for inner in schemas for name in inner.model_fields]


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)
