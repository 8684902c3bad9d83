"""Datasets in the database. The caller owns the transaction."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from curvewise.app.database.curve_codec import decode_curves, encode_curves
from curvewise.app.database.tables import datasets, is_id
from curvewise.app.datasets.schemas import Dataset, DatasetSummary
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.engine import CurveSet, InputError, Notice
from curvewise.readers import Interpretation, quote

_DESCRIBED = (datasets.c.id, datasets.c.created_at, datasets.c.summary)


def save_dataset(
    connection: sa.Connection,
    curves: CurveSet,
    interpretation: Interpretation,
    warnings: Sequence[Notice],
    filename: str | None = None,
) -> Dataset:
    summary = DatasetSummary.of(curves, interpretation, warnings, filename)
    values = {"summary": summary.model_dump(mode="json"), "curves": encode_curves(curves)}
    return _as_dataset(connection.execute(sa.insert(datasets).returning(*_DESCRIBED), values).one())


def list_datasets(connection: sa.Connection, paging: Paging) -> Page[Dataset]:
    return paginate(connection, sa.select(*_DESCRIBED), datasets.c.serial, paging, _as_dataset)


def read_dataset(connection: sa.Connection, id: str) -> Dataset:
    return _as_dataset(_one(connection, sa.select(*_DESCRIBED).where(datasets.c.id == id), id))


def load_curves(connection: sa.Connection, id: str) -> CurveSet:
    return decode_curves(_one(connection, sa.select(datasets.c.curves).where(datasets.c.id == id), id).curves)


def delete_dataset(connection: sa.Connection, id: str) -> None:
    _one(connection, sa.delete(datasets).where(datasets.c.id == id).returning(datasets.c.id), id)


def _one(connection: sa.Connection, statement: sa.Executable, id: str) -> Any:
    if is_id(id) and (row := connection.execute(statement).one_or_none()):
        return row
    raise InputError("not_found", f"There is no dataset {quote(id)}. GET /v1/datasets lists them.")


def _as_dataset(row: Any) -> Dataset:
    return Dataset(id=row.id, created_at=row.created_at, **row.summary)
