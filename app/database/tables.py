"""The database's tables. A change here needs a revision in migrations/versions."""

import secrets
from datetime import UTC, datetime
from typing import Literal, TypeAlias, get_args

import sqlalchemy as sa

from curvewise.engine import InputError

MAX_BLOB_BYTES = 500_000_000
"""PostgreSQL sends a blob as twice as much text, and no value may pass 1 GB."""

Status: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]
STATUSES = get_args(Status)
UNFINISHED = ("queued", "running")
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_GROUPED = sa.text("group_key IS NOT NULL")


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which keeps no time zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return secrets.token_hex(12)


def is_id(text: str) -> bool:
    """Whether a row could have this id. Ask first: PostgreSQL refuses some text, such as NUL, even in a comparison."""
    return len(text) <= 64 and text.isascii() and text.isprintable()


def check_storable(blob: bytes, what: str, advice: str) -> None:
    if len(blob) > MAX_BLOB_BYTES:
        detail = f"{what} would take {len(blob):,} bytes to store, and the limit is {MAX_BLOB_BYTES:,}. {advice}"
        raise InputError("limit_exceeded", detail)


def _serial() -> sa.Column[int]:
    """The order in which rows were added, which lists are paged by."""
    return sa.Column("serial", _SERIAL, primary_key=True)


def _curves_digest() -> sa.Column[str]:
    return sa.Column("curves_digest", sa.Text, sa.ForeignKey("curve_sets.digest"), nullable=False, index=True)


def _run() -> sa.Column[int]:
    return sa.Column("run", _SERIAL, sa.ForeignKey("runs.serial", ondelete="CASCADE"), primary_key=True)


def _counts(*names: str) -> list[sa.Column[int]]:
    return [sa.Column(name, sa.Integer, nullable=False) for name in names]


metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)

# Each set of curves is kept once, however many datasets, jobs and versions use it: see `curve_store`.
curve_sets = sa.Table(
    "curve_sets",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("curves", sa.LargeBinary, nullable=False),
)

datasets = sa.Table(
    "datasets",
    metadata,
    _serial(),
    sa.Column("id", sa.Text, nullable=False, unique=True, default=new_id),
    sa.Column("created_at", Moment, nullable=False, default=now),
    sa.Column("summary", sa.JSON, nullable=False),
    _curves_digest(),
)

