"""The queue and the model store, on each database."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from curvewise.app.config import Config
from curvewise.app.database.tables import job_inputs, versions
from curvewise.app.http.errors import Problem
from curvewise.app.http.idempotency import Idempotency
from curvewise.app.http.pagination import Paging
from curvewise.app.jobs import leases
from curvewise.app.jobs.service import submit
from curvewise.app.jobs.storage import cancel_job, delete_job, list_jobs, read_job
from curvewise.app.models import storage
from curvewise.app.models.cache import ModelCache
from tests.support.storage import CURVES, SETTINGS, count


def queue(database, idempotency=None, **config):
    return submit(database, Config(**config), "m", SETTINGS, CURVES, idempotency)


def at_once(function, times):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda _: function(), range(times)))


def test_each_job_is_claimed_once_and_gets_its_own_version(database, run, fitted):
    queued = [queue(database).id for _ in range(12)]
    claimed = [lease for lease in at_once(lambda: run(leases.claim, 60, 3), 20) if lease]
    assert sorted(lease.job_id for lease in claimed) == sorted(queued)
    assert all(at_once(lambda: run(leases.succeed, claimed.pop(), fitted), 12))
    assert sorted(run(read_job, job).model.version for job in queued) == list(range(1, 13))
    assert run(count, job_inputs) == 0


def test_only_a_silent_worker_loses_its_job_and_then_it_can_write_nothing(database, run, fitted):
    job = queue(database)
    first = run(leases.claim, 0.001, 3)
    assert run(leases.renew, first, 60, 0.5, "sampling")
    time.sleep(0.01)
    assert run(leases.claim, 60, 3) is None
    run(leases.renew, first, -1, 0.5, "sampling")
    second = run(leases.claim, 60, 3)
    assert (second.job_id, second.tries) == (job.id, 2)
    assert not run(leases.renew, first, 60, 0.9, "sampling")
    assert not run(leases.succeed, first, fitted)
    assert not run(leases.fail, first, "code", "detail")
    assert not run(leases.hand_back, first)
    assert run(count, versions) == 0
    assert run(leases.succeed, second, fitted)
    assert not run(leases.succeed, second, fitted)
    assert run(count, versions) == 1


def test_silence_costs_a_try_and_handing_back_does_not(database, run):
    job = queue(database)
    for _ in range(4):
        assert run(leases.hand_back, run(leases.claim, 60, 3))
    assert [run(leases.claim, -1, 3).tries for _ in range(3)] == [1, 2, 3]
    assert run(leases.claim, 60, 3) is None
    error = run(read_job, job.id).error
    assert error.code == "crashed"
    assert "3 tries" in error.detail


def test_a_cancelled_job_gets_no_model(database, run, fitted):
    job = queue(database)
    lease = run(leases.claim, 60, 3)
    with pytest.raises(Problem, match="still running"):
        run(delete_job, job.id)
    assert run(cancel_job, job.id).status == "cancelled"
    assert not run(leases.succeed, lease, fitted)
    run(delete_job, job.id)
    assert run(list_jobs, Paging()).items == []


def test_a_key_gives_one_job_even_in_a_race_and_in_a_full_queue(database):
    same = Idempotency.of("key", {"a": 1, "b": 2})
    assert len({job.id for job in at_once(lambda: queue(database, same, max_queued_jobs=1), 8)}) == 1
    assert Idempotency.of("key", {"b": 2, "a": 1}) == same
    for idempotency, code in ((Idempotency.of("key", {"a": 2}), "idempotency_mismatch"), (None, "queue_full")):
        with pytest.raises(Problem) as refused:
            queue(database, idempotency, max_queued_jobs=1)
        assert refused.value.code == code


def test_pages_neither_repeat_nor_skip_while_jobs_arrive(database, run):
    queued = [queue(database).id for _ in range(4)]
    first = run(list_jobs, Paging(2))
    queue(database)
    second = run(list_jobs, Paging(2, first.next))
    assert [job.id for job in first.items + second.items] == queued[::-1]
    assert second.next is None


def test_a_cache_follows_changes_that_it_was_not_told_of(database, run, fitted):
    cache = ModelCache(database, max_bytes=5 * len(fitted.posterior))
    for number in (1, 2, 3):
        assert run(storage.add_version, "m", fitted) == number
        assert cache.load("m").version == number
    assert cache.size == 4 * len(fitted.posterior)
    assert cache.load("m") is cache.load("m", 3)
    run(storage.pin, "m", 2)
    assert cache.load("m").version == run(storage.list_models, Paging()).items[0].version == 2
    run(storage.delete_model, "m", 2)
    assert cache.load("m").version == 3
    run(storage.delete_model, "m")
    with pytest.raises(Problem, match="no model named 'm'"):
        cache.load("m", 3)
    assert run(storage.add_version, "m", fitted) == 4


def test_nul_is_stored_in_text_and_finds_nothing_in_a_name(database, run, fitted):
    job = queue(database)
    run(leases.fail, run(leases.claim, 60, 3), "code", "nul\x00")
    assert run(read_job, job.id).error.detail == "nul\x00"
    run(storage.add_version, "m", fitted)
    assert "nul\x00" in run(storage.read_summary, "m").classes
    for function in (read_job, cancel_job, storage.read_summary, storage.delete_model):
        with pytest.raises(Problem, match="There is no"):
            run(function, "m\x00")


def test_a_version_that_is_not_to_serve_pins_the_one_that_does(run, fitted):
    def add(serve):
        run(storage.add_version, "m", fitted, serve)
        summary = run(storage.read_summary, "m")
        return summary.version, summary.serving_version

    assert [add(serve) for serve in (False, True, False, True, False)] == [(1, None), (2, None), *[(2, 2)] * 3]
    run(storage.pin, "m", None)
    assert run(storage.read_summary, "m").version == 5
    run(storage.delete_model, "m")
    assert add(False) == (6, None)


def test_a_clearly_worse_version_is_warned_of_while_it_serves_unchosen(run, fitted):
    def add(error, interval):
        validation = fitted.summary["validation"] | {"error": error, "error_interval": interval}
        run(storage.add_version, "m", replace(fitted, summary=fitted.summary | {"validation": validation}))

    def warned():
        listed = run(storage.list_versions, "m", Paging()).items
        return [each.version for each in listed if any(w.code == "worse_than_previous" for w in each.warnings)]

    add(0.05, [0.02, 0.11])
    add(0.10, [0.06, 0.17])
    assert warned() == []
    add(0.30, [0.22, 0.40])
    assert warned() == [3]
    assert "30.0% of held-out curves wrong, against 10.0%" in run(storage.read_summary, "m").warnings[0].detail
    for pinned, expected in ((2, []), (3, []), (None, [3])):
        run(storage.pin, "m", pinned)
        assert warned() == expected


def test_a_stored_model_that_will_not_load_is_the_server_s_fault(database, run, fitted):
    run(storage.add_version, "m", replace(fitted, posterior=fitted.posterior[:-100]))
    with pytest.raises(Problem, match="its own database") as failed:
        ModelCache(database, max_bytes=0).load("m")
    assert (failed.value.code, "damaged" in failed.value.detail) == ("internal_error", False)
