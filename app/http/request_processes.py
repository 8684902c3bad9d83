"""Processes that answer heavy requests, each with its own copy of the application.

A thread would share the interpreter's lock with small requests, could not be stopped, and would take the server with
it if it ran out of memory. A process can be killed at any moment, since all that it stores is in transactions.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple, TypeAlias

import psutil
from joblib import cpu_count
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from curvewise.app.http.budget import CODE_BYTES, Claim, busy
from curvewise.app.http.errors import Problem
from curvewise.app.observability.logs import log
from curvewise.app.workload import UNLIMITED, Allowance, allowance, never_fits

PIECE_BYTES = 2**20
WATCH_SECONDS = 0.05
STALL_SECONDS = 60
"""How long a client may take to send or to accept the next piece of a body."""
NICENESS = 10
OWN_TO_THE_SERVER = frozenset({"app", "router", "route", "endpoint", "state", "extensions", "path_params"})
"""Entries of a request's scope that stay behind, as do those of the frameworks themselves."""

Build: TypeAlias = Callable[[], ASGIApp]


class Reply(NamedTuple):
    """From a request process: an ASGI message, a call for `in_server`, or at the end what the log needs to know."""

    kind: Literal["send", "call", "end"]
    content: Any


class RequestPool:
    """Processes are started as they are needed. `build` makes the application in each, and must be picklable."""

    def __init__(self, build: Build, preload: str, budget: int) -> None:
        self._start = partial(RequestProcess, build, preload, budget)
        self._most_idle = cpu_count()
        # More than there are cores, so that a few long requests do not keep shorter ones waiting.
        self._turns = asyncio.Semaphore(max(2, min(self._most_idle + 2, budget // CODE_BYTES)))
        self._idle: list[RequestProcess] = []
        self.has_started = False

    async def run(self, scope: Scope, body: deque[bytes], receive: Receive, send: Send, claim: Claim) -> None:
        """After the body, all that can be received is that the client has gone."""
        self.has_started = True
        work, gone = asyncio.ensure_future(self._run(scope, body, send, claim)), asyncio.ensure_future(receive())
        try:
            await asyncio.wait([work, gone], return_when=asyncio.FIRST_COMPLETED)
            if not work.done():
                raise ClientDisconnect
            work.result()
        finally:
            work.cancel()
            gone.cancel()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    async def _run(self, scope: Scope, body: deque[bytes], send: Send, claim: Claim) -> None:
        async with self._turns:
            self._idle = [process for process in self._idle if process.is_fit_for_more()]
            process = self._idle.pop() if self._idle else self._start()
            try:
                last = await process.answer(scope, body, send, claim)
            except (EOFError, OSError):
                # Native code that is refused memory crashes, and the system kills a process that has taken too much.
                log("request_process_died", logging.ERROR, request_id=scope["request_id"])
                raise never_fits(claim.budget.total) if claim.is_alone else busy() from None
            finally:
                if len(self._idle) >= self._most_idle:
                    process.kill()
                elif process.is_fit_for_more():
                    self._idle.append(process)
        await _deliver(send, last)


class RequestProcess:
    """The server's hold on one process. A thread does all that could block, so the event loop never waits for it."""

    def __init__(self, build: Build, preload: str, budget: int) -> None:
        # On Linux, a process is forked from a template that has imported the code, and so is quickly replaced.
        context: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
        if sys.platform == "linux":
            context.set_forkserver_preload([preload])
        # The current directory, where the user may have a numpy.py, must stay off the template's import path.
        os.environ["PYTHONSAFEPATH"] = "1"
        self._pipe, self._far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._far_end, build, budget))
        self._thread = ThreadPoolExecutor(1, "request-process")
        self._handle: psutil.Process | None = None
        self._resting_bytes = 0
        self._is_answering = self._is_killed = False
        self._ready = self._thread.submit(self._start)

    async def answer(self, scope: Scope, body: deque[bytes], send: Send, claim: Claim) -> Message:
        """Send all of the answer but its last message, which is returned once the process is free again."""
        try:
            await asyncio.shield(asyncio.wrap_future(self._ready))
        except (EOFError, OSError, psutil.Error) as error:
            log("request_process_not_started", logging.ERROR, request_id=scope["request_id"], cause=repr(error))
            detail = "The server could not start a process for this request. Try again; its log has the cause."
            raise Problem("unavailable", detail, headers={"Retry-After": "5"}) from None
        self._is_answering = True
        sent = {key: scope[key] for key in scope.keys() - OWN_TO_THE_SERVER if not key.startswith(("fastapi", "starl"))}
        await asyncio.wrap_future(self._thread.submit(self._send, sent, body))
        while True:
            reply, growth = await asyncio.wrap_future(self._thread.submit(self._receive))
            match reply:
                case Reply("end", (route, logged, last)):
                    scope["route"], scope["logged"] = SimpleNamespace(path=route), logged
                    self._is_answering = False
                    return last
                case Reply("call", (function, arguments)):
                    function(scope["app"].state, *arguments)
                case Reply("send", message):
                    await _deliver(send, message)
            claim.note_use(growth)

    def is_fit_for_more(self) -> bool:
        """One that is not is killed: it was broken off in a request, has died, or holds on to a request's memory."""
        with suppress(psutil.Error, OSError):
            if not self._ready.done():
                return True
            is_sound = not (self._is_answering or self._ready.exception() or self._pipe.poll())
            if is_sound and self._growth() < CODE_BYTES:
                return True
        self.kill()
        return False

    def kill(self) -> None:
        self._is_killed = True
        self._kill_family()
        self._thread.submit(self._reap)
        self._thread.shutdown(wait=False)

    def _start(self) -> None:
        with self._far_end:
            self._process.start()
        self._handle = psutil.Process(self._process.pid)
        if not self._is_killed:
            self._pipe.recv()
            self._resting_bytes = self._handle.memory_info().rss

    def _send(self, scope: Scope, body: deque[bytes]) -> None:
        self._pipe.send((scope, len(body)))
        while body:
            self._pipe.send_bytes(body.popleft())

    def _receive(self) -> tuple[Reply | None, int]:
        reply = self._pipe.recv() if self._pipe.poll(WATCH_SECONDS) else None
        try:
            return reply, self._growth()
        except psutil.Error:
            return reply, 0

    def _growth(self) -> int:
        return self._handle.memory_info().rss - self._resting_bytes if self._handle else 0

    def _kill_family(self) -> None:
        """A reader may have a process of its own."""
        with suppress(psutil.Error):
            for process in (self._handle, *self._handle.children(recursive=True)) if self._handle else ():
                process.kill()

    def _reap(self) -> None:
        self._pipe.close()
        if self._process.pid:
            self._process.kill()
            self._process.join()


async def _deliver(send: Send, message: Message) -> None:
    try:
        async with asyncio.timeout(STALL_SECONDS):
            await send(message)
    except TimeoutError:
        raise ClientDisconnect from None


def _serve(pipe: Any, build: Build, budget: int) -> None:
    """The life of a request process. Only the server ends it, and it ends with the server."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    threading.Thread(target=_end_with_server, daemon=True).start()
    _give_way()
    app = build()
    with asyncio.Runner() as runner, suppress(EOFError, OSError):
        pipe.send("ready")
        while True:
            scope, n_pieces = pipe.recv()
            body = deque(pipe.recv_bytes() for _ in range(n_pieces))
            runner.run(_answer(app, scope, body, pipe, budget))


async def _answer(app: ASGIApp, scope: Scope, body: deque[bytes], pipe: Any, budget: int) -> None:
    sending = threading.Lock()
    last: Message = {}

    def reply(kind: Literal["send", "call", "end"], content: Any) -> None:
        with sending:
            pipe.send(Reply(kind, content))

    async def receive() -> Message:
        if not body:
            await asyncio.Event().wait()
        return {"type": "http.request", "body": body.popleft(), "more_body": bool(body)}

    async def send(message: Message) -> None:
        content, start = message.get("body", b""), 0
        while len(content) - start > PIECE_BYTES:
            reply("send", {**message, "body": content[start : (start := start + PIECE_BYTES)], "more_body": True})
        if message["type"] == "http.response.body" and not message.get("more_body"):
            last.update(message, body=content[start:])
        else:
            reply("send", {**message, "body": content[start:]} if start else message)

    allowance.set(Allowance(UNLIMITED, budget))
    scope["relay"] = lambda *call: reply("call", call)
    await app(scope, receive, send)
    reply("end", (getattr(scope.get("route"), "path", "other"), scope.get("logged", {}), last))


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def _give_way() -> None:
    """Small requests come first for the processor, and when memory runs out this process is killed, not the server."""
    own = psutil.Process()
    own.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", None) or min(own.nice() + NICENESS, 19))
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_bytes(b"1000")
