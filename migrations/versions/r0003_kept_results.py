"""Runs, references, events and named keys; evaluations with an outcome, which outlive versions; fuller summaries."""

import logging
from typing import Any

import sqlalchemy as sa
from alembic import op

from curvewise.engine import decode_model, wilson_interval
from curvewise.reporting.evaluation import SEEN_IN_TRAINING, judge
from curvewise.reporting.scores import Validation
from curvewise.reporting.summary import describe

revision = "0003"
down_revision = "0002"

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
MOMENT = sa.DateTime(timezone=True)
GROUPED = sa.text("group_key IS NOT NULL")

versions = sa.table("versions", sa.column("id"), sa.column("summary", sa.JSON), sa.column("posterior", sa.LargeBinary))


def upgrade() -> None:
    _extend_summaries()
    _judge_evaluations()
    _detach_evaluations()
    _create_tables()
    for column in (sa.Column("by", sa.Text), sa.Column("base_version", sa.Integer), sa.Column("warnings", sa.JSON)):
        op.add_column("jobs", column)
    op.add_column("job_inputs", sa.Column("move_pin", sa.Boolean))
    if op.get_bind().dialect.name == "postgresql":
        # Measurements hardly compress, and trying would take longer than the prediction.
        op.execute("ALTER TABLE run_contents ALTER curves SET STORAGE EXTERNAL, ALTER answer SET STORAGE EXTERNAL")


def _create_tables() -> None:
    op.create_table(
        "originals",
        sa.Column("dataset_id", sa.Text, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("facts", sa.JSON, nullable=False),
        sa.Column("listing", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "runs",
        sa.Column("serial", SERIAL, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False, index=True),
        sa.Column("level", sa.Double, nullable=False),
        *_counts("n_samples", "accepted", "uncertain", "unknown"),
        sa.Column("key_digest", sa.Text, unique=True),
        sa.Column("body_digest", sa.Text),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Index("ix_runs_name_serial", "name", "serial"),
        sa.Index("ix_runs_name_version_serial", "name", "version", "serial"),
    )
    op.create_table(
        "run_contents",
        _run(),
        sa.Column("answer", sa.LargeBinary, nullable=False),
        sa.Column("curves", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "results",
        _run(),
        sa.Column("place", sa.Integer, primary_key=True),
        sa.Column("id_key", sa.Text, nullable=False),
        sa.Column("group_key", sa.Text),
        sa.Column("verdict", sa.Text, nullable=False),
        sa.Column("details", sa.Text, nullable=False),
        sa.Index("ix_results_id_key_run", "id_key", "run"),
        sa.Index("ix_results_group_key_run", "group_key", "run", sqlite_where=GROUPED, postgresql_where=GROUPED),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "reference_labels",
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
    op.create_table(
        "daily_counts",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        *_counts("accepted", "uncertain", "unknown", "n_references", "n_checked", "n_wrong"),
    )
    op.create_table(
        "events",
        sa.Column("serial", SERIAL, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("by", sa.Text),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("version", sa.Integer),
        sa.Column("detail", sa.JSON),
        sa.Index("ix_events_name_serial", "name", "serial"),
    )
    op.create_table(
        "named_keys",
        sa.Column("serial", SERIAL, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("predict_only", sa.Boolean, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
    )


def _run() -> sa.Column[int]:
    return sa.Column("run", SERIAL, sa.ForeignKey("runs.serial", ondelete="CASCADE"), primary_key=True)


def _counts(*names: str) -> list[sa.Column[int]]:
    return [sa.Column(name, sa.Integer, nullable=False) for name in names]


def _detach_evaluations() -> None:
    op.add_column("evaluations", sa.Column("name", sa.Text))
    op.add_column("evaluations", sa.Column("version", sa.Integer))
    op.execute(
        "UPDATE evaluations SET (name, version) = "
        "(SELECT name, version FROM versions WHERE versions.id = evaluations.version_id)"
    )
    op.drop_index("ix_evaluations_version_id", "evaluations")
    with op.batch_alter_table("evaluations") as batch:
        batch.drop_column("version_id")
        batch.alter_column("name", existing_type=sa.Text, nullable=False)
        batch.alter_column("version", existing_type=sa.Integer, nullable=False)
        batch.create_index("ix_evaluations_name_version", ["name", "version"])


def _extend_summaries() -> None:
    """Add the fields that each stored model allows. What its summary already says stays as it is."""
    connection = op.get_bind()
    for version_id in connection.scalars(sa.select(versions.c.id)).all():
        this_row = versions.c.id == version_id
        old, posterior = connection.execute(sa.select(versions.c.summary, versions.c.posterior).where(this_row)).one()
        try:
            # Trying it out would compile kernels while the server waits to start.
            model = decode_model(posterior, try_out=False)
            new = describe(model).model_dump(mode="json", by_alias=True, exclude={"members"})
        except ValueError as error:
            # One model that cannot be opened must not keep the others from being served.
            logging.getLogger(__name__).warning("The version with id %s keeps its old summary: %s", version_id, error)
            continue
        validation, verdicts = new["validation"] | old["validation"], new["validation"]["verdicts"]
        if (then := validation["verdicts"]) and verdicts:
            # The model may accept fewer curves now, but the interval must belong to the shares that were stored.
            unchanged = then.items() <= verdicts.items()
            validation["verdicts"] = verdicts if unchanged else _with_interval(then, validation["n_samples"])
        connection.execute(versions.update().where(this_row).values(summary=new | old | {"validation": validation}))


def _judge_evaluations() -> None:
    connection = op.get_bind()
    evaluations = sa.table("evaluations", sa.column("id"), sa.column("version_id"), sa.column("result", sa.JSON))
    query = sa.select(evaluations.c.id, evaluations.c.result, versions.c.summary)
    for id, test, summary in connection.execute(query.where(evaluations.c.version_id == versions.c.id)).all():
        n_samples = test["samples"]["n_samples"] if test["samples"] else test["n_curves"]
        test["verdicts"] = _with_interval(test["verdicts"], n_samples)
        test["independent"] = all(warning["code"] != SEEN_IN_TRAINING for warning in test["warnings"])
        test["tally"] = _tally(test, n_samples)
        if len(test["classes"]) == 1 and (n_foreign := sum(test["confusion"][1])):
            test["foreign"] = {"n_curves": n_foreign, "accepted": test["confusion"][1][0] / n_foreign}
        test["outcome"], test["reason"] = judge(test, Validation.model_validate(summary["validation"]))
        connection.execute(evaluations.update().where(evaluations.c.id == id).values(result=test))


def _with_interval(verdicts: dict[str, Any], n_samples: int) -> dict[str, Any]:
    error = verdicts["accepted_error"]
    interval = None if error is None else wilson_interval(error, verdicts["accepted"] * n_samples)
    return verdicts | {"accepted_error_interval": interval}


def _tally(test: dict[str, Any], n_samples: int) -> dict[str, Any]:
    """Exact if all the mistakes are listed. Otherwise the unknown curves are taken to be apart from the unlisted."""
    n_curves = test["n_curves"]
    n_right = round((1 - test["error"]) * n_curves)
    if len(test["classes"]) > 1:
        also_wrong = sum(mistake["verdict"] == "unknown" for mistake in test.get("mistakes", ()))
        n_right = max(n_right - round(test["verdicts"]["unknown"] * n_curves) + also_wrong, 0)
    interval = wilson_interval(n_right / n_curves, n_samples)
    return {"n_right": n_right, "n_curves": n_curves, "n_samples": n_samples, "interval": interval}
