"""Models in the database. What a version was trained from is kept beside it, and left out of its export."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import orjson
import sqlalchemy as sa

from curvewise.app.database.connections import take_turn
from curvewise.app.database.curve_store import StoredCurves, fetch_curves, release_curves
from curvewise.app.database.tables import UNFINISHED, check_storable, jobs, models, training_data, versions
from curvewise.app.datasets.schemas import Origin
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Page, Paging, paginate
from curvewise.app.models.events import Action, add_event
from curvewise.app.models.schemas import NAME_PATTERN, ModelVersion, Summary
from curvewise.engine import CurveSet, Label, Model, Settings
from curvewise.readers import quote
from curvewise.reporting.scores import Validation, warn_if_worse
from curvewise.reporting.summary import describe

_NAME = re.compile(NAME_PATTERN)
_others = versions.alias("others")
_SERVING = sa.func.coalesce(
    models.c.pinned_version,
    sa.select(sa.func.max(_others.c.version)).where(_others.c.name == models.c.name).scalar_subquery(),
)
_DISPLACED = (
    sa.select(_others.c.summary)
    .where(_others.c.name == versions.c.name, _others.c.version < versions.c.version)
    .order_by(_others.c.version.desc())
    .limit(1)
    .scalar_subquery()
)
_SERVES_UNCHOSEN = sa.and_(models.c.pinned_version.is_(None), versions.c.version == _SERVING)
_LISTED = sa.select(
    versions.c.name,
    versions.c.version,
    versions.c.created_at,
    versions.c.summary,
    models.c.pinned_version,
    # The summary of the version before, for one that serves only because it is the newest.
    sa.case((_SERVES_UNCHOSEN, _DISPLACED)).label("displaced"),
).join_from(versions, models)

_NAMES = sa.select(models.c.name).join_from(models, versions).distinct().limit(1000)

VERSION_ID = (
    sa.select(versions.c.id)
    .join_from(models, versions)
    .where(models.c.name == sa.bindparam("name"))
    .where(versions.c.version == sa.func.coalesce(sa.bindparam("version", type_=sa.Integer), _SERVING))
)
"""The id of a `name`'s `version`, or of its serving version if that is None."""


@dataclass(frozen=True)
class Fitted:
    """A model as the columns that store it."""

    summary: dict[str, Any]
    members: list[dict[str, Any]]
    posterior: bytes

    @classmethod
    def of(cls, model: Model, encoded: bytes) -> "Fitted":
        check_storable(encoded, "The model", "Ask for fewer draws, or leave `keep_draws` off.")
        summary = orjson.loads(describe(model).model_dump_json(by_alias=True))
        members = summary.pop("members")
        return cls(summary, members, encoded)


def add_version(
    connection: sa.Connection,
    name: str,
    fitted: Fitted,
    serve: bool = True,
    how: Action = "trained",
    by: str | None = None,
) -> int:
    """Unless the new version is to `serve`, the one that serves now is pinned, so that it never stops answering."""
    take_turn(connection, f"model {name}")
    unpinned = sa.and_(models.c.name == name, models.c.pinned_version.is_(None))
    if not serve and (serving := connection.scalar(sa.select(_SERVING).where(unpinned))):
        connection.execute(models.update().where(unpinned).values(pinned_version=serving))
        add_event(connection, name, "pinned", serving, "It goes on serving while the next version waits.", by)
    counting = models.update().where(models.c.name == name).values(last_version=models.c.last_version + 1)
    version = connection.scalar(counting.returning(models.c.last_version))
    if version is None:
        connection.execute(models.insert().values(name=name, last_version=(version := 1)))
    connection.execute(versions.insert().values(name=name, version=version, **vars(fitted)))
    add_event(connection, name, how, version, by=by)
    return version


def find_version(connection: sa.Connection, name: str, version: int | None, *columns: Any) -> Any:
    """The id and other `columns` of a version, or of the serving one."""
    query = VERSION_ID.add_columns(*columns)
    row = connection.execute(query, {"name": name, "version": version}).first() if _NAME.fullmatch(name) else None
    if row is None:
        raise _not_found(connection, name, version)
    return row


def require_name(connection: sa.Connection, name: str) -> None:
    """That a model has or once had this name, as it must have for anything to be kept under it."""
    if not (_NAME.fullmatch(name) and connection.scalar(sa.select(models.c.name).where(models.c.name == name))):
        raise _not_found(connection, name, None)


def serving_version(connection: sa.Connection, name: str) -> int | None:
    """None if every version has been deleted."""
    require_name(connection, name)
    return connection.scalar(sa.select(_SERVING).where(models.c.name == name))


def read_validation(connection: sa.Connection, name: str, version: int) -> Validation | None:
    """None if the version has been deleted."""
    query = sa.select(versions.c.summary).where(versions.c.name == name, versions.c.version == version)
    return Validation.model_validate(summary["validation"]) if (summary := connection.scalar(query)) else None


def read_summary(connection: sa.Connection, name: str, version: int | None = None) -> Summary:
    row = find_version(connection, name, version, *_LISTED.selected_columns, versions.c.members)
    origin = connection.scalar(sa.select(training_data.c.origin).where(training_data.c.version_id == row.id))
    kept = {} if origin is None else {"revisable": True, "history": Origin.model_validate(origin).history}
    return Summary.model_validate(_listed(row) | {"members": row.members} | kept)


