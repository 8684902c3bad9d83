"""The recorded database of release 0.1.0, brought up to date on each kind of database."""

import gzip
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from curvewise.app.database import tables
from curvewise.app.database.connections import Database
from curvewise.app.database.migration import _alembic, migrate
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.service import revise_dataset
from curvewise.app.datasets.storage import list_datasets, open_dataset
from curvewise.app.http.pagination import Paging
from curvewise.app.jobs import leases
from curvewise.app.models.storage import read_summary
from tests.support.storage import count

RECORDING = Path(__file__).parents[2] / "releases" / "0.1.0" / "curvewise.db.gz"


def reflect(connection):
    (metadata := sa.MetaData()).reflect(connection)
    return [table for table in metadata.sorted_tables if table.name != "alembic_version"]


def read_rows(database):
    with database.read() as connection:
        ordered = (table.select().order_by(*table.primary_key) for table in reflect(connection))
        return {query.get_final_froms()[0].name: connection.execute(query).mappings().all() for query in ordered}


@pytest.fixture
def old(database_url, tmp_path):
    """On SQLite the recorded file itself. On PostgreSQL its rows, in the tables of that release."""
    (file := tmp_path / "curvewise.db").write_bytes(gzip.decompress(RECORDING.read_bytes()))
    with closing(Database(database_url)) as database:
        if database.file is None:
            with closing(Database(f"sqlite:///{file}")) as recorded, database.write() as connection:
                command.upgrade(_alembic(connection), "0001")
                rows = read_rows(recorded)
                for table in reflect(connection):
                    for row in rows[table.name]:
                        connection.execute(table.insert().values({k: v for k, v in row.items() if k != "serial"}))
        yield database


def test_nothing_is_lost_and_summaries_gain_what_their_models_allow(old):
    before = read_rows(old)
    migrate(old)
    after = read_rows(old)
    for name in ("jobs", "models"):
        assert [{key: now[key] for key in before[name][0]} for now in after[name]] == before[name]
    with old.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
        assert len(before["versions"]) == 9
        for then, now in zip(before["versions"], after["versions"], strict=True):
            assert dict(now, summary=None) == dict(then, summary=None)
            assert now["summary"]["validation"].items() >= then["summary"]["validation"].items()
            assert dict(now["summary"], validation=None).items() >= dict(then["summary"], validation=None).items()
            summary = read_summary(connection, now["name"])
            assert (summary.trained_at, summary.software, summary.source, summary.revisable) == (
                None,
                None,
                None,
                False,
            )
            assert [each.n_curves for each in summary.validation.per_class] == summary.class_counts
            assert summary.inputs.channels[0].start < summary.inputs.channels[0].stop
        (dataset,) = list_datasets(connection, Paging()).items
        assert open_dataset(connection, dataset.id)[0].encoded == before["datasets"][0]["curves"]
    assert revise_dataset(old, dataset.id, Revision(exclude=[1])).n_curves == dataset.n_curves - 1


def test_a_job_that_was_waiting_keeps_its_inputs_and_they_still_go_with_it(old):
    (waiting,) = read_rows(old)["job_inputs"]
    migrate(old)
    with old.write() as connection:
        lease = leases.claim(connection, 60, 3)
        assert leases.read_inputs(connection, lease) == (waiting["settings"], waiting["curves"])
        assert leases.read_source(connection, lease)["sha256"] is None
        connection.execute(tables.jobs.delete())
        assert count(connection, tables.job_inputs) == 0


def test_a_model_that_cannot_be_opened_does_not_stop_the_upgrade(old):
    with old.write() as connection:
        connection.execute(tables.versions.update().where(tables.versions.c.name == "lda").values(posterior=b"PK"))
    migrate(old)
    with old.read() as connection:
        assert (read_summary(connection, "lda").inputs, read_summary(connection, "qda").n_curves) == (None, 12)


def test_an_upgrade_that_fails_part_way_changes_nothing(old, monkeypatch):
    before = read_rows(old)
    monkeypatch.setattr("curvewise.reporting.summary.validate", lambda model: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        migrate(old)
    assert read_rows(old) == before
