"""The one family of errors. Raise `Problem` or the engine's `InputError`; the code decides the status."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from pydantic import Field

from curvewise.engine import InputError
from curvewise.readers import AmbiguityError, Choice, DocumentError, Fault, ResponseSchema

MEDIA_TYPE = "application/problem+json"
STATUSES = {
    "malformed_json": 400,
    "malformed_body": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "conflict": 409,
    "too_large": 413,
    "unsupported_encoding": 415,
    "queue_full": 429,
    "internal_error": 500,
    "unavailable": 503,
    "busy": 503,
}
MEANINGS = {
    400: "The body cannot be parsed or decompressed.",
    401: "The key is missing or wrong.",
    403: "The key lacks the right, or the request came from another site.",
    404: "There is no such model, version, job or dataset.",
    409: "The job is not in a state that allows this.",
    413: "The body is past the size limit, or the work could never fit in the server's memory.",
    415: "The body is compressed in a way that is not supported.",
    422: "The request cannot be used. `code` names the cause.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    503: "The server is busy, or its database is full or cannot be reached. Try again after `Retry-After` seconds.",
}
EXAMPLES = {
    400: ("malformed_json", "The body is not JSON: unexpected end of data at line 1, column 12 (position 11)."),
    401: ("unauthorized", "This server needs a key."),
    403: ("forbidden", "This key may only predict."),
    404: ("not_found", "There is no model named 'meat'."),
    409: ("conflict", "The job is still running."),
    413: ("too_large", "The body is larger than the limit of 268435456 bytes (256 MiB)."),
    415: ("unsupported_encoding", "Send the body uncompressed, or with `Content-Encoding: gzip`."),
    422: ("length_mismatch", "There are 5 values in curve 2, but 6 in the grid."),
    429: ("queue_full", "The queue of jobs is full."),
    503: ("busy", "The server has no room for this work just now."),
}


class ProblemDetails(ResponseSchema):
    """An error, as in RFC 9457."""

    type: str
    """Always `about:blank`: `code` tells errors apart."""
    title: str
    """The name of the status."""
    status: int
    """The HTTP status."""
    detail: str
    """What is wrong, where, and what to do."""
    code: str
    """A stable name for the cause."""
    errors: list[Fault] = Field(default_factory=list)
    """Each place in the request that is wrong, where that is known."""
    choices: list[Choice] = Field(default_factory=list)
    """For `ambiguous_file`: form fields and values, any one of which settles it."""


class Problem(DocumentError):
    """A refusal that may also set headers."""

    def __init__(
        self, code: str, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(code, detail, faults)
        self.headers = headers or {}


def status_of(error: InputError) -> int:
    return STATUSES.get(error.code, 422)


def describe(error: InputError) -> ProblemDetails:
    status = HTTPStatus(status_of(error))
    return ProblemDetails(
        type="about:blank",
        title=status.phrase,
        status=status.value,
        # A lone surrogate, as from a file name, has no UTF-8.
        detail=error.detail.encode(errors="backslashreplace").decode(),
        code=error.code,
        errors=list(error.faults) if isinstance(error, DocumentError) else [],
        choices=list(error.choices) if isinstance(error, AmbiguityError) else [],
    )


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route, for OpenAPI. Those that any route can give are added for it."""
    return {status: {"description": MEANINGS[status], "content": {MEDIA_TYPE: _shown(status)}} for status in statuses}


def _shown(status: int) -> dict[str, Any]:
    example = describe(InputError(*EXAMPLES[status])).model_dump(exclude_defaults=True)
    return {"schema": {"$ref": "#/components/schemas/ProblemDetails"}, "example": example}
