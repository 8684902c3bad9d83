"""What routes ask of a request: the application's state, content negotiation, and the check on a DELETE."""

from collections import Counter
from contextlib import suppress
from difflib import get_close_matches
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from curvewise.app.config import Config
from curvewise.app.database.connections import Database
from curvewise.app.http.errors import Problem
from curvewise.readers import quote

ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
"""The `responses` of a route that can answer in CSV, for OpenAPI."""
EMPTY_BODIES = (b"", b"{}", b"null")


async def _config(request: Request) -> Config:
    return request.app.state.config


async def _database(request: Request) -> Database:
    return request.app.state.database


AppConfig = Annotated[Config, Depends(_config)]
AppDatabase = Annotated[Database, Depends(_database)]


def prefers_csv(request: Request) -> bool:
    accept = request.headers.get("accept", "").lower()
    if "text/csv" not in accept:
        return False
    weights = {}
    for entry in accept.replace(" ", "").split(","):
        weights[kind := entry.partition(";")[0]] = 1.0
        with suppress(ValueError):
            weights[kind] = float(entry.partition(";q=")[2])
    return weights.get("text/csv", 0) > 0 and weights["text/csv"] >= weights.get("application/json", 0)


async def check_deletion(request: Request) -> None:
    """Runs before every route. Otherwise `?verison=2` would be dropped, and every version deleted."""
    if request.method != "DELETE":
        return
    given = Counter(name for name, _ in request.query_params.multi_items())
    known = await run_in_threadpool(_query_parameters, request) if given else []
    for name, count in given.items():
        if name not in known:
            takes = f"It takes {', '.join(f'`{each}`' for each in known) or 'none'}."
            near = get_close_matches(name.lower(), known, 1)
            advice = f"Did you mean `{near[0]}`?" if near else takes
            raise Problem.at(name, f"This route has no parameter {quote(name)}, so nothing was deleted. {advice}")
        if count > 1:
            raise Problem.at(name, f"`{name}` is given {count} times, so nothing was deleted. Send a request for each.")
    if (await request.body()).strip() not in EMPTY_BODIES:
        raise Problem("invalid_request", "A DELETE takes no body, so nothing was deleted. Use the path and the query.")


def _query_parameters(request: Request) -> list[str]:
    operation = request.app.openapi()["paths"][request.scope["route"].path]["delete"]
    return [parameter["name"] for parameter in operation.get("parameters", ()) if parameter["in"] == "query"]
