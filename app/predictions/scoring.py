"""Scoring a model on the labelled curves of a request."""

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from curvewise.app.models.cache import Served
from curvewise.app.models.watching import note_version
from curvewise.app.predictions.predicting import check_answer_size
from curvewise.app.predictions.receiving import Received, receive
from curvewise.engine import evaluate
from curvewise.reporting.evaluation import Scores
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest
from curvewise.reporting.predictions import heading


async def score_request(request: Request, served: Served) -> tuple[Received[EvaluationOptions], Scores]:
    note_version(request, served)
    received = await receive(request, served, EvaluationRequest, EvaluationOptions)
    return received, await run_in_threadpool(score_curves, served, received)


def score_curves(served: Served, received: Received[EvaluationOptions]) -> Scores:
    check_answer_size(served, received.curves)
    scores = evaluate(served.model, received.curves, **received.options.arguments)
    about = heading(served.model, (*received.warnings, *scores.warnings))
    return Scores.model_validate(vars(scores) | about | {"model": served.name, "version": served.version})
