"""Evaluations in the database. They are deleted with their version."""

from typing import Any

import sqlalchemy as sa

from curvewise.app.database.connections import take_turn
from curvewise.app.database.tables import evaluations, is_id, versions
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.app.models.storage import find_version
from curvewise.readers import quote
from curvewise.reporting.evaluation import Evaluation


def add_evaluation(connection: sa.Connection, name: str, version: int, result: dict[str, Any]) -> Evaluation:
    # The version may have been deleted while it was being evaluated.
    take_turn(connection, f"model {name}")
    adding = evaluations.insert().values(version_id=find_version(connection, name, version).id, result=result)
    return _as_evaluation(connection.execute(adding.returning(evaluations)).one())


def list_evaluations(connection: sa.Connection, name: str, version: int | None, paging: Paging) -> Page[Evaluation]:
    query = evaluations.select().where(evaluations.c.version_id == find_version(connection, name, version).id)
    return paginate(connection, query, evaluations.c.serial, paging, _as_evaluation)


def read_evaluation(connection: sa.Connection, name: str, id: str) -> Evaluation:
    """Of any version of the model."""
    find_version(connection, name, None)
    query = sa.select(evaluations).join_from(evaluations, versions).where(versions.c.name == name)
    if is_id(id) and (row := connection.execute(query.where(evaluations.c.id == id)).first()):
        return _as_evaluation(row)
    detail = f"Model {name!r} has no evaluation {quote(id)}. GET /v1/models/{name}/evaluations lists a version's."
    raise Problem("not_found", detail)


def delete_evaluation(connection: sa.Connection, name: str, id: str) -> None:
    read_evaluation(connection, name, id)
    connection.execute(evaluations.delete().where(evaluations.c.id == id))


def _as_evaluation(row: Any) -> Evaluation:
    return Evaluation.model_validate(row.result | {"id": row.id, "created_at": row.created_at})
