from curvewise.app.config import Config
from curvewise.app.worker.messages import ClusterSize, Progressed
from curvewise.app.worker.watchdog import Watchdog
from tests.support.jobs import NEW, TRAINING, WITH_DRAWS
from tests.support.servers import wait_until

SETTINGS = {"ordered": True, "classes": ["low", "high"], "basis": {"sizes": [4, 5]}, "sampler": {"warmup": 10_000}}


def test_a_cluster_gives_the_model_that_threads_give_even_if_a_worker_is_killed(server, start_server):
    import psutil
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        spread = start_server(dask_scheduler=cluster.scheduler_address)
        job = spread.submit("spread", TRAINING, **SETTINGS)

        def busy():
            progress = spread.job(job)
            assert not progress["finished_at"], progress
            working = [worker for worker in list(cluster.scheduler.workers.values()) if worker.processing]
            return working if progress["progress"]["fraction"] > 0 else None

        psutil.Process(wait_until(busy)[0].pid).kill()
        assert spread.finish(job)["status"] == "succeeded"
    assert len(spread.events("job_started")) == 1
    server.train("threaded", TRAINING, **SETTINGS)
    assert spread.predict("spread", NEW)["predictions"] == server.predict("threaded", NEW)["predictions"]


def test_a_cluster_without_workers_is_named_waited_for_and_given_up_on(start_server):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        waiting = start_server(dask_scheduler=cluster.scheduler_address)
        job = waiting.submit("patient", TRAINING, **WITH_DRAWS)
        wait_until(lambda: "waiting for a Dask worker" in waiting.job(job)["progress"]["stage"], 120)
        assert [event["job_id"] for event in waiting.events("cluster_has_no_workers")] == [job["id"]]

        waiting.client.post(f"/v1/jobs/{job['id']}/cancel")
        waiting.settings["dask_wait_seconds"] = 0.5
        waiting.restart()
        error = waiting.finish(waiting.submit("impatient", TRAINING, **WITH_DRAWS))["error"]
    assert error["code"] == "cluster_unavailable"
    assert "no workers for 0.5 s" in error["detail"]


def test_a_worker_that_joins_in_time_ends_the_wait():
    watchdog = Watchdog("job", Config(dask_wait_seconds=1e-9))
    for message in (Progressed(0.5, "sampling"), ClusterSize(0), ClusterSize(1)):
        watchdog.hear(message)
    assert (watchdog.progress, watchdog.overdue()) == (Progressed(0.5, "sampling"), None)
