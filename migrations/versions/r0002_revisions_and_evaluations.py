"""Curves kept once and shared, the training data and evaluations of versions, and fuller summaries.

SQLite alters a table by dropping a copy of it, which would delete or refuse the rows that refer to it. So the only
tables altered here are `datasets` and `job_inputs`, to which nothing refers.
"""

import hashlib
import logging

import sqlalchemy as sa
from alembic import op

from curvewise.app.models.describing import describe
from curvewise.engine import decode_model

revision = "0002"
down_revision = "0001"

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    curve_sets = op.create_table(
        "curve_sets",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("curves", sa.LargeBinary, nullable=False),
    )
    _move_curves("datasets", "id", curve_sets)
    _move_curves("job_inputs", "job_id", curve_sets)
    _extend_job_inputs()
    op.create_table(
        "training_data",
        sa.Column("version_id", sa.Text, sa.ForeignKey("versions.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("curves_digest", sa.Text, sa.ForeignKey("curve_sets.digest"), nullable=False, index=True),
        sa.Column("origin", sa.JSON, nullable=False),
    )
    op.create_table(
        "evaluations",
        sa.Column("serial", SERIAL, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("version_id", sa.Text, sa.ForeignKey("versions.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("result", sa.JSON, nullable=False),
    )
    _extend_summaries()


def _move_curves(name: str, key: str, curve_sets: sa.Table) -> None:
    """A row at a time, so that memory holds only one set of curves."""
    connection = op.get_bind()
    op.add_column(name, sa.Column("curves_digest", sa.Text))
    table = sa.table(name, sa.column(key), sa.column("curves", sa.LargeBinary), sa.column("curves_digest"))
    for row_key in connection.scalars(sa.select(table.c[key])).all():
        this_row = table.c[key] == row_key
        curves = connection.execute(sa.select(table.c.curves).where(this_row)).scalar_one()
        digest = hashlib.sha256(curves).hexdigest()
        # Emptied first, so that SQLite puts the curves back in the pages that this frees.
        connection.execute(table.update().where(this_row).values(curves=b"", curves_digest=digest))
        if connection.scalar(sa.select(curve_sets.c.digest).where(curve_sets.c.digest == digest)) is None:
            connection.execute(curve_sets.insert().values(digest=digest, curves=curves))
    with op.batch_alter_table(name) as batch:
        batch.drop_column("curves")
        batch.alter_column("curves_digest", existing_type=sa.Text, nullable=False)
        batch.create_foreign_key(f"fk_{name}_curves_digest", "curve_sets", ["curves_digest"], ["digest"])
        batch.create_index(f"ix_{name}_curves_digest", ["curves_digest"])


def _extend_job_inputs() -> None:
    """Jobs that are still waiting will serve, as they were promised, and their origin is unknown."""
    op.add_column("job_inputs", sa.Column("origin", sa.JSON))
    op.add_column("job_inputs", sa.Column("serve", sa.Boolean))
    job_inputs = sa.table("job_inputs", sa.column("origin", sa.JSON), sa.column("serve", sa.Boolean))
    op.get_bind().execute(job_inputs.update().values(origin={}, serve=True))
    with op.batch_alter_table("job_inputs") as batch:
        batch.alter_column("origin", existing_type=sa.JSON, nullable=False)
        batch.alter_column("serve", existing_type=sa.Boolean, nullable=False)


def _extend_summaries() -> None:
    """Add the fields that each stored model allows. What its summary already says stays as it is."""
    connection = op.get_bind()
    versions = sa.table(
        "versions", sa.column("id"), sa.column("summary", sa.JSON), sa.column("posterior", sa.LargeBinary)
    )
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
        summary = new | old | {"validation": new["validation"] | old["validation"]}
        connection.execute(versions.update().where(this_row).values(summary=summary))
