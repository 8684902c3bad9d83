"""Lists, newest first, a page at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import sqlalchemy as sa
from fastapi import Depends, Query
from pydantic import ConfigDict

from curvewise.readers import ResponseSchema

T = TypeVar("T")


class Page(ResponseSchema, Generic[T]):
    """Part of a list, newest first."""

    # Pydantic does not pass a generic model's docstring on to `Page[Job]`.
    model_config = ConfigDict(json_schema_extra={"description": __doc__})

    items: list[T]
    """The entries on this page."""
    next: str | None
    """The `cursor` of the next page, or null on the last."""


@dataclass(frozen=True)
class Paging:
    limit: Annotated[int, Query(ge=1, le=1000, description="The most entries to return.")] = 100
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description="`next` of the page before.")] = None


PagingQuery = Annotated[Paging, Depends()]


def paginate(
    connection: sa.Connection, query: sa.Select, serial: sa.Column[int], paging: Paging, read: Callable[[Any], T]
) -> Page[T]:
    """One page of `query`, each row passed through `read`. Rows added or removed meanwhile shift nothing."""
    query = query.add_columns(serial.label("position")).order_by(serial.desc()).limit(paging.limit + 1)
    if paging.cursor is not None:
        query = query.where(serial < int(paging.cursor))
    rows = connection.execute(query).all()
    shown = rows[: paging.limit]
    return Page(items=[read(row) for row in shown], next=str(shown[-1].position) if len(rows) > len(shown) else None)
