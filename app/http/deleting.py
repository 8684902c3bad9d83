"""A DELETE cannot be undone, so it is refused unless all of it is understood."""

from collections import Counter
from difflib import get_close_matches

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from curvewise.app.http.errors import Problem
from curvewise.readers import quote

EMPTY_BODIES = (b"", b"{}", b"null")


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
