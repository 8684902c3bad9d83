from tests.support.jobs import NEW, TRAINING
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
