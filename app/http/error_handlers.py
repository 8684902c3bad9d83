"""From an exception to the answer that the client sees."""

import errno
import logging
import traceback

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from curvewise.app.database.connections import OUTAGES, cause_of
from curvewise.app.http.access import is_api
from curvewise.app.http.errors import MEDIA_TYPE, STATUSES, Problem, describe
from curvewise.app.http.prefix import root_path, route_path
from curvewise.app.observability.logs import log
from curvewise.app.workload import allowance, never_fits
from curvewise.engine import InputError
from curvewise.readers import Fault, invalid, quote

METHODS = ("GET", "POST", "PATCH", "DELETE")


async def refuse(request: Request, error: Exception) -> Response:
    refusal = _as_refusal(request, error)
    details, path = describe(refusal), route_path(request.scope)
    error_page = getattr(request.app.state, "error_page", None)
    if path.startswith("/v2"):
        # The Open Inference Protocol has its own shape, and 400 for any request that cannot be used.
        response: Response = JSONResponse({"error": details.detail}, 400 if details.status == 422 else details.status)
    elif error_page and not is_api(path) and "text/html" in request.headers.get("accept", ""):
        response = error_page(request, details)
    else:
        response = Response(details.model_dump_json(exclude_defaults=True), details.status, media_type=MEDIA_TYPE)
    if isinstance(refusal, Problem):
        response.headers.update(refusal.headers)
    return response


def _as_refusal(request: Request, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    if isinstance(error, RequestValidationError):
        return invalid([Fault(pointer=str(fault["loc"][-1]), detail=f"{fault['msg']}.") for fault in error.errors()])
    if isinstance(error, HTTPException):
        return _from_framework(request, error)
    request_id = request.scope["request_id"]
    if isinstance(error, OUTAGES):
        log("database_unavailable", logging.WARNING, request_id=request_id, cause=cause_of(error))
        detail = "The database is full or cannot be reached. Try again shortly; the server's log has the cause."
        return Problem("unavailable", detail, headers={"Retry-After": "5"})
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return Problem("unavailable", "The server's disk is full. Try again later.", headers={"Retry-After": "5"})
    if isinstance(error, MemoryError) and "relay" in request.scope:
        # It had a process to itself, so it would fail in the same way again.
        return never_fits(allowance.get().budget)
    if isinstance(error, MemoryError):
        return Problem("unavailable", "The server is out of memory. Send less at a time.", headers={"Retry-After": "5"})
    log("request_failed", logging.ERROR, request_id=request_id, traceback="".join(traceback.format_exception(error)))
    return Problem("internal_error", f"The server failed. Its log has the cause, under request {request_id}.")


def _from_framework(request: Request, error: HTTPException) -> Problem:
    path = quote(request.scope["path"])
    if error.status_code == 404:
        return Problem("not_found", f"There is nothing at {path}. {root_path()}/docs lists the routes.")
    if error.status_code == 405:
        allowed = ", ".join(_allowed_methods(request)) or "GET"
        return Problem(
            "method_not_allowed", f"{path} takes {allowed}.", headers={"Allow": allowed.replace("GET", "GET, HEAD")}
        )
    code = next((code for code, status in STATUSES.items() if status == error.status_code), "invalid_request")
    return Problem(code, str(error.detail), headers=error.headers)


def _allowed_methods(request: Request) -> list[str]:
    """The router names only those of the first route on the path."""
    scope = {"type": "http", "path": route_path(request.scope), "root_path": "", "headers": []}
    routes = request.app.routes
    return [m for m in METHODS if any(route.matches(scope | {"method": m})[0].name == "FULL" for route in routes)]
