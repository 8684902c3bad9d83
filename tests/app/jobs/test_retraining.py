"""The next version, from the curves that are kept with an earlier one."""

import pytest

from tests.support.jobs import LABELLED, QUICK, TRAINING


def retrain(server, name, changes, **query):
    response = server.client.post(f"/v1/models/{name}/retrain", json=changes, params=query)
    assert response.status_code == 202, response.text
    version = server.finish(response.json())["model"]["version"]
    return server.client.get(f"/v1/models/{name}", params={"version": version}).json()


def test_inline_curves_are_corrected_and_retrained_with_the_same_settings(server, client):
    slip = TRAINING | {"labels": ["lwo", *TRAINING["labels"][1:]]}
    first = server.train("corrected", slip, preprocess=[{"kind": "detrend"}], **QUICK)
    assert (first["revisable"], first["history"], first["source"]["dataset"]) == (True, [], None)
    client.delete(f"/v1/jobs/{client.get('/v1/jobs').json()['items'][0]['id']}")

    second = retrain(server, "corrected", {"rename": {"lwo": "low"}, "exclude": [3], "serve": False})
    assert (second["version"], second["n_curves"], second["serving_version"]) == (2, 11, 1)
    assert second["settings"] == first["settings"] | {"classes": ["high", "low"]}
    assert client.delete(f"/v1/datasets/{second['source']['dataset']}").status_code == 204

    added = client.post("/v1/datasets", json=LABELLED).json()["id"]
    third = retrain(server, "corrected", {"exclude": [12], "append": added}, version=2)
    assert [[curve["id"] for curve in step["excluded"]] for step in third["history"]] == [[3], [12]]
    assert (third["n_curves"], third["source"]["sha256"]) == (12, first["source"]["sha256"])
    assert client.get("/v1/models/corrected").json()["version"] == 1


def test_listed_classes_follow_the_revision_and_keep_their_order(server, client):
    slip = TRAINING | {"labels": ["lwo", *TRAINING["labels"][1:]]}
    server.train("listed", slip, classes=["low", "lwo", "unseen", "high"], **QUICK)
    changes = {"relabel": {"1": "low", "2": "new"}, "rename": {"high": "fat"}}
    assert retrain(server, "listed", changes)["classes"] == ["low", "unseen", "fat", "new"]


def test_a_new_class_has_no_place_among_ordered_ones(server, client):
    settings = {"members": ["lda"], "ordered": True, "classes": ["low", "high"]}
    server.train("in-order", TRAINING, **settings)
    refused = client.post("/v1/models/in-order/retrain", json={"relabel": {"1": "medium"}})
    assert (refused.status_code, refused.json()["code"]) == (422, "order_required")


@pytest.mark.parametrize("changes", [{"exclude": [99]}, {"rename": {"low": "high"}}])
def test_a_refusal_leaves_no_dataset_and_no_job(client, trained, changes):
    before = [client.get(path).json() for path in ("/v1/datasets", "/v1/jobs")]
    assert client.post("/v1/models/trained/retrain", json=changes).status_code == 422
    assert [client.get(path).json() for path in ("/v1/datasets", "/v1/jobs")] == before


def test_a_key_gives_the_same_job_after_the_new_version_has_begun_to_serve(server, client):
    server.train("keyed", TRAINING, **QUICK)
    request = {"json": {"exclude": [1]}, "headers": {"Idempotency-Key": "retrain keyed"}}
    job = server.finish(client.post("/v1/models/keyed/retrain", **request).json())
    assert client.post("/v1/models/keyed/retrain", **request).json() == job


def test_an_imported_version_says_why_it_cannot_be_revised(client, trained):
    imported = client.post("/v1/models/moved-in/import", content=client.get("/v1/models/trained/export").content)
    assert imported.json()["revisable"] is False
    refused = client.post("/v1/models/moved-in/retrain", json={})
    assert (refused.status_code, "it was imported" in refused.json()["detail"]) == (409, True)
