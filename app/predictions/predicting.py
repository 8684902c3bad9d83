"""Running the engine for a request, in a thread unless it is known to be quicker than getting one."""

import math
import sys
import time
from collections.abc import Callable
from typing import TypeVar

from starlette.concurrency import run_in_threadpool

from curvewise.app.http.errors import Problem
from curvewise.app.models.cache import Served
from curvewise.app.predictions.gathering import predict_with_others
from curvewise.engine import CurveSet, GridCurves, Prediction, predict
from curvewise.reporting.options import PredictionOptions

T = TypeVar("T")

MAX_PROBABILITIES = 4_000_000
"""Curves × classes in one answer."""
INLINE_BYTES = 64_000
INLINE_SECONDS = 0.002

# A busy machine does not inflate a thread's own time, but Windows counts it only in steps of 16 ms.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


async def parse_soon(parse: Callable[[bytes], T], body: bytes) -> T:
    return parse(body) if len(body) <= INLINE_BYTES else await run_in_threadpool(parse, body)


async def answer_soon(
    served: Served, curves: CurveSet, options: PredictionOptions, render: Callable[[Prediction], T]
) -> T:
    """Predict and `render`. The first request of each kind goes to a thread, since it may have code to compile."""
    check_answer_size(served, curves)
    kind = (options.intervals, options.rule, options.explain, _is_plain(curves))

    def answer() -> T:
        started = clock()
        rendered = render(predict(served.model, curves, **options.arguments))
        served.costs[kind] = (clock() - started) / len(curves)
        return rendered

    if kind[-1] and served.costs.get(kind, math.inf) * len(curves) <= INLINE_SECONDS:
        shared = await predict_with_others(served, curves, options)
        return answer() if shared is None else render(shared)
    return await run_in_threadpool(answer)


def check_answer_size(served: Served, curves: CurveSet) -> None:
    if (count := len(curves) * len(served.model.classes)) > MAX_PROBABILITIES:
        detail = f"Curves × classes is {count:,}, and the limit is {MAX_PROBABILITIES:,}. Send them in several parts."
        raise Problem("limit_exceeded", detail)


def _is_plain(curves: CurveSet) -> bool:
    """Whether they are few, on a grid and without gaps, so that one request's time foretells the next's."""
    return all(
        isinstance(channel, GridCurves)
        and channel.values.nbytes <= INLINE_BYTES
        and not math.isnan(channel.values.sum())
        for channel in curves.channels.values()
    )
