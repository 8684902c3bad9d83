"""Where each request runs, and whether there is room for it.

- A small request runs at once, in the server's own process.
- Any other first claims the memory that it will need. It gets 503 if that is not free, and 413 if it never could be.
  It then runs in a request process, where it cannot hold up small requests and is stopped if its client goes.
- Starting the first request process takes seconds. So until one has been needed, a moderate request that comes alone
  runs in the server's own process too.
"""

import asyncio
from collections import deque

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from curvewise.app.http.budget import Budget, Claim
from curvewise.app.http.errors import Problem
from curvewise.app.http.request_processes import STALL_SECONDS, RequestPool
from curvewise.app.workload import (
    MEMORY_PER_BYTE,
    MEMORY_PER_CURVE,
    Allowance,
    Cost,
    Overrun,
    allowance,
    forbid_restart,
)

SMALL = Cost(2**20, 0.05)
MODERATE = Cost(40 * 2**20, 5)


class Admission:
    def __init__(self, budget: Budget, pool: RequestPool) -> None:
        self._budget = budget
        self._pool = pool
        # Small requests claim nothing, so under a tiny budget fewer of them count as small.
        self._small = SMALL._replace(n_bytes=min(SMALL.n_bytes, budget.total / 16))

    async def run(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send, length: int) -> None:
        """`length` is that of the body, if its header gives it, and otherwise 0."""
        claim = Claim(self._budget)
        try:
            body, cost = await self._read(receive, length, claim)
            while granted := await self._grant(cost, claim):
                allowance.set(Allowance(granted, self._budget.total))
                try:
                    return await app(scope, _replay(body, receive), _binding(send))
                except Overrun as overrun:
                    cost = Cost(*map(max, cost, overrun.cost))
            await self._pool.run(scope, body, receive, send, claim)
        finally:
            claim.release()

    async def _read(self, receive: Receive, length: int, claim: Claim) -> tuple[deque[bytes], Cost]:
        """The whole body, so that the request can start again. Its claim grows with what is seen of it."""
        body: deque[bytes] = deque()
        received, n_arrays, more = 0, 0, True
        while True:
            cost = Cost(MEMORY_PER_BYTE * max(length, received) + MEMORY_PER_CURVE * n_arrays)
            if is_large := cost.n_bytes > self._small.n_bytes:
                await claim.raise_to(cost.n_bytes)
            if not more:
                return body, cost
            message = await (_unless_stalled(receive) if is_large else receive())
            if message["type"] != "http.request":
                raise ClientDisconnect
            body.append(piece := message.get("body", b""))
            received, more = received + len(piece), message.get("more_body", False)
            # In JSON, this ends a curve. Counting now spares a client the wait for a refusal after parsing.
            n_arrays += piece.count(b"],")

    async def _grant(self, cost: Cost, claim: Claim) -> Cost | None:
        """What the request may cost in this process. None if it must go to another."""
        if cost.is_within(self._small):
            return self._small
        await claim.raise_to(max(cost.n_bytes, self._small.n_bytes))
        return MODERATE if cost.is_within(MODERATE) and claim.is_alone and not self._pool.has_started else None


async def _unless_stalled(receive: Receive) -> Message:
    """Otherwise a client that has hung would keep its claim for ever."""
    try:
        return await asyncio.wait_for(receive(), STALL_SECONDS)
    except TimeoutError:
        raise Problem("malformed_body", f"No more of the body came for {STALL_SECONDS} s. Send it again.") from None


def _replay(body: deque[bytes], receive: Receive) -> Receive:
    waiting = [{"type": "http.request", "body": b"".join(body)}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay


def _binding(send: Send) -> Send:
    async def answer(message: Message) -> None:
        forbid_restart()
        await send(message)

    return answer