# The files that a dataset was read from, end to end: see `datasets/originals.py`.
originals = sa.Table(
    "originals",
    metadata,
    sa.Column("dataset_id", sa.Text, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("facts", sa.JSON, nullable=False),
    sa.Column("listing", sa.JSON, nullable=False),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

jobs = sa.Table(
    "jobs",
    metadata,
    _serial(),
    sa.Column("id", sa.Text, nullable=False, unique=True, default=new_id),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False, default="queued", index=True),
    sa.Column("fraction", sa.Double, nullable=False, default=0.0),
    sa.Column("stage", sa.Text, nullable=False, default="queued"),
    sa.Column("version", sa.Integer),
    sa.Column("error", sa.JSON(none_as_null=True)),
    sa.Column("tries", sa.Integer, nullable=False, default=0),
    sa.Column("lease", sa.Text),
    sa.Column("lease_ends", sa.Double),
    sa.Column("key_digest", sa.Text, unique=True),
    sa.Column("body_digest", sa.Text),
    sa.Column("created_at", Moment, nullable=False, default=now),
    sa.Column("started_at", Moment),
    sa.Column("finished_at", Moment),
    sa.Column("by", sa.Text),
    sa.Column("base_version", sa.Integer),
    sa.Column("warnings", sa.JSON(none_as_null=True)),
)

# What a job needs until it ends. If it succeeds, the row passes to `training_data`.
job_inputs = sa.Table(
    "job_inputs",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("settings", sa.JSON, nullable=False),
    _curves_digest(),
    sa.Column("origin", sa.JSON, nullable=False),
    sa.Column("serve", sa.Boolean, nullable=False),
    sa.Column("move_pin", sa.Boolean),
)

# A name outlives its versions, so that no version number is used twice.
models = sa.Table(
    "models",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("last_version", sa.Integer, nullable=False),
    sa.Column("pinned_version", sa.Integer),
)

# The blob comes last in a row, so that SQLite reads the other columns without walking through it.
versions = sa.Table(
    "versions",
    metadata,
    _serial(),
    sa.Column("id", sa.Text, nullable=False, unique=True, default=new_id),
    sa.Column("name", sa.Text, sa.ForeignKey("models.name"), nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("created_at", Moment, nullable=False, default=now),
    sa.Column("summary", sa.JSON, nullable=False),
    sa.Column("members", sa.JSON, nullable=False),
    sa.Column("posterior", sa.LargeBinary, nullable=False),
    sa.UniqueConstraint("name", "version"),
)

# What a version was trained from. One that was imported, or trained by release 0.1.0, has no row.
training_data = sa.Table(
    "training_data",
    metadata,
    sa.Column("version_id", sa.Text, sa.ForeignKey("versions.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("settings", sa.JSON, nullable=False),
    _curves_digest(),
    sa.Column("origin", sa.JSON, nullable=False),
)

# Evaluations, runs and events name their version without referring to its row, because they outlive it.
evaluations = sa.Table(
    "evaluations",
    metadata,
    _serial(),
    sa.Column("id", sa.Text, nullable=False, unique=True, default=new_id),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("created_at", Moment, nullable=False, default=now),
    sa.Column("result", sa.JSON, nullable=False),
    sa.Index("ix_evaluations_name_version", "name", "version"),
)

runs = sa.Table(
    "runs",
    metadata,
    _serial(),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("created_at", Moment, nullable=False, index=True),
    sa.Column("level", sa.Double, nullable=False),
    *_counts("n_samples", "accepted", "uncertain", "unknown"),
    sa.Column("key_digest", sa.Text, unique=True),
    sa.Column("body_digest", sa.Text),
    sa.Column("summary", sa.JSON, nullable=False),
    sa.Index("ix_runs_name_serial", "name", "serial"),
    sa.Index("ix_runs_name_version_serial", "name", "version", "serial"),
)

# The answer is the JSON that was sent. It and the curves are large, and lists and searches need neither.
run_contents = sa.Table(
    "run_contents",
    metadata,
    _run(),
    sa.Column("answer", sa.LargeBinary, nullable=False),
    sa.Column("curves", sa.LargeBinary, nullable=False),
)

# A row for each curve of a run. Users' text is kept as JSON text, since PostgreSQL takes no NUL.
results = sa.Table(
    "results",
    metadata,
    _run(),
    sa.Column("place", sa.Integer, primary_key=True),
    sa.Column("id_key", sa.Text, nullable=False),
    sa.Column("group_key", sa.Text),
    sa.Column("verdict", sa.Text, nullable=False),
    sa.Column("details", sa.Text, nullable=False),
    sa.Index("ix_results_id_key_run", "id_key", "run"),
    sa.Index("ix_results_group_key_run", "group_key", "run", sqlite_where=_GROUPED, postgresql_where=_GROUPED),
    sqlite_with_rowid=False,
)

# What a result proved to be. `wrong` is null unless the result was accepted. Replicates share their `sample_key`.
reference_labels = sa.Table(
    "reference_labels",
    metadata,
    _run(),
    sa.Column("place", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("sample_key", sa.Text, nullable=False),
    sa.Column("label", sa.Text, nullable=False),
    sa.Column("wrong", sa.Boolean),
    sa.Column("measured", sa.Double),
    sa.Index("ix_reference_labels_name_version_run", "name", "version", "run"),
)

# Totals of the tables above, changed in the same transactions, so that monitoring does not slow as results pile up.
daily_counts = sa.Table(
    "daily_counts",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    *_counts("accepted", "uncertain", "unknown", "n_references", "n_checked", "n_wrong"),
)

events = sa.Table(
    "events",
    metadata,
    _serial(),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("created_at", Moment, nullable=False, default=now),
    sa.Column("by", sa.Text),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("version", sa.Integer),
    sa.Column("detail", sa.JSON(none_as_null=True)),
    sa.Index("ix_events_name_serial", "name", "serial"),
)

# A revoked key's row stays, so that revoking the last key does not open the server.
named_keys = sa.Table(
    "named_keys",
    metadata,
    _serial(),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("digest", sa.Text, nullable=False, unique=True),
    sa.Column("predict_only", sa.Boolean, nullable=False),
    sa.Column("created_at", Moment, nullable=False, default=now),
    sa.Column("revoked_at", Moment),
)

made_keys = sa.Table(
    "made_keys",
    metadata,
    sa.Column("role", sa.Text, primary_key=True),
    sa.Column("secret", sa.Text, nullable=False),
)
