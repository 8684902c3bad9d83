"""The next version of a model, from the revised curves and the settings of an earlier one."""

from curvewise.app.config import Config
from curvewise.app.database.connections import Database, take_turn
from curvewise.app.datasets.labelling import classes_of, find_class, trimmed
from curvewise.app.datasets.revising import Revised, revise
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.storage import origin_of
from curvewise.app.datasets.upload import Upload
from curvewise.app.http.errors import Problem
from curvewise.app.jobs.schemas import Job, RetrainingRequest
from curvewise.app.jobs.submitting import Idempotency, Order, enqueue, find_repeat
from curvewise.app.models.training_data import open_training_data
from curvewise.engine import CurveSet, Settings, check_training
from curvewise.readers import parse_json, quote, validate


def retrain_json(
    database: Database, config: Config, name: str, version: int | None, text: bytes, key: str | None
) -> Job:
    request = validate(RetrainingRequest, body := parse_json(text))
    idempotency = Idempotency.of(key, [name, version, body]) if key else None
    return retrain(database, config, name, version, request, request.serve, idempotency=idempotency)


def retrain(
    database: Database,
    config: Config,
    name: str,
    version: int | None,
    revision: Revision,
    serve: bool = True,
    added: Upload | None = None,
    idempotency: Idempotency | None = None,
) -> Job:
    """The revision is stored as a dataset in the transaction that queues the job, so a refusal leaves neither."""
    with database.read() as connection:
        if earlier := find_repeat(connection, idempotency):
            return earlier
        data = open_training_data(connection, name, version)
    parent = data.curves.decode()
    revised = revise(database, parent, data.origin, revision, added)
    settings = _follow_classes(data.settings, parent, revised)
    check_training(revised.curves, settings)
    with database.write() as connection:
        take_turn(connection, "queue")
        if earlier := find_repeat(connection, idempotency):
            return earlier
        origin = origin_of(revised.save(connection))
        job = enqueue(connection, config, Order(name, settings, revised.stored, origin, serve), idempotency)
    database.job_queued.set()
    return job


def _follow_classes(settings: Settings, parent: CurveSet, revised: Revised) -> Settings:
    """Classes that were listed keep their order. They follow renaming, and one that the revision empties is dropped."""
    if settings.classes is None:
        return settings
    before, after = classes_of(map(trimmed, parent.labels or ())), revised.summary.classes
    renamed = revised.summary.history[-1].renamed
    listed = []
    for label in settings.classes:
        name = next((change.to for change in renamed if find_class(label, [change.label]) is not None), label)
        if find_class(name, after) is not None or find_class(label, before) is None:
            listed.append(name)
    listed = classes_of(listed)
    new = [label for label in after if find_class(label, listed) is None]
    if new and (settings.ordered or "ordered_probit" in (settings.family, *(settings.members or ()))):
        detail = (
            f"The model's classes are ordered, and {quote(new[0])} is not among them. Make the revision as a dataset, "
            "and train on that with `classes` in order."
        )
        raise Problem("order_required", detail)
    return settings.model_copy(update={"classes": [*listed, *new]})
