"""Evaluations in the database. They outlive their version."""

from typing import Any

import sqlalchemy as sa

from curvewise.app.database.tables import evaluations, is_id, models
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.app.models.events import add_event
from curvewise.app.models.storage import find_version, require_name, serving_version
from curvewise.readers import quote
from curvewise.reporting.evaluation import Evaluation


def add_evaluation(connection: sa.Connection, name: str, version: int, result: dict[str, Any]) -> Evaluation:
    adding = evaluations.insert().values(name=name, version=version, result=result)
    evaluation = _as_evaluation(connection.execute(adding.returning(evaluations)).one())
    add_event(connection, name, "evaluated", version, _called(evaluation))
    return evaluation


def list_evaluations(connection: sa.Connection, name: str, version: int | None, paging: Paging) -> Page[Evaluation]:
    """By default those of the serving version, or of all versions if the model has been deleted."""
    serving = serving_version(connection, name)
    query = evaluations.select().where(evaluations.c.name == name)
    if chosen := version or serving:
        query = query.where(evaluations.c.version == chosen)
        if chosen > connection.execute(sa.select(models.c.last_version).where(models.c.name == name)).scalar_one():
            find_version(connection, name, chosen)  # Refuses a number that was never given out.
    return paginate(connection, query, evaluations.c.serial, paging, _as_evaluation)


def read_evaluation(connection: sa.Connection, name: str, id: str) -> Evaluation:
    """Of any version of the model."""
    require_name(connection, name)
    query = evaluations.select().where(evaluations.c.name == name, evaluations.c.id == id)
    if is_id(id) and (row := connection.execute(query).first()):
        return _as_evaluation(row)
    detail = f"Model {name!r} has no evaluation {quote(id)}. GET /v1/models/{name}/evaluations lists a version's."
    raise Problem("not_found", detail)


def delete_evaluation(connection: sa.Connection, name: str, id: str) -> None:
    evaluation = read_evaluation(connection, name, id)
    if connection.execute(evaluations.delete().where(evaluations.c.id == id)).rowcount:
        add_event(connection, name, "evaluation_deleted", evaluation.version, _called(evaluation))


def _called(evaluation: Evaluation) -> str:
    return f"Test {evaluation.id}, of {evaluation.filename or 'curves sent as JSON'}: {evaluation.outcome}."


def _as_evaluation(row: Any) -> Evaluation:
    return Evaluation.model_validate(row.result | {"id": row.id, "created_at": row.created_at})
