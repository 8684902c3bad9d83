"""What a version was trained from, kept beside it in the database and left out of its export."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from curvewise.app.database.curve_store import StoredCurves
from curvewise.app.database.tables import curve_sets, training_data, versions
from curvewise.app.datasets.history import Origin
from curvewise.app.http.errors import Problem
from curvewise.app.models.storage import find_version
from curvewise.engine import CurveSet, Settings


@dataclass(frozen=True)
class TrainingData:
    """`settings` are those that were asked for, without the classes and sizes that the fit filled in."""

    settings: Settings
    curves: StoredCurves
    origin: Origin


def keep_training_data(
    connection: sa.Connection, name: str, version: int, settings: dict[str, Any], origin: dict[str, Any], digest: str
) -> None:
    version_id = find_version(connection, name, version).id
    keeping = training_data.insert().values(version_id=version_id, curves_digest=digest)
    connection.execute(keeping.values(settings=settings, origin=origin))


def open_training_data(connection: sa.Connection, name: str, version: int | None) -> TrainingData:
    found = find_version(connection, name, version, versions.c.version)
    if (data := _read(connection, found.id)) is None:
        detail = (
            f"The training curves of version {found.version} of {name!r} are not kept here, because it was imported "
            "or was trained by release 0.1.0. Upload them as a dataset, and revise that."
        )
        raise Problem("conflict", detail)
    return data


def load_training_curves(connection: sa.Connection, name: str, version: int | None = None) -> CurveSet | None:
    """None if they are not kept."""
    data = _read(connection, find_version(connection, name, version).id)
    return None if data is None else data.curves.decode()


def _read(connection: sa.Connection, version_id: str) -> TrainingData | None:
    query = sa.select(training_data, curve_sets).join_from(training_data, curve_sets)
    row = connection.execute(query.where(training_data.c.version_id == version_id)).first()
    if row is None:
        return None
    curves = StoredCurves(row.digest, row.curves)
    return TrainingData(Settings.model_validate(row.settings), curves, Origin.model_validate(row.origin))
