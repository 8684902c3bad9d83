import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from curvewise.app import commands
from tests.support.jobs import NEW
from tests.support.servers import run

OLD_DATABASE = gzip.decompress((Path(__file__).parents[2] / "releases/0.1.0/curvewise.db.gz").read_bytes())


def query(file, statement):
    with closing(sqlite3.connect(file, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def live(tmp_path, monkeypatch):
    """Where the commands look for the database."""
    monkeypatch.setenv("CURVEWISE_DATABASE_URL", f"sqlite:///{tmp_path / 'curvewise.db'}")
    return tmp_path / "curvewise.db"


def test_a_restore_is_refused_while_a_server_runs_and_works_once_it_is_killed(client, trained, start_server, live):
    server, exported = start_server(worker=False), client.get("/v1/models/trained/export").content
    server.client.post("/v1/models/before/import", content=exported)
    answers = server.predict("before", NEW)
    commands.backup(backup := live.with_name("Öl backup.db"))
    server.client.post("/v1/models/after/import", content=exported)
    with pytest.raises(SystemExit, match="Stop the server"):
        commands.restore(backup)

    server.process.kill()
    server.process.wait()
    assert live.with_name("curvewise.db-wal").stat().st_size > 0
    done = run(live.parent, "restore", backup.name)
    assert done.returncode == 0, done.stdout
    (aside,) = live.parent.glob("curvewise.db-before-restore-*Z")
    assert aside.name in done.stdout
    assert query(aside, "SELECT name FROM versions ORDER BY serial") == [("before",), ("after",)]

    server.restart()
    assert [model["name"] for model in server.client.get("/v1/models").json()["items"]] == ["before"]
    assert server.predict("before", NEW) == answers
    assert query(live, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize(
    "there", [{}, {"": b"ruined" * 1000}, {"-wal": b"left behind"}], ids=["nothing", "junk", "only a log"]
)
def test_an_earlier_release_s_backup_replaces_a_ruined_or_absent_database(live, there):
    for end, content in there.items():
        Path(f"{live}{end}").write_bytes(content)
    (backup := live.with_name("backup.db")).write_bytes(OLD_DATABASE)
    commands.restore(backup)
    assert not Path(f"{live}-wal").exists()
    assert [file.read_bytes() for file in live.parent.glob("*before-restore*")] == list(there.values())
    assert backup.read_bytes() == OLD_DATABASE
    assert query(live, "SELECT * FROM versions") == query(backup, "SELECT * FROM versions")


@pytest.mark.parametrize(
    ("content", "statement", "told"),
    [
        (b"", None, "not a backup"),
        (b"id,label\n" * 100, None, "is not one"),
        (OLD_DATABASE[: len(OLD_DATABASE) // 2], None, "damaged"),
        (OLD_DATABASE[:200_000] + bytes(20_000) + OLD_DATABASE[220_000:], None, "damaged"),
        (OLD_DATABASE, "UPDATE versions SET posterior = substr(posterior, 100) WHERE name = 'lda'", "model 'lda'"),
        (OLD_DATABASE, "UPDATE alembic_version SET version_num = 'later'", "newer release"),
    ],
    ids=["empty", "text", "cut short", "overwritten", "a damaged model", "too new"],
)
def test_a_bad_backup_changes_nothing(live, content, statement, told):
    live.write_bytes(OLD_DATABASE)
    (backup := live.with_name("backup.db")).write_bytes(content)
    if statement:
        query(backup, statement)
    with pytest.raises(SystemExit, match=told):
        commands.restore(backup)
    assert live.read_bytes() == OLD_DATABASE
    assert sorted(file.name for file in live.parent.iterdir()) == ["backup.db", "curvewise.db"]
