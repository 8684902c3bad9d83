"""The one middleware. It is plain ASGI, because a prediction has only microseconds to spare."""

import random
import re
import time

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from curvewise.app.http.access import Access
from curvewise.app.http.receiving import bounded
from curvewise.app.http.refusing import refuse
from curvewise.app.observability.logs import log
from curvewise.app.observability.metrics import Metrics

REQUEST_ID = re.compile(rb"[\w.:-]{1,64}")
CLIENT_LEFT = 499


class Gateway:
    """Gives each request an id, checks its key and size, answers its errors, and counts and logs it."""

    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics, max_body_bytes: int, shortcut: APIRoute) -> None:
        """`shortcut` is a POST route whose endpoint takes only the request, and returns a response."""
        self._shortcut = shortcut
        self._app = app
        self._access = access
        self._metrics = metrics
        self._max_body_bytes = max_body_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), CLIENT_LEFT
        headers = dict(scope["headers"])
        request_id = headers.get(b"x-request-id")
        if request_id is None or not REQUEST_ID.fullmatch(request_id):
            request_id = b"%016x" % random.getrandbits(64)
        scope["request_id"] = request_id.decode()

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            self._access.check(scope, headers)
            await self._dispatch(scope, bounded(receive, headers, self._max_body_bytes), answer)
        except ClientDisconnect:
            pass
        except Exception as error:
            if status != CLIENT_LEFT:
                raise
            response = await refuse(Request(scope), error)
            await response(scope, receive, answer)
        finally:
            seconds = time.perf_counter() - started
            method, route = scope["method"], getattr(scope.get("route"), "path", "other")
            self._metrics.count(method, route, status, seconds)
            path, ms = scope["path"], round(seconds * 1000, 3)
            log("request", request_id=scope["request_id"], method=method, path=path, status=status, ms=ms)

    async def _dispatch(self, scope: Scope, receive: Receive, send: Send) -> None:
        """FastAPI's routing and dependency machinery costs as much as a prediction, so that one route goes round it."""
        if scope["method"] == "POST" and (match := self._shortcut.path_regex.match(scope["path"])):
            scope["route"], scope["path_params"] = self._shortcut, match.groupdict()
            response = await self._shortcut.endpoint(Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)
