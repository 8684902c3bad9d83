"""What a model's answers leave behind: counts at /metrics, and its version in the request's line of the log."""

from collections import Counter

from fastapi import Request

from curvewise.app.models.cache import Served
from curvewise.engine import Prediction


def note_version(request: Request, served: Served) -> None:
    request.scope["logged"] = {"model": served.name, "version": served.version}


def record_answers(request: Request, served: Served, prediction: Prediction) -> None:
    """May be called from any thread."""
    note_version(request, served)
    metrics = request.app.state.metrics
    answers = zip(prediction.verdicts, prediction.labels.tolist(), strict=True)
    for (verdict, label), n_curves in Counter(answers).items():
        metrics.count_predictions(served.name, served.version, verdict, served.model.class_keys[label], n_curves)
