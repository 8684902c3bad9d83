"""What every request passes through. It is plain ASGI, because a prediction has only microseconds to spare."""

import asyncio
import random
import re
import time

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from curvewise.app.config import Config
from curvewise.app.http.access import Access, CrossOrigin, permission, preflight
from curvewise.app.http.admission import Admission
from curvewise.app.http.error_handlers import refuse
from curvewise.app.http.errors import Problem
from curvewise.app.http.keys import caller
from curvewise.app.http.prefix import mount, route_path
from curvewise.app.http.request_bodies import bounded
from curvewise.app.observability.logs import log
from curvewise.app.observability.metrics import Metrics

REQUEST_ID = re.compile(rb"[\w.:-]{1,64}")
CLIENT_LEFT = 499


class Gateway:
    """Gives each request an id, checks and admits it, answers its errors, and counts and logs it."""

    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics, config: Config, admission: Admission) -> None:
        self._admission = admission
        self._app = app
        self._access = access
        self._metrics = metrics
        self._max_body_bytes = config.max_body_bytes
        self._prefix = config.root_path
        self._cross_origin = CrossOrigin(config.cors_origins)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), CLIENT_LEFT
        method, headers = scope["method"], dict(scope["headers"])
        if method == "HEAD":
            # A copy, because the server leaves out the body only while its own scope says HEAD.
            scope = {**scope, "method": "GET"}
        mount(scope, self._prefix)
        scope["request_id"] = _request_id(headers)
        added = [(b"x-request-id", scope["request_id"].encode()), (b"x-content-type-options", b"nosniff")]
        if invited := self._cross_origin.invites(route_path(scope), headers):
            added += permission(headers)

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*map(self._under_prefix, message.get("headers", ())), *added]
            await send(message)

        try:
            if invited and method == "OPTIONS":
                await preflight(headers)(scope, receive, answer)
            else:
                scope["caller"] = await self._access.check(scope["method"], route_path(scope), headers, invited)
                caller.set(scope["caller"])
                receive, length = bounded(receive, headers, self._max_body_bytes), headers.get(b"content-length", 0)
                await self._admission.run(self._app, scope, receive, answer, int(length))
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:
            # The server is shutting down, and the request's time of grace is over.
            if status == CLIENT_LEFT:
                stopping = Problem("unavailable", "The server is stopping. Try again.", headers={"Retry-After": "5"})
                await (await refuse(Request(scope), stopping))(scope, receive, answer)
        except Exception as error:
            if status != CLIENT_LEFT:
                raise
            response = await refuse(Request(scope), error)
            await response(scope, receive, answer)
        finally:
            seconds = time.perf_counter() - started
            self._metrics.count(method, getattr(scope.get("route"), "path", "other"), status, seconds)
            facts = {"method": method, "path": scope["path"], "status": status, "ms": round(seconds * 1000, 3)}
            log("request", request_id=scope["request_id"], **facts, **scope.get("logged", {}))

    def _under_prefix(self, header: tuple[bytes, bytes]) -> tuple[bytes, bytes]:
        name, value = header
        return (name, self._prefix.encode() + value) if name == b"location" and value.startswith(b"/") else header


class InnerGateway:
    """Takes the gateway's place in a request process, where a request has already been checked and admitted."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        mount(scope, scope["root_path"])
        caller.set(scope["caller"])
        try:
            await self._app(scope, receive, send)
        except Exception as error:
            await (await refuse(Request(scope), error))(scope, receive, send)


class Shortcut:
    """FastAPI's routing and dependency machinery costs as much as a prediction, so one route goes round it."""

    def __init__(self, app: ASGIApp, route: APIRoute) -> None:
        """`route` is a POST route whose endpoint takes only the request, and returns a response."""
        self._app = app
        self._route = route

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (match := self._route.path_regex.match(route_path(scope))):
            scope["route"], scope["path_params"] = self._route, match.groupdict()
            response = await self._route.endpoint(Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _request_id(headers: dict[bytes, bytes]) -> str:
    given = headers.get(b"x-request-id", b"")
    return given.decode() if REQUEST_ID.fullmatch(given) else f"{random.getrandbits(64):016x}"
