"""What a request says that it will cost, so that `http/admission.py` can decide where it runs.

The size of its body is known from the start. Code that is about to do more than that size suggests, such as loading
stored curves, calls `need`. If the request was not admitted for that much, it is stopped and started again with more.
"""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from curvewise.engine import InputError

MEMORY_PER_BYTE = 5
"""Curves are held several times over while they are read: as sent, as text, as numbers, and as stored."""
MEMORY_PER_CURVE = 400
"""What Python's objects add to each curve. With short curves it is most of the memory."""


class Cost(NamedTuple):
    """The least memory that some work takes, and a rough guess at its time."""

    n_bytes: float = 0
    seconds: float = 0

    def is_within(self, other: "Cost") -> bool:
        return self.n_bytes <= other.n_bytes and self.seconds <= other.seconds


UNLIMITED = Cost(math.inf, math.inf)


class Overrun(Exception):
    """The request needs more than it was admitted for. It has stored nothing and answered nothing."""

    def __init__(self, cost: Cost) -> None:
        self.cost = cost


@dataclass(slots=True)
class Allowance:
    """What a request may cost where it now runs. `budget` is the memory that all requests may hold together."""

    cost: Cost
    budget: int


allowance: ContextVar[Allowance] = ContextVar("allowance")


def need(n_bytes: float = 0, seconds: float = 0) -> None:
    """Call this before the work, from any thread of the request. Outside a request it does nothing."""
    if (granted := allowance.get(None)) is None:
        return
    if n_bytes > granted.budget:
        raise never_fits(granted.budget)
    if not (cost := Cost(n_bytes, seconds)).is_within(granted.cost):
        raise Overrun(cost)


def need_to_read(files: list[bytes], max_bytes: int) -> None:
    """A small archive may hold a great deal. Its reader refuses it if that passes `max_bytes`."""
    need(MEMORY_PER_BYTE * min(sum(map(_unpacked_size, files)), max_bytes))


def forbid_restart() -> None:
    """Once a request has stored or answered something, starting it again would do that twice."""
    if (granted := allowance.get(None)) is not None:
        granted.cost = UNLIMITED


def in_server(scope: Mapping[str, Any], function: Callable[..., None], *arguments: Any) -> None:
    """Call `function(app.state, *arguments)` in the server's own process, wherever the request runs."""
    if relay := scope.get("relay"):
        relay(function, arguments)
    else:
        function(scope["app"].state, *arguments)


def never_fits(budget: int) -> InputError:
    detail = (
        f"This request needs more memory than the server can give it, which is at most {budget / 2**20:,.0f} MiB. "
        "Send less at a time, or give the server more memory and raise CURVEWISE_MAX_WORK_BYTES."
    )
    return InputError("too_large", detail)


def _unpacked_size(file: bytes) -> int:
    """As the file itself states it. A gzip file ends with that number."""
    if file.startswith(b"\x1f\x8b"):
        return max(len(file), int.from_bytes(file[-4:], "little"))
    if file.startswith(b"PK"):
        # Whatever is wrong with a damaged archive is for its reader to say.
        with suppress(Exception):
            return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(file)).infolist())
    return len(file)
