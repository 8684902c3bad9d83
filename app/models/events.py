"""Who did what to a model. An event is written in the transaction that makes its change, and is never altered."""

from datetime import datetime
from typing import Literal, TypeAlias

import sqlalchemy as sa

from curvewise.app.database.tables import events
from curvewise.app.http.keys import caller
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.readers import ResponseSchema

Action: TypeAlias = Literal[
    "trained",
    "imported",
    "pinned",
    "unpinned",
    "evaluated",
    "referenced",
    "deleted",
    "run_deleted",
    "evaluation_deleted",
]


class Event(ResponseSchema):
    """One change to a model."""

    created_at: datetime
    """When it was made."""
    by: str | None
    """The name of the key that asked for it. Null if no named key did."""
    action: Action
    """What was done."""
    version: int | None
    """The version concerned. Null if it was all of them, or none in particular."""
    detail: str | None
    """What else there is to say, such as which run was deleted."""


def add_event(
    connection: sa.Connection,
    name: str,
    action: Action,
    version: int | None,
    detail: str | None = None,
    by: str | None = None,
) -> None:
    """It is `by` the key of the present request, unless a worker names the one that asked for its job."""
    event = {"name": name, "action": action, "version": version, "detail": detail, "by": by or caller.get()}
    connection.execute(events.insert().values(event))


def list_events(connection: sa.Connection, name: str, paging: Paging) -> Page[Event]:
    query = events.select().where(events.c.name == name)
    return paginate(connection, query, events.c.serial, paging, Event.model_validate)
