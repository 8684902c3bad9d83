"""From a template to a response that may load nothing from outside, and what the pages of one version share."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Annotated, Any, TypeVar

import sqlalchemy as sa
from anyio import CapacityLimiter, to_thread
from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import PackageLoader

from curvewise._file_options import OPTIONS
from curvewise.app.database.tables import new_id
from curvewise.app.http.errors import ProblemDetails, describe
from curvewise.app.http.prefix import root_path
from curvewise.app.http.streaming import streamed
from curvewise.app.models.cache import Served
from curvewise.app.models.schemas import Summary
from curvewise.app.models.storage import read_summary, serving_version, version_numbers
from curvewise.app.pages.example import EXAMPLE_MODEL
from curvewise.app.pages.forms import question_of
from curvewise.engine import InputError
from curvewise.reporting.templating import REPORT_SCRIPT, Templates, read_static, security_policy

T = TypeVar("T")

SCRIPT = read_static("curvewise.app.pages", "forms.js", "files.js", "curves.js")
STATIC_POLICY = security_policy(SCRIPT, REPORT_SCRIPT)
HEADERS = {
    "Content-Security-Policy": f"{STATIC_POLICY}; connect-src 'self'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Under `no-referrer` a browser sends a null Origin, and its own forms would be refused as cross-origin.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
fill = Templates(
    PackageLoader("curvewise.app.pages"), script=SCRIPT, all_reading_fields=OPTIONS.values(), new_id=new_id
).fill
Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$")]


def page(template: str, refused: InputError | None = None, /, **contents: Any) -> HTMLResponse:
    """A page with a form shows why its last submission was `refused`, if it was."""
    refusal, question = (describe(refused), question_of(refused)) if refused else (None, None)
    text = fill(template, root=root_path(), refusal=refusal, question=question, **contents)
    return HTMLResponse(text, refusal.status if refusal else 200, HEADERS)


def see(path: str) -> RedirectResponse:
    return RedirectResponse(path, 303)


def error_page(request: Request, problem: ProblemDetails) -> HTMLResponse:
    return HTMLResponse(fill("error.html", root=root_path(), problem=problem), problem.status, HEADERS)


def download(table: str | Iterable[str], filename: str) -> Response:
    """CSV, whole or in pieces. Without a byte-order mark, Excel takes UTF-8 for the local code page."""
    pieces = chain(["\ufeff"], [table] if isinstance(table, str) else table)
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return streamed((piece.encode(errors="replace") for piece in pieces), "text/csv", headers)


_plotting = CapacityLimiter(1)


async def with_plots(work: Callable[..., T], *arguments: Any) -> T:
    """Run `work` off the event loop, one at a time, so that a queue of reports never takes the API's threads."""
    return await to_thread.run_sync(work, *arguments, limiter=_plotting)


def frame(connection: sa.Connection, served: Served | Summary, tab: str) -> dict[str, Any]:
    return _frame(connection, served.name, served.version, tab)


def records_frame(connection: sa.Connection, name: str, version: int | None, tab: str) -> dict[str, Any]:
    """For a page that outlives versions. It falls back on the serving one, and with none left has no `summary`."""
    serving = serving_version(connection, name)
    return _frame(connection, name, version if version in version_numbers(connection, name) else serving, tab)


def _frame(connection: sa.Connection, name: str, version: int | None, tab: str) -> dict[str, Any]:
    root, query = root_path(), f"?version={version}" if version else ""
    return {
        "name": name,
        "summary": read_summary(connection, name, version) if version else None,
        "serving": serving_version(connection, name),
        "tab": tab,
        "base": f"{root}/models/{name}",
        "at": lambda path: f"{root}/models/{name}{path}{query}",
        "report": f"{root}/v1/models/{name}/report{query}",
        "is_example": name == EXAMPLE_MODEL,
    }
