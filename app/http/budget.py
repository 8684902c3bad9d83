"""The memory that requests in progress may hold together."""

import asyncio
import ctypes
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from curvewise.app.http.errors import Problem
from curvewise.app.workload import never_fits

SERVER_BYTES = 2**30
"""What a limit on memory must leave for the server itself, its models and a fit."""
HEADROOM = 2
"""A request states the least that it needs, and claims this many times as much."""
LARGEST_SHARE = 7 / 8
"""Of the budget in one claim. A claim for all of it would never find room while lesser requests keep coming."""
CODE_BYTES = 256 * 2**20
"""What a process may grow by for code and a model, which a request is not refused for."""
PATIENCE_SECONDS = 2
RETRY_SECONDS = 2
M_ARENA_MAX = -8
"""From glibc's malloc.h."""


class Budget:
    """It is used only from the event loop."""

    def __init__(self, total: int | None) -> None:
        self.total = total or default_budget()
        self.claims: set[Claim] = set()


class Claim:
    """One request's share: what was `reserved` for it, or what it is seen to have `used`, whichever is more."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.reserved = self.used = 0.0

    @property
    def is_alone(self) -> bool:
        return self.budget.claims == {self}

    async def raise_to(self, n_bytes: float) -> None:
        """Wait briefly for room, and refuse the request if there is none."""
        if n_bytes > self.budget.total:
            raise never_fits(self.budget.total)
        wanted = min(HEADROOM * n_bytes, LARGEST_SHARE * self.budget.total)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while wanted > max(self.reserved, self._room()):
            if time.monotonic() > deadline:
                raise busy()
            await asyncio.sleep(0.02)
        self.reserved = max(self.reserved, wanted)
        self.budget.claims.add(self)

    def note_use(self, n_bytes: float) -> None:
        """Estimates can be wrong. If all requests together pass the budget, one that has outgrown its claim ends."""
        self.used = n_bytes
        if n_bytes > self.budget.total + CODE_BYTES:
            raise never_fits(self.budget.total)
        together = sum(claim.used for claim in self.budget.claims)
        if n_bytes > self.reserved and together > self.budget.total + CODE_BYTES:
            raise busy()

    def release(self) -> None:
        self.budget.claims.discard(self)

    def _room(self) -> float:
        return self.budget.total - sum(max(other.reserved, other.used) for other in self.budget.claims - {self})


def busy() -> Problem:
    detail = "The server has no room for this work just now, and has done none of it. Send it again shortly."
    return Problem("busy", detail, headers={"Retry-After": str(RETRY_SECONDS)})


def default_budget() -> int:
    """Half the machine's memory, and under a container's or a process's limit what the server itself can spare."""
    limits = [*container_limits(), *filter(None, [_address_space_limit()])]
    return min([psutil.virtual_memory().total // 2, *(max(limit // 2, limit - SERVER_BYTES) for limit in limits)])


def container_limits(groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> list[int]:
    """Those of this process's control group and of each group above it, in either version of Linux's interface."""
    files = []
    with suppress(OSError):
        for _, controllers, group in (line.split(":", 2) for line in groups.read_text().splitlines()):
            folders = [own := Path(group.lstrip("/")), *own.parents]
            if not controllers:
                files += [root / folder / "memory.max" for folder in folders]
            elif "memory" in controllers.split(","):
                files += [root / "memory" / folder / "memory.limit_in_bytes" for folder in folders]
    limits = []
    for file in files:
        # A group with no limit says "max".
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return limits


def spare_address_space() -> None:
    """glibc reserves 64 MiB of addresses for each of many threads, which would use up a limit such as `ulimit -v`."""
    if _address_space_limit() and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(M_ARENA_MAX, 1)
        os.environ.setdefault("MALLOC_ARENA_MAX", "1")


def _address_space_limit() -> int | None:
    if sys.platform != "linux":
        return None
    limits = {psutil.Process().rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA)}
    return min(limits - {psutil.RLIM_INFINITY}, default=None)
