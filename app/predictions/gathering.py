"""Single curves that reach a busy server together share one pass through the model, which is most of their cost.

Nothing waits for company: a gathering holds only the requests that the event loop had already read.
"""

import asyncio
from contextlib import suppress
from typing import Any, TypeAlias

from curvewise.app.models.cache import Served
from curvewise.engine import CurveSet, InputError, Prediction, predict_each
from curvewise.reporting.options import PredictionOptions

MOST_TOGETHER = 32
"""So that one pass does not keep the event loop for long."""

Gathering: TypeAlias = list[tuple[CurveSet, "asyncio.Future[Prediction | None]"]]


async def predict_with_others(served: Served, curves: CurveSet, options: PredictionOptions) -> Prediction | None:
    """None if this request is to be answered on its own."""
    if len(curves) > 1 or curves.groups or options.explain or options.class_prior is not None:
        return None
    loop, key = asyncio.get_running_loop(), (options.level, options.intervals, options.rule, options.sets)
    if key not in served.gatherings:
        served.gatherings[key] = []
        loop.call_soon(_answer, served, key)
    if len(served.gatherings[key]) == MOST_TOGETHER:
        return None
    served.gatherings[key].append((curves, future := loop.create_future()))
    return await future


def _answer(served: Served, key: Any) -> None:
    gathering: Gathering = served.gatherings.pop(key)
    predictions: list[Any] = [None] * len(gathering)
    try:
        # A refusal belongs to one request, which meets it again on its own.
        with suppress(InputError):
            if len(gathering) > 1:
                predictions = predict_each(served.model, [curves for curves, _ in gathering], *key)
    finally:
        for (_, future), prediction in zip(gathering, predictions, strict=True):
            if not future.cancelled():
                future.set_result(prediction)
