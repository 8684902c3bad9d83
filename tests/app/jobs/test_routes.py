from tests.support.jobs import ENDLESS, NEW, QUICK, TRAINING
from tests.support.servers import wait_until


def test_a_job_goes_from_queued_to_a_model_and_can_be_repeated_safely(server, client):
    def post(**change):
        body = {"name": "lifecycle", "data": TRAINING, **QUICK, **change}
        return client.post("/v1/jobs", json=body, headers={"Idempotency-Key": "once", "X-Request-Id": "mine"})

    accepted = post()
    job = accepted.json()
    assert (accepted.status_code, job["status"], job["model"], job["started_at"]) == (202, "queued", None, None)
    assert client.get(accepted.headers["location"]).json()["id"] == job["id"]
    done = server.finish(job)
    assert (done["model"], done["progress"]["fraction"]) == ({"name": "lifecycle", "version": 1}, 1)
    assert done["created_at"] <= done["started_at"] <= done["finished_at"]
    assert post().json() == done
    assert post(family="qda").status_code == 422
    assert done in client.get("/v1/jobs?status=succeeded").json()["items"]
    assert done not in client.get("/v1/jobs?status=queued").json()["items"]
    assert client.post(f"/v1/jobs/{job['id']}/cancel").json() == done
    assert ("mine", job["id"]) in [(line["request_id"], line["job_id"]) for line in server.events("job_accepted")]

    assert client.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert client.get(f"/v1/jobs/{job['id']}").status_code == 404
    assert server.predict("lifecycle", NEW)["version"] == 1


def test_a_waiting_job_is_named_by_its_model_and_outlives_its_dataset(server, client):
    ahead = server.submit("ahead", TRAINING, **ENDLESS)
    try:
        dataset = client.post("/v1/datasets", json=TRAINING).json()["id"]
        job = server.submit("from-dataset", dataset=dataset, **QUICK)
        assert client.delete(f"/v1/datasets/{dataset}").status_code == 204
        assert server.job(job, wait=0.1)["status"] == "queued"
        assert job["id"] in client.post("/v1/models/from-dataset/predict", json=NEW).json()["detail"]
        wait_until(lambda: server.job(ahead)["status"] == "running")
        assert client.delete(f"/v1/jobs/{ahead['id']}").status_code == 409
    finally:
        assert client.post(f"/v1/jobs/{ahead['id']}/cancel").json()["status"] == "cancelled"
    assert server.finish(job)["status"] == "succeeded"
    assert client.post("/v1/jobs", json={"name": "gone", "dataset": dataset}).status_code == 404


def test_metrics_count_by_route_not_by_name(client):
    client.post("/v1/models/some-name/predict", json=NEW)
    client.get("/v1/models/some-name")
    text = client.get("/metrics").text
    assert 'curvewise_requests_total{method="POST",route="/v1/models/{name}/predict",status="404"}' in text
    assert 'curvewise_requests_total{method="GET",route="/v1/models/{name}",status="404"}' in text
    assert 'curvewise_jobs{status="queued"}' in text
    assert "some-name" not in text
