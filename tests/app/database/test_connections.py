from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest
import sqlalchemy as sa

from benchmarks.chaos.postgres import scratch_database
from curvewise.app.database import tables
from curvewise.app.database.connections import Database, is_on_network
from curvewise.app.database.migration import migrate
from tests.support.jobs import NEW, TRAINING
from tests.support.needs import postgres_server


def mount(monkeypatch, kinds):
    drives = [SimpleNamespace(mountpoint=str(place), fstype=kind) for place, kind in kinds.items()]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: drives)


@pytest.mark.parametrize(
    ("file", "is_remote"),
    [
        (PurePosixPath("/home/lab/curvewise.db"), True),
        (PurePosixPath("/home/lab/scratch/curvewise.db"), False),
        (PurePosixPath("/homely/curvewise.db"), False),
        (PureWindowsPath(r"\\server\share\curvewise.db"), True),
        (PureWindowsPath(r"\\?\C:\lab\curvewise.db"), False),
        (PureWindowsPath(r"C:\lab\curvewise.db"), False),
    ],
)
def test_a_network_drive_is_recognised(file, is_remote, monkeypatch):
    mount(monkeypatch, {"/": "ext4", "/home": "nfs4", "/home/lab/scratch": "xfs"})
    assert is_on_network(file) == is_remote


def test_sqlite_gives_up_its_write_ahead_log_on_a_network_drive(tmp_path, monkeypatch, caplog):
    for kind, journal in (("ext4", "wal"), ("cifs", "delete"), ("ext4", "wal")):
        mount(monkeypatch, {tmp_path.resolve(): kind})
        with closing(Database(f"sqlite:///{tmp_path}/curvewise.db")) as database:
            migrate(database)
            with database.delete() as connection:
                assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == journal
                assert connection.exec_driver_sql("PRAGMA fullfsync").scalar() == 1
    assert caplog.text.count("is on a network drive") == 1


def test_a_read_does_not_see_what_is_deleted_meanwhile(database):
    count = sa.select(sa.func.count()).select_from(tables.models)
    with database.write() as connection:
        connection.execute(tables.models.insert().values(name="a", last_version=1))
    with database.read() as reading:
        assert reading.scalar(count) == 1
        with database.write() as connection:
            connection.execute(tables.models.delete())
        assert reading.scalar(count) == 1


def test_postgresql_in_sql_ascii_holds_any_label(start_server):
    with scratch_database(postgres_server(), "ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0") as url:
        server = start_server(database_url=url)
        server.train("ascii", TRAINING | {"labels": ["Öl"] * 6 + ["油"] * 6}, family="lda")
        assert [each["label"] for each in server.predict("ascii", NEW)["predictions"]] == ["Öl", "油"]
