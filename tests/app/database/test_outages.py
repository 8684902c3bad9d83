"""A full disk or an absent database gives 503, loses nothing, and needs no restart."""

import sys

import psutil
import pytest
import sqlalchemy as sa

from benchmarks.chaos.postgres import administer, scratch_database
from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.needs import postgres_server
from tests.support.servers import wait_until


def assert_unavailable(response):
    assert (response.status_code, response.json()["code"]) == (503, "unavailable")
    assert response.headers["retry-after"]


def hold_a_job(server):
    """A job that is running, and cannot end until the child that is returned resumes."""
    (child,) = psutil.Process(server.process.pid).children()
    child.suspend()
    job = server.submit("accepted", TRAINING, **QUICK)
    wait_until(lambda: server.job(job)["status"] == "running")
    return job, child


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit the files of a running process")
def test_a_full_disk(start_server):
    server = start_server()
    server.train("before", TRAINING, **QUICK)
    job, child = hold_a_job(server)
    process = psutil.Process(server.process.pid)
    unlimited = process.rlimit(psutil.RLIMIT_FSIZE)
    # The write-ahead log can no longer grow, while the server's much shorter output can.
    process.rlimit(psutil.RLIMIT_FSIZE, ((server.folder / "curvewise.db-wal").stat().st_size, unlimited[1]))
    child.resume()
    assert_unavailable(server.client.post("/v1/jobs", json={"name": "refused", "data": TRAINING}))
    wait_until(lambda: [event for event in server.events("database_unavailable") if "job_id" in event])
    assert server.predict("before", NEW)["version"] == 1

    process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
    assert server.finish(job)["model"] == {"name": "accepted", "version": 1}
    assert [item["name"] for item in server.client.get("/v1/jobs").json()["items"]] == ["accepted", "before"]


def test_an_unreachable_database(start_server):
    with scratch_database(postgres_server()) as url:
        server, name = start_server(database_url=url), sa.make_url(url).database
        job, child = hold_a_job(server)
        with administer(postgres_server()) as admin:
            admin.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            admin.exec_driver_sql(
                f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
            )
            child.resume()
            assert_unavailable(server.client.get("/readyz"))
            assert_unavailable(server.client.post("/v1/jobs", json={"name": "refused", "data": TRAINING}))
            assert server.client.get("/healthz").status_code == 200
            assert "curvewise_database_up 0" in server.client.get("/metrics").text
            wait_until(lambda: [event for event in server.events("database_unavailable") if "job_id" in event])
            admin.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        assert server.finish(job)["model"] == {"name": "accepted", "version": 1}
        assert server.predict("accepted", NEW)["version"] == 1
        server.stop()
