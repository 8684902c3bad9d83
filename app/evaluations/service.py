"""Keeping an external test with its version."""

from curvewise.app.database.connections import Database
from curvewise.app.evaluations.storage import add_evaluation
from curvewise.app.models.cache import Served
from curvewise.app.models.storage import load_training_curves
from curvewise.app.predictions.service import Received, check_answer_size
from curvewise.reporting.evaluation import Evaluation, external_test
from curvewise.reporting.options import EvaluationOptions


def keep_evaluation(database: Database, served: Served, sent: Received[EvaluationOptions]) -> Evaluation:
    check_answer_size(served, sent.curves)
    with database.read() as connection:
        training = load_training_curves(connection, served.name, served.version)
    result = external_test(served.model, sent.curves, sent.options, sent.warnings, training, sent.sha256)
    result |= {
        "model": served.name,
        "version": served.version,
        "filename": sent.filename or None,
        "sha256": sent.sha256,
    }
    with database.write() as connection:
        return add_evaluation(connection, served.name, served.version, result)