def read_description(connection: sa.Connection, name: str, version: int | None) -> dict[str, Any]:
    """The summary as it is stored, without what depends on the other versions."""
    return dict(find_version(connection, name, version, versions.c.summary).summary)


def read_classes(connection: sa.Connection, name: str, version: int | None) -> list[Label]:
    return list(read_description(connection, name, version)["classes"])


def version_numbers(connection: sa.Connection, name: str) -> list[int]:
    return sorted(connection.scalars(sa.select(versions.c.version).where(versions.c.name == name)))


def list_models(connection: sa.Connection, paging: Paging) -> Page[ModelVersion]:
    """The serving version of each."""
    return _list(connection, _LISTED.where(versions.c.version == _SERVING), paging)


def list_versions(connection: sa.Connection, name: str, paging: Paging) -> Page[ModelVersion]:
    find_version(connection, name, None)
    return _list(connection, _LISTED.where(versions.c.name == name), paging)


def pin(connection: sa.Connection, name: str, version: int | None) -> None:
    take_turn(connection, f"model {name}")
    find_version(connection, name, version)
    connection.execute(models.update().where(models.c.name == name).values(pinned_version=version))
    add_event(connection, name, "unpinned" if version is None else "pinned", version)


def move_pin(connection: sa.Connection, name: str, version: int, by: str | None) -> None:
    """Of a model that has one. Without a pin the newest version serves anyway."""
    pinned = models.update().where(models.c.name == name, models.c.pinned_version.is_not(None))
    if connection.execute(pinned.values(pinned_version=version)).rowcount:
        add_event(connection, name, "pinned", version, "It was to serve as soon as it was trained.", by)


def names_in_use(connection: sa.Connection, prefix: str) -> set[str]:
    """Of the models that have a version or are being trained, the names that start so."""
    stored = sa.select(versions.c.name).where(versions.c.name.startswith(prefix, autoescape=True))
    training = sa.select(jobs.c.name).where(jobs.c.status.in_(UNFINISHED))
    return {name for name in connection.scalars(sa.union(stored, training)) if name.startswith(prefix)}


def delete_model(connection: sa.Connection, name: str, version: int | None = None) -> None:
    """Remove one version, or all. A version's pin and training curves go with it. Its runs and evaluations stay."""
    take_turn(connection, f"model {name}")
    find_version(connection, name, version)
    doomed = [versions.c.name == name]
    unpinning = models.update().where(models.c.name == name).values(pinned_version=None)
    if version is not None:
        doomed.append(versions.c.version == version)
        unpinning = unpinning.where(models.c.pinned_version == version)
    used = sa.select(training_data.c.curves_digest).join_from(training_data, versions).where(*doomed)
    digests = set(connection.scalars(used))
    connection.execute(versions.delete().where(*doomed))
    connection.execute(unpinning)
    add_event(connection, name, "deleted", version)
    release_curves(connection, *digests)


def _list(connection: sa.Connection, query: sa.Select, paging: Paging) -> Page[ModelVersion]:
    return paginate(connection, query, versions.c.serial, paging, lambda row: ModelVersion.model_validate(_listed(row)))


def _listed(row: Any) -> dict[str, Any]:
    place = {"name": row.name, "version": row.version, "serving_version": row.pinned_version}
    warnings = [*(warn_if_worse(row.summary, row.displaced) if row.displaced else ()), *row.summary["warnings"]]
    return row.summary | place | {"created_at": row.created_at, "warnings": warnings}


def _not_found(connection: sa.Connection, name: str, version: int | None) -> Problem:
    detail, advice = f"There is no model named {quote(name)}.", "GET /v1/models lists them."
    if not _NAME.fullmatch(name):
        return Problem("not_found", f"{detail} {advice}")
    if connection.execute(VERSION_ID, {"name": name, "version": None}).first():
        detail, advice = f"Model {name!r} has no version {version}.", f"GET /v1/models/{name}/versions lists them."
    elif near := get_close_matches(name, connection.scalars(_NAMES).all(), 1, 0.8):
        advice = f"Did you mean {near[0]!r}? {advice}"
    training = sa.select(jobs.c.id, jobs.c.status).where(jobs.c.name == name, jobs.c.status.in_(UNFINISHED))
    if job := connection.execute(training.order_by(jobs.c.serial)).first():
        advice = f"Job {job.id}, which trains it, is still {job.status}: GET /v1/jobs/{job.id}?wait=60 waits for it."
    return Problem("not_found", f"{detail} {advice}")


@dataclass(frozen=True)
class TrainingData:
    """`settings` are those that were asked for, without the classes and sizes that the fit filled in."""

    version: int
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
    if (data := _read(connection, found)) is None:
        detail = (
            f"The training curves of version {found.version} of {name!r} are not kept here, because it was imported "
            "or was trained by release 0.1.0. Upload them as a dataset, and revise that."
        )
        raise Problem("conflict", detail)
    return data


def load_training_curves(connection: sa.Connection, name: str, version: int | None = None) -> CurveSet | None:
    """None if they are not kept."""
    data = _read(connection, find_version(connection, name, version, versions.c.version))
    return None if data is None else data.curves.decode()


def _read(connection: sa.Connection, found: Any) -> TrainingData | None:
    query = sa.select(training_data)
    row = connection.execute(query.where(training_data.c.version_id == found.id)).first()
    if row is None:
        return None
    curves = fetch_curves(connection, row.curves_digest)
    return TrainingData(found.version, Settings.model_validate(row.settings), curves, Origin.model_validate(row.origin))
