"""Datasets in the database. The caller owns the transaction."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from curvewise.app.database.curve_store import StoredCurves, fetch_curves, keep_curves, release_curves
from curvewise.app.database.tables import datasets, is_id
from curvewise.app.datasets.schemas import Dataset, DatasetSummary, Origin
from curvewise.app.datasets.upload import Upload
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.engine import CurveSet, InputError, Notice
from curvewise.readers import Interpretation, quote

_DESCRIBED = (datasets.c.id, datasets.c.created_at, datasets.c.summary)


def save_upload(connection: sa.Connection, upload: Upload) -> Dataset:
    return save_dataset(
        connection, upload.curves, upload.interpretation, upload.warnings, upload.filename, upload.sha256
    )


def save_dataset(
    connection: sa.Connection,
    curves: CurveSet,
    interpretation: Interpretation,
    warnings: Sequence[Notice],
    filename: str | None = None,
    sha256: str | None = None,
) -> Dataset:
    summary = DatasetSummary.of(curves, interpretation, warnings, filename, sha256=sha256)
    return add_dataset(connection, summary, StoredCurves.of(curves))


def add_dataset(connection: sa.Connection, summary: DatasetSummary, curves: StoredCurves) -> Dataset:
    values = {"summary": summary.model_dump(mode="json"), "curves_digest": keep_curves(connection, curves)}
    return _as_dataset(connection.execute(sa.insert(datasets).returning(*_DESCRIBED), values).one())


def list_datasets(connection: sa.Connection, paging: Paging) -> Page[Dataset]:
    return paginate(connection, sa.select(*_DESCRIBED), datasets.c.serial, paging, _as_dataset)


def read_dataset(connection: sa.Connection, id: str) -> Dataset:
    return _as_dataset(_one(connection, sa.select(*_DESCRIBED).where(datasets.c.id == id), id))


def open_dataset(connection: sa.Connection, id: str) -> tuple[StoredCurves, Origin]:
    query = sa.select(*_DESCRIBED, datasets.c.curves_digest).where(datasets.c.id == id)
    row = _one(connection, query, id)
    return fetch_curves(connection, row.curves_digest), origin_of(_as_dataset(row))


def origin_of(dataset: Dataset) -> Origin:
    return Origin.model_validate(vars(dataset) | {"dataset": dataset.id})


def load_curves(connection: sa.Connection, id: str) -> CurveSet:
    stored, _ = open_dataset(connection, id)
    return stored.decode()


def delete_dataset(connection: sa.Connection, id: str) -> None:
    """Its curves go too, unless a job, a version or another dataset has the same ones."""
    deleting = sa.delete(datasets).where(datasets.c.id == id).returning(datasets.c.curves_digest)
    release_curves(connection, _one(connection, deleting, id).curves_digest)


def _one(connection: sa.Connection, statement: sa.Executable, id: str) -> Any:
    if is_id(id) and (row := connection.execute(statement).one_or_none()):
        return row
    raise InputError("not_found", f"There is no dataset {quote(id)}. GET /v1/datasets lists them.")


def _as_dataset(row: Any) -> Dataset:
    return Dataset(id=row.id, created_at=row.created_at, **row.summary)
