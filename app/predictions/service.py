"""From a request to its prediction.

The model, curves and options are read here and not by FastAPI, which is several times slower. The engine runs in a
thread, unless it is known to be quicker than getting one.
"""

import hashlib
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import orjson
from fastapi import Request
from starlette.concurrency import run_in_threadpool

from curvewise.app.datasets.upload import Upload, form_schema, is_form, read_upload
from curvewise.app.http import examples
from curvewise.app.http.errors import Problem
from curvewise.app.http.openapi import path_parameter, request_body
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import ABOUT_NAME, ABOUT_VERSION
from curvewise.app.models.schemas import MAX_VERSION, read_version
from curvewise.app.predictions.micro_batching import predict_in_micro_batch
from curvewise.app.workload import MEMORY_PER_CURVE, in_server, need
from curvewise.engine import CurveSet, GridCurves, Notice, Prediction, predict
from curvewise.readers import parse_json, quote, to_curve_set, validate
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest, PredictionOptions

Options = TypeVar("Options", bound=EvaluationOptions)

PARAMETERS = [
    path_parameter("name", ABOUT_NAME, examples.NAME),
    {
        "name": "version",
        "in": "query",
        "description": ABOUT_VERSION,
        "schema": {"type": "integer", "minimum": 1, "maximum": MAX_VERSION},
    },
]
T = TypeVar("T")

MAX_PROBABILITIES = 4_000_000
"""Curves × classes in one answer."""
NUMBER_BYTES = 16
CURVE_SECONDS, VALUE_SECONDS, SLOW_CURVE_SECONDS = 2e-4, 3e-7, 0.1
"""Rough costs under `auto`, which only decide where a request runs. A slow curve is partly known, or is explained."""
INLINE_BYTES = 64_000
INLINE_SECONDS = 0.002

# A busy machine does not inflate a thread's own time, but Windows counts it only in steps of 16 ms.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


@dataclass(frozen=True)
class Received(Generic[Options]):
    """The other fields are those of a file, if the curves came in one. `reading` says how it was read."""

    curves: CurveSet
    options: Options
    warnings: tuple[Notice, ...] = ()
    filename: str | None = None
    sha256: str | None = None
    reading: str | None = None

    @classmethod
    def of(cls, upload: Upload, options: Options) -> "Received[Options]":
        source = upload.filename, upload.sha256, upload.interpretation.summary
        return cls(upload.curves, options, upload.warnings, *source)


def documented(schema: Any, options: type[EvaluationOptions], example: Any) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its request here."""
    fields = options.model_json_schema()["properties"]
    fields["class_prior"] = {"type": "string", "description": fields["class_prior"]["description"]}
    fields["batches"] = {
        "type": "string",
        "description": "The batch of all the curves, or a list in JSON of each one's.",
    }
    return {"parameters": PARAMETERS} | request_body(schema, example, form_schema(fields))


async def served_model(request: Request) -> Served:
    version = None
    if request.scope["query_string"]:
        for field, text in request.query_params.items():
            if field != "version":
                raise Problem.at(field, f"{quote(field)} belongs in the body, if anywhere. The query takes `version`.")
            version = read_version(text)
            if version is None:
                raise Problem.at(field, f"`version` must be a whole number from 1 to {MAX_VERSION}.")
    served = await request.app.state.models.get(request.path_params["name"], version)
    note_version(request, served)
    return served


async def receive(request: Request, served: Served, body: type[Any], options: type[Options]) -> Received[Options]:
    if is_form(request):
        labelled = body is EvaluationRequest
        upload = await read_upload(request, model=served.model, extra=options.model_fields, labelled=labelled)
        given = validate(options, _typed(upload.fields))
        return Received.of(upload, given)
    return await parse_soon(partial(_parse, body), await request.body())


async def receive_to_keep(
    request: Request, served: Served, body: type[Any], options: type[Options]
) -> Received[Options]:
    """As `receive`, with a checksum for JSON too."""
    sent = await receive(request, served, body, options)
    if is_form(request):
        return sent
    return replace(sent, sha256=await parse_soon(lambda text: hashlib.sha256(text).hexdigest(), await request.body()))


def _parse(schema: type[EvaluationRequest], text: bytes) -> Received[Any]:
    body = validate(schema, parse_json(text))
    return Received(to_curve_set(body), body)


def _typed(fields: Mapping[str, str]) -> dict[str, Any]:
    """A form's fields are all text, so numbers, booleans and objects are read as JSON would have them."""
    typed: dict[str, Any] = dict(fields)
    for name, text in fields.items():
        with suppress(ValueError):
            if text.lower() in ("true", "false"):
                typed[name] = text.lower() == "true"
            else:
                typed[name] = orjson.loads(text) if text.lstrip().startswith("{") else float(text)
    return typed


