import pytest

from tests.support.jobs import TRAINING


@pytest.fixture(scope="module")
def versions(client, trained):
    for _ in range(2):
        client.post("/v1/models/precious/import", content=client.get("/v1/models/trained/export").content)
    return lambda: [item["version"] for item in client.get("/v1/models/precious/versions").json()["items"]]


@pytest.mark.parametrize(
    ("query", "body", "told"),
    [
        ("verison=2", None, "Did you mean `version`?"),
        ("VERSION=2", None, "Did you mean `version`?"),
        ("version=2&force=1", None, "It takes `version`."),
        ("2", None, "no parameter '2'"),
        ("version=1&version=2", None, "2 times"),
        ("version=", None, "integer"),
        ("", {"version": 2}, "no body"),
    ],
)
def test_a_delete_that_is_not_wholly_understood_deletes_nothing(client, versions, query, body, told):
    response = client.request("DELETE", f"/v1/models/precious?{query}", json=body)
    assert (response.status_code, response.json()["code"]) == (422, "invalid_request")
    assert told in response.json()["detail"]
    assert versions() == [2, 1]


def test_the_rule_holds_for_every_resource(client):
    dataset = client.post("/v1/datasets", json=TRAINING).headers["location"]
    for path in (dataset, "/v1/jobs/absent"):
        assert "It takes none." in client.delete(path, params={"dry_run": True}).json()["detail"]
    assert client.delete(dataset).status_code == 204
