"""From a template to a response that may load nothing from outside."""

import base64
import hashlib
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from curvewise.app.http.errors import ProblemDetails
from curvewise.engine import label_key

T = TypeVar("T")

# Both stand inside each page, so that a saved page is whole. The policy admits them by their hashes.
STYLE, SCRIPT = (
    (files("curvewise.app.pages") / "static" / name).read_text("utf-8") for name in ("style.css", "script.js")
)


def _source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


STATIC_POLICY = f"default-src 'none'; style-src {_source(STYLE)}; img-src data:; base-uri 'none'"
HEADERS = {
    "Content-Security-Policy": (
        f"{STATIC_POLICY}; script-src {_source(SCRIPT)}; connect-src 'self'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # Under `no-referrer` a browser sends a null Origin, and its own forms would be refused as cross-origin.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def percent(share: float) -> str:
    """Only exactly none or all is shown as 0% or 100%."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def number(value: float | None, style: str = ".3g") -> str:
    return "–" if value is None else format(value, style)


templates = Environment(
    loader=PackageLoader("curvewise.app.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.globals.update(style=Markup(STYLE), script=Markup(SCRIPT), static_policy=STATIC_POLICY)
templates.filters.update(percent=percent, number=number, label=label_key)


def page(template: str, status: int = 200, /, **contents: Any) -> HTMLResponse:
    text = templates.get_template(template).render(contents)
    # A lone surrogate, as from a file's name, has no UTF-8.
    return HTMLResponse(text.encode(errors="replace"), status, HEADERS)


def form_page(template: str, refusal: ProblemDetails | None, /, **contents: Any) -> HTMLResponse:
    """A page with a form, which shows why its last submission was refused, if it was."""
    return page(template, refusal.status if refusal else 200, refusal=refusal, **contents)


def see(path: str) -> RedirectResponse:
    return RedirectResponse(path, 303)


def error_page(request: Request, problem: ProblemDetails) -> HTMLResponse:
    return page("error.html", problem.status, problem=problem)


_plotting = CapacityLimiter(1)


async def with_plots(work: Callable[..., T], *arguments: Any) -> T:
    """Run `work` off the event loop, one at a time, so that a queue of reports never takes the API's threads."""
    return await to_thread.run_sync(work, *arguments, limiter=_plotting)
