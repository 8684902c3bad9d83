"""Micro-batching: single curves that reach a busy server together share one pass through the model.

Nothing waits for company: a batch holds only the requests that the event loop had already read.
"""

import asyncio
from contextlib import suppress
from typing import Any, TypeAlias

from curvewise.app.models.cache import Served
from curvewise.engine import CurveSet, InputError, Prediction, predict_each
from curvewise.reporting.options import PredictionOptions

MAX_BATCH_SIZE = 32
"""So that one pass does not keep the event loop for long."""

MicroBatch: TypeAlias = list[tuple[CurveSet, "asyncio.Future[Prediction | None]"]]


async def predict_in_micro_batch(served: Served, curves: CurveSet, options: PredictionOptions) -> Prediction | None:
    """None if this request is to be answered on its own."""
    if len(curves) > 1 or curves.groups or options.explain or options.class_prior is not None:
        return None
    loop, key = asyncio.get_running_loop(), (options.level, options.intervals, options.rule, options.sets)
    if key not in served.micro_batches:
        served.micro_batches[key] = []
        loop.call_soon(_answer, served, key)
    if len(served.micro_batches[key]) == MAX_BATCH_SIZE:
        return None
    served.micro_batches[key].append((curves, future := loop.create_future()))
    return await future


def _answer(served: Served, key: Any) -> None:
    batch: MicroBatch = served.micro_batches.pop(key)
    predictions: list[Any] = [None] * len(batch)
    try:
        # A refusal belongs to one request, which meets it again on its own.
        with suppress(InputError):
            if len(batch) > 1:
                predictions = predict_each(served.model, [curves for curves, _ in batch], *key)
    finally:
        for (_, future), prediction in zip(batch, predictions, strict=True):
            if not future.cancelled():
                future.set_result(prediction)
