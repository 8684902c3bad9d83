import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from curvewise.app import commands
from curvewise.app.database.connections import Database
from curvewise.app.database.migration import NewerDatabase, migrate
from curvewise.app.database.tables import metadata


def test_the_migrations_make_the_tables_that_the_code_expects(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_several_may_migrate_at_once(database_url):
    def start(_):
        with closing(Database(database_url)) as database:
            migrate(database)
            with database.read() as connection:
                return connection.exec_driver_sql("SELECT count(*) FROM alembic_version").scalar()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(start, range(4))) == [1] * 4


def test_a_newer_database_is_refused(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(NewerDatabase, match="newer release"):
        migrate(database)


def test_not_a_byte_of_a_newer_database_changes(tmp_path):
    file = tmp_path / "newer.db"
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript("CREATE TABLE alembic_version (version_num); INSERT INTO alembic_version VALUES ('9')")
    before = file.read_bytes()
    with closing(Database(f"sqlite:///{file}")) as database, pytest.raises(NewerDatabase):
        migrate(database)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "value", "told"),
    [
        ("DATABASE_URL", "curvewise.db", "CURVEWISE_DATABASE_URL cannot be used"),
        ("DATABASE_URL", "mysql://user:secret@localhost/x", "must start with"),
        ("DATABASE_URL", "sqlite://", "needs a file"),
        ("DATABASE_URL", "sqlite:///no/such/folder/x.db", "unable to open"),
        ("LEASE_SECONDS", "secret", "CURVEWISE_LEASE_SECONDS"),
    ],
)
def test_a_bad_setting_is_named_without_its_value(monkeypatch, name, value, told):
    monkeypatch.setenv(f"CURVEWISE_{name}", value)
    with pytest.raises(SystemExit, match=told) as ended:
        commands.migrate()
    assert "secret" not in str(ended.value)
