"""Deleting from a SQLite database whose disk is full."""

import gzip
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from curvewise.app.database.connections import Database
from curvewise.app.database.migration import migrate
from tests.support.jobs import NEW, TRAINING

OLD_DATABASE = Path(__file__).parents[2] / "releases/0.1.0/curvewise.db.gz"


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 24 MiB."""
    (folder := tmp_path / "disk").mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", folder]
    if sys.platform != "linux" or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("only root on Linux can mount a small file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def test_a_server_starts_and_deletes_on_a_full_disk_and_can_then_store_again(small_disk, start_server, client, trained):
    server = start_server(worker=False, database_url=f"sqlite:///{small_disk / 'curvewise.db'}")
    exported = client.get("/v1/models/trained/export").content
    server.client.post("/v1/models/kept/import", content=exported)
    large = {"curves": np.random.default_rng(0).normal(size=(400, 2000)).tolist()}
    dataset = server.client.post("/v1/datasets", json=large).headers["location"]
    server.stop()
    fill(small_disk)
    server.start()
    fill(small_disk)

    assert server.client.post("/v1/datasets", json=TRAINING).status_code == 503
    assert server.client.delete(dataset).status_code == 204
    assert server.client.post("/v1/datasets", json=TRAINING).status_code == 201
    assert server.predict("kept", NEW)["version"] == 1
    fill(small_disk)
    assert server.client.delete("/v1/models/kept").status_code == 204


@pytest.mark.parametrize("upgraded", [False, True])
def test_the_file_shrinks_by_what_is_deleted(tmp_path, upgraded):
    file = tmp_path / "curvewise.db"
    if upgraded:
        file.write_bytes(gzip.decompress(OLD_DATABASE.read_bytes()))
    with closing(Database(f"sqlite:///{file}")) as database:
        migrate(database)
        before = file.stat().st_size
        with database.write() as connection:
            connection.execute(sa.text("CREATE TABLE ballast AS SELECT randomblob(5000000) AS bytes"))
        assert file.stat().st_size > before + 4_000_000
        with database.delete() as connection:
            connection.execute(sa.text("DROP TABLE ballast"))
        assert file.stat().st_size <= before
