"""/v1/models/{name}/predict and /evaluate."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.http import examples
from curvewise.app.http.dependencies import ALSO_CSV, prefers_csv
from curvewise.app.http.streaming import streamed
from curvewise.app.predictions.answers import csv_answer, json_answer
from curvewise.app.predictions.service import (
    answer_soon,
    check_answer_size,
    documented,
    receive,
    record_answers,
    served_model,
)
from curvewise.engine import Prediction
from curvewise.reporting.evaluation import Scores, evaluation_json
from curvewise.reporting.options import EvaluationOptions, EvaluationRequest, PredictionOptions, PredictionRequest
from curvewise.reporting.predictions import Predictions

router = APIRouter(prefix="/v1/models", tags=["Prediction"])


@router.post(
    "/{name}/predict",
    summary="Classify curves",
    response_model=Predictions,
    responses=ALSO_CSV,
    openapi_extra=documented(PredictionRequest, PredictionOptions, examples.NEW),
)
async def predict(request: Request) -> Response:
    """A verdict and class probabilities for each curve, from JSON or a file. Answers in CSV for `Accept: text/csv`."""
    served = await served_model(request)
    received = await receive(request, served, PredictionRequest, PredictionOptions)

    def as_json(prediction: Prediction) -> Response:
        record_answers(request, served, prediction)
        return streamed(json_answer(served, received.curves, prediction, received.warnings), "application/json")

    def as_csv(prediction: Prediction) -> Response:
        record_answers(request, served, prediction)
        codes = ", ".join(dict.fromkeys(warning.code for warning in (*received.warnings, *prediction.warnings)))
        headers = {"Curvewise-Version": str(served.version)} | ({"Curvewise-Warnings": codes} if codes else {})
        return streamed(csv_answer(served, received.curves, prediction), "text/csv", headers)

    return await answer_soon(served, received.curves, received.options, as_csv if prefers_csv(request) else as_json)


@router.post(
    "/{name}/evaluate",
    summary="Score a model on labelled curves",
    openapi_extra=documented(EvaluationRequest, EvaluationOptions, examples.LABELLED),
)
async def evaluate_model(request: Request) -> Scores:
    """Use curves that the model was not trained on: its own training curves flatter it."""
    served = await served_model(request)
    sent = await receive(request, served, EvaluationRequest, EvaluationOptions)
    check_answer_size(served, sent.curves)
    scores = await run_in_threadpool(evaluation_json, served.model, sent.curves, sent.options, sent.warnings)
    return Scores.model_validate(scores | {"model": served.name, "version": served.version})
