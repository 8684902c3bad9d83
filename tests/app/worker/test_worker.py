"""What becomes of a job when its processes are stopped or killed."""

from contextlib import suppress

import psutil

from tests.support.jobs import ENDLESS, QUICK, TRAINING
from tests.support.needs import posix_signals
from tests.support.servers import Process, wait_until


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def child_of(worker):
    return wait_until(lambda: [p for p in psutil.Process(worker.process.pid).children() if not is_gone(p)])[0]


def started(worker, job, tries):
    wait_until(lambda: (job["id"], tries) in [(e["job_id"], e["tries"]) for e in worker.events("job_started")])
    return child_of(worker)


@posix_signals
def test_a_job_through_crashes_cancels_and_takeovers(start_server, database_url, tmp_path):
    """One story, because each process takes seconds to start."""
    settings = {"database_url": database_url, "lease_seconds": 2}
    server = start_server(**settings)

    doomed = server.submit("doomed", TRAINING, **ENDLESS)
    for tries in (1, 2, 3):
        started(server, doomed, tries).kill()
    error = server.finish(doomed)["error"]
    assert error["code"] == "crashed"
    assert "3 tries" in error["detail"]
    assert "signal 9" in error["detail"]

    cancelled = server.submit("cancelled", TRAINING, **ENDLESS)
    child = started(server, cancelled, 1)
    server.client.post(f"/v1/jobs/{cancelled['id']}/cancel")
    wait_until(lambda: is_gone(child), 10)

    moved = server.submit("moved", TRAINING, **ENDLESS)
    child = started(server, moved, 1)
    other = Process(tmp_path, "worker", **settings)
    try:
        wait_until(lambda: other.events("worker_started"))
        assert server.job(moved, wait=2.5)["status"] == "running"
        assert other.events("job_started") == []

        server.process.kill()
        wait_until(lambda: is_gone(child), 30)
        child = started(other, moved, 2)
    finally:
        other.stop()
    assert other.process.returncode == 0
    assert is_gone(child)
    assert [event["job_id"] for event in other.events("job_handed_back")] == [moved["id"]]


@posix_signals
def test_sigterm_hands_back_a_job_and_a_time_limit_ends_it(start_server, tmp_path):
    for name in ("app.py", "engine.py", "numpy.py"):
        (tmp_path / name).write_text("raise SystemExit('imported from the current directory')")
    server = start_server(lease_seconds=3600)
    server.train("quick", TRAINING, **QUICK)
    job = server.submit("endless", TRAINING, **ENDLESS)
    started(server, job, 1)
    server.settings["max_fit_seconds"] = 0.5
    server.restart()
    assert server.finish(job)["error"]["code"] == "time_limit"
    assert [event["tries"] for event in server.events("job_started")] == [1]
