"""Keeping scores as a record. It must not pass for an external test if the model was trained on its curves."""

from typing import Any

from curvewise.app.database.connections import Database
from curvewise.app.evaluations.storage import add_evaluation
from curvewise.app.models.cache import Served
from curvewise.app.models.training_data import load_training_curves
from curvewise.engine import CurveSet
from curvewise.reporting.evaluation import SEEN_IN_TRAINING, Evaluation, Scores, find_mistakes, find_seen
from curvewise.reporting.options import EvaluationOptions


def keep_evaluation(
    database: Database,
    served: Served,
    curves: CurveSet,
    scores: Scores,
    options: EvaluationOptions,
    filename: str | None = None,
    sha256: str | None = None,
) -> Evaluation:
    with database.read() as connection:
        training = load_training_curves(connection, served.name, served.version)
    result: dict[str, Any] = scores.model_dump(mode="json", by_alias=True) | {
        "filename": filename or None,
        "sha256": sha256,
        "options": options.model_dump(mode="json", include=set(EvaluationOptions.model_fields)),
        "mistakes": find_mistakes(served.model, curves, options),
    }
    if seen := find_seen(served.model, training, curves, sha256):
        detail = (
            f"The model was trained on {seen}, so the scores flatter it. "
            "An external test needs curves that it has never seen."
        )
        result["warnings"].append({"code": SEEN_IN_TRAINING, "detail": detail})
    with database.write() as connection:
        return add_evaluation(connection, served.name, served.version, result)
