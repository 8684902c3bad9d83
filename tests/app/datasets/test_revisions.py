"""Reading a dataset's curves back, and revising it, against a real server."""

import hashlib

import pytest

from tests.support.jobs import LABELLED, QUICK, TRAINING


@pytest.fixture
def dataset(client):
    return client.post("/v1/datasets", json=TRAINING).json()["id"]


def curves_of(client, dataset):
    return client.get(f"/v1/datasets/{dataset}/curves").json()


def test_curves_come_back_as_json_and_as_a_table_that_reads_the_same(client):
    sent = TRAINING | {"ids": [f"oil {n}" for n in range(12)], "batches": ["may", "june"] * 6}
    dataset = client.post("/v1/datasets", json=sent).json()["id"]
    assert curves_of(client, dataset) == sent
    table = client.get(f"/v1/datasets/{dataset}/curves", headers={"Accept": "text/csv"})
    assert table.headers["content-type"].startswith("text/csv")
    again = client.post("/v1/datasets", files={"file": ("oils.csv", table.content)}).json()
    assert (again["filename"], again["sha256"]) == ("oils.csv", hashlib.sha256(table.content).hexdigest())
    assert curves_of(client, again["id"]) == sent


def test_a_revision_is_a_new_dataset_that_outlives_its_parts(server, client, dataset):
    before = client.get(f"/v1/datasets/{dataset}").json()
    added = client.post("/v1/datasets", json=LABELLED).json()["id"]
    changes = {"exclude": [3], "relabel": {"1": "high"}, "rename": {"low": "lean"}, "append": added}
    response = client.post(f"/v1/datasets/{dataset}/revisions", json=changes)
    revision = response.json()
    assert (response.status_code, revision["parent"], revision["changes"]) == (201, dataset, changes)
    assert (revision["class_counts"], revision["sha256"]) == ({"high": 8, "lean": 5}, before["sha256"])
    assert "13 curves" in revision["interpretation"]["summary"]
    assert (client.get(f"/v1/datasets/{dataset}").json(), curves_of(client, dataset)) == (before, TRAINING)

    for part in (dataset, added):
        assert client.delete(f"/v1/datasets/{part}").status_code == 204
    assert client.get(response.headers["location"]).json() == revision
    assert curves_of(client, revision["id"])["ids"] == [1, 2, *range(4, 13), "first", "second"]
    summary = server.train("from-revision", dataset=revision["id"], **QUICK)
    assert (summary["source"]["dataset"], summary["history"]) == (revision["id"], revision["history"])


@pytest.mark.parametrize(
    ("changes", "status", "pointer"),
    [
        ({"exclude": [1, 13]}, 422, "/exclude/1"),
        ({"exclude": [1], "rename": {"medium": "low"}}, 422, "/rename/medium"),
        ({"exlude": [1]}, 422, "/exlude"),
        ({"relabel": {"1": 0.5}}, 422, "/relabel/1"),
        ({"append": "nothing"}, 404, "/append"),
    ],
)
def test_a_refused_revision_stores_nothing(client, dataset, changes, status, pointer):
    response = client.post(f"/v1/datasets/{dataset}/revisions", json=changes)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (status, pointer)
    assert client.get("/v1/datasets?limit=1").json()["items"][0]["id"] == dataset