async def parse_soon(parse: Callable[[bytes], T], body: bytes) -> T:
    return parse(body) if len(body) <= INLINE_BYTES else await run_in_threadpool(parse, body)


async def answer_soon(
    served: Served, curves: CurveSet, options: PredictionOptions, render: Callable[[Prediction], T]
) -> T:
    """Predict and `render`. The first request of each kind goes to a thread, since it may have code to compile."""
    check_answer_size(served, curves, options.explain)
    kind = (options.intervals, options.rule, options.explain, _is_plain(curves))

    def answer() -> T:
        started = clock()
        rendered = render(predict(served.model, curves, **options.arguments))
        served.costs[kind] = (clock() - started) / len(curves)
        return rendered

    if kind[-1] and served.costs.get(kind, math.inf) * len(curves) <= INLINE_SECONDS:
        shared = await predict_in_micro_batch(served, curves, options)
        return answer() if shared is None else render(shared)
    return await run_in_threadpool(answer)


def check_answer_size(served: Served, curves: CurveSet, explain: bool = False) -> None:
    """Refuse an answer that is past the limit, and ask for room for any other."""
    if (count := len(curves) * len(served.model.classes)) > MAX_PROBABILITIES:
        detail = f"Curves × classes is {count:,}, and the limit is {MAX_PROBABILITIES:,}. Send them in several parts."
        raise Problem("limit_exceeded", detail)
    n_points = sum(len(channel.sent_grid) for channel in served.model.preparation.channels)
    n_values, is_slow = len(curves) * n_points, explain or _count_whole_points(curves) < n_points
    seconds = len(curves) * (SLOW_CURVE_SECONDS if is_slow else CURVE_SECONDS) + n_values * VALUE_SECONDS
    need(len(curves) * MEMORY_PER_CURVE + (count + n_values) * NUMBER_BYTES, seconds)


def _count_whole_points(curves: CurveSet) -> int:
    """Of one curve, in the channels that lie on a grid and have no gaps."""
    grids = (channel.values for channel in curves.channels.values() if isinstance(channel, GridCurves))
    return sum(values.shape[1] for values in grids if not math.isnan(values.sum()))


def _is_plain(curves: CurveSet) -> bool:
    """Whether they are few, on a grid and without gaps, so that one request's time foretells the next's."""
    return all(
        isinstance(channel, GridCurves)
        and channel.values.nbytes <= INLINE_BYTES
        and not math.isnan(channel.values.sum())
        for channel in curves.channels.values()
    )


def note_version(request: Request, served: Served) -> None:
    request.scope["logged"] = {"model": served.name, "version": served.version}


def record_answers(request: Request, served: Served, prediction: Prediction) -> None:
    """May be called from any thread."""
    note_version(request, served)
    labels = map(served.model.class_keys.__getitem__, prediction.labels.tolist())
    counts = Counter(zip(prediction.verdicts, labels, strict=True))
    in_server(request.scope, _count_answers, served.name, served.version, counts)


def _count_answers(state: Any, name: str, version: int, counts: Counter[tuple[str, str]]) -> None:
    for (verdict, label), n_curves in counts.items():
        state.metrics.count_predictions(name, version, verdict, label, n_curves)
