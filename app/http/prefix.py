"""The path prefix under which a proxy shows the service."""

from contextvars import ContextVar

from starlette.types import Scope

_prefix: ContextVar[str] = ContextVar("prefix", default="")


def root_path() -> str:
    """What goes before each link in the answer to this request, such as "/curvewise". Usually nothing.

    A `Location` header needs none: the gateway adds it.
    """
    return _prefix.get()


def mount(scope: Scope, prefix: str) -> None:
    """Put the request under `prefix`, as ASGI describes it. Some proxies strip the prefix, and some pass it on."""
    path = scope["path"]
    if path == prefix or path.startswith(f"{prefix}/"):
        path = path.removeprefix(prefix) or "/"
    scope["root_path"], scope["path"], scope["route_path"] = prefix, prefix + path, path
    _prefix.set(prefix)


def route_path(scope: Scope) -> str:
    """The request's path without the prefix."""
    return scope["route_path"]
