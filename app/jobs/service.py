"""Accepting a job, to train a model or to retrain one. Whatever can be checked is checked before it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from curvewise.app.config import Config
from curvewise.app.database.connections import Database, take_turn
from curvewise.app.database.curve_store import StoredCurves, keep_curves
from curvewise.app.database.tables import UNFINISHED, job_inputs, jobs
from curvewise.app.datasets.labels import classes_of, find_class, trimmed
from curvewise.app.datasets.revision_requests import SentRevision
from curvewise.app.datasets.schemas import Origin, Revision
from curvewise.app.datasets.service import KeptCurves, Revised, revise
from curvewise.app.datasets.storage import open_dataset, origin_of
from curvewise.app.datasets.upload import Upload
from curvewise.app.http.errors import Problem
from curvewise.app.http.idempotency import Idempotency
from curvewise.app.http.keys import caller
from curvewise.app.jobs.schemas import Job, JobRequest, RetrainingRequest
from curvewise.app.jobs.storage import to_job
from curvewise.app.models.storage import TrainingData, open_training_data, read_classes, version_numbers
from curvewise.app.runs.references import referenced_curves
from curvewise.engine import CurveSet, Notice, Settings, check_training, find_cuts
from curvewise.readers import parse_json, quote, to_curve_set, validate

RETRY_SECONDS = 10


@dataclass(frozen=True)
class Order:
    """What a job is to train, and from what. With `move_pin`, the new version serves even if another is pinned."""

    name: str
    settings: Settings
    curves: StoredCurves
    origin: Origin
    serve: bool
    base_version: int | None = None
    warnings: Sequence[Notice] = ()
    move_pin: bool = False


def submit_json(database: Database, config: Config, text: bytes, key: str | None) -> Job:
    request = validate(JobRequest, body := parse_json(text))
    if request.data is not None and request.dataset is None:
        source: CurveSet | str = to_curve_set(request.data, "data")
    elif request.dataset is not None and request.data is None:
        source = request.dataset
    else:
        raise Problem.at("/data", "Send either `data`, the labelled curves, or `dataset`, the id of uploaded ones.")
    name, settings, serve = request.name, request.settings(), request.serve
    idempotency = Idempotency.of(key, body) if key else None
    del request, body  # They hold a second copy of the curves.
    return submit(database, config, name, settings, source, idempotency, serve)


def submit(
    database: Database,
    config: Config,
    name: str,
    settings: Settings,
    source: CurveSet | str,
    idempotency: Idempotency | None = None,
    serve: bool = True,
    move_pin: bool = False,
) -> Job:
    """Queue a fit of curves, or of the dataset with that id, which may then be deleted."""
    with database.read() as connection:
        if earlier := find_repeat(connection, idempotency):
            return earlier
        if isinstance(source, str):
            stored, origin = open_dataset(connection, source)
    if isinstance(source, str):
        check_training(stored.decode(), settings)
    else:
        check_training(source, settings)
        stored = StoredCurves.of(source)
        origin = Origin(sha256=stored.digest)
    with database.write() as connection:
        order = Order(name, settings, stored, origin, serve, move_pin=move_pin)
        job = enqueue(connection, config, order, idempotency)
    database.job_queued.set()
    return job


def enqueue(connection: sa.Connection, config: Config, order: Order, idempotency: Idempotency | None) -> Job:
    """Store a job that has been checked, unless it repeats an earlier one."""
    take_turn(connection, "queue")
    if earlier := find_repeat(connection, idempotency):
        return earlier
    _check_room(connection, config.max_queued_jobs)
    facts = {"by": caller.get(), "base_version": order.base_version, "warnings": list(map(vars, order.warnings))}
    adding = jobs.insert().values(name=order.name, **facts, **(vars(idempotency) if idempotency else {}))
    job = to_job(connection.execute(adding.returning(jobs)).one())
    inputs = {
        "settings": order.settings.model_dump(mode="json", exclude_unset=True),
        "curves_digest": keep_curves(connection, order.curves),
        "origin": order.origin.model_dump(mode="json"),
        "serve": order.serve,
        "move_pin": order.move_pin,
    }
    connection.execute(job_inputs.insert().values(job_id=job.id, **inputs))
    return job


def find_repeat(connection: sa.Connection, idempotency: Idempotency | None) -> Job | None:
    if idempotency is None:
        return None
    row = connection.execute(jobs.select().where(jobs.c.key_digest == idempotency.key_digest)).first()
    if row is not None and row.body_digest != idempotency.body_digest:
        detail = f"This Idempotency-Key was used for job {row.id}, with another body. Use a new key for a new job."
        raise Problem("idempotency_mismatch", detail)
    return None if row is None else to_job(row)


def _check_room(connection: sa.Connection, limit: int) -> None:
    if connection.execute(sa.select(sa.func.count()).where(jobs.c.status == "queued")).scalar_one() >= limit:
        detail = f"The queue is at its limit of {limit} jobs. Try again in {RETRY_SECONDS} s, or cancel some."
        raise Problem("queue_full", detail, headers={"Retry-After": str(RETRY_SECONDS)})


def retrain_as_sent(
    database: Database,
    config: Config,
    name: str,
    version: int | None,
    sent: SentRevision[RetrainingRequest],
    key: str | None,
) -> Job:
    request = sent.changes
    idempotency = Idempotency.of(key, [name, version, sent.body]) if key else None
    return retrain(database, config, name, version, request, request.serve, sent.added, idempotency, request.references)


def retrain(
    database: Database,
    config: Config,
    name: str,
    version: int | None,
    revision: Revision,
    serve: bool = True,
    added: Upload | None = None,
    idempotency: Idempotency | None = None,
    references: bool = False,
    move_pin: bool = False,
) -> Job:
    """The revision is stored as a dataset in the transaction that queues the job, so a refusal leaves neither."""
    with database.read() as connection:
        if earlier := find_repeat(connection, idempotency):
            return earlier
        data = open_training_data(connection, name, version)
        parent = data.curves.decode()
        kept = _new_references(connection, name, parent, data) if references else []
    revised = revise(database, parent, data.origin, revision, added, kept)
    settings = _follow_limits(_follow_classes(data.settings, parent, revised), parent, revision)
    check_training(revised.curves, settings)
    with database.write() as connection:
        take_turn(connection, "queue")
        if earlier := find_repeat(connection, idempotency):
            return earlier
        origin = origin_of(revised.save(connection))
        warnings = _newer_versions(connection, name, data.version)
        if references and not kept:
            warnings.append(Notice("no_new_references", "No kept curve with a reference was left to add."))
        order = Order(name, settings, revised.stored, origin, serve, data.version, warnings, move_pin)
        job = enqueue(connection, config, order, idempotency)
    database.job_queued.set()
    return job


def _new_references(connection: sa.Connection, name: str, parent: CurveSet, data: TrainingData) -> list[KeptCurves]:
    taken: dict[str, set[int]] = {}
    for step in data.origin.history:
        for run, places in step.referenced.items():
            taken.setdefault(run, set()).update(places)
    only = read_classes(connection, name, data.version)[0] if data.settings.family == "one_class" else None
    return list(referenced_curves(connection, name, parent, taken, only))


def _newer_versions(connection: sa.Connection, name: str, base: int) -> list[Notice]:
    """Retraining twice from one version would otherwise drop the first corrections in silence."""
    unfinished = sa.select(jobs.c.id).where(jobs.c.name == name, jobs.c.status.in_(UNFINISHED))
    if connection.execute(unfinished).first():
        newer = "a newer version is being trained. To keep that one's changes, wait for it and retrain from it."
    elif (newest := version_numbers(connection, name)[-1:]) > [base]:
        newer = f"version {newest[0]} is newer. To keep that one's changes, retrain from version {newest[0]}."
    else:
        return []
    return [Notice("newer_version", f"This starts from version {base}, but {newer}")]


def _follow_limits(settings: Settings, parent: CurveSet, request: Revision) -> Settings:
    """The limits stay unless they are moved, even if they were the thirds. Names stay while their number fits."""
    cuts, names = (request.cuts, request.classes) if isinstance(request, RetrainingRequest) else (None, None)
    if parent.measured is None:
        if cuts is not None or names is not None:
            raise Problem.at("/cuts" if cuts else "/classes", "This model learnt from labels, so it has no limits.")
        return settings
    before = list(find_cuts(parent.measured, settings.cuts))
    if names is None and len(cuts or before) == len(before):
        names = settings.classes
    return settings.model_copy(update={"cuts": cuts or before, "classes": names or None})


def _follow_classes(settings: Settings, parent: CurveSet, revised: Revised) -> Settings:
    """Classes that were listed keep their order. They follow renaming, and one that the revision empties is dropped."""
    if settings.classes is None or parent.measured is not None:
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
