"""External tests that are kept with a version."""

import hashlib

import pytest

from tests.support.files import as_text
from tests.support.jobs import LABELLED, NEW, QUICK, TRAINING


def as_table(body, order=slice(None)):
    rows = zip(body["labels"], body["curves"], strict=True)
    cells = [[label, *("" if value is None else value for value in curve[order])] for label, curve in rows]
    return as_text([["label", *body["grid"][order]], *cells]).encode()


def test_scores_are_those_of_evaluate_and_stay_with_their_version(server, client):
    server.train("tested", TRAINING, **QUICK)
    route, body = "/v1/models/tested/evaluations", LABELLED | {"level": 0.8}
    response = client.post(route, json=body)
    kept = response.json()
    assert (response.status_code, kept["options"]["level"], kept["filename"]) == (201, 0.8, None)
    assert kept["sha256"] == hashlib.sha256(response.request.content).hexdigest()
    assert kept.items() >= client.post("/v1/models/tested/evaluate", json=body).json().items()

    server.train("tested", TRAINING, **QUICK)
    table = as_table(LABELLED)
    filed = client.post(route, files={"file": ("may.csv", table)}, data={"level": "0.8"}).json()
    assert (filed["version"], filed["filename"], filed["sha256"]) == (2, "may.csv", hashlib.sha256(table).hexdigest())
    assert filed["log_loss"] == pytest.approx(kept["log_loss"])
    assert [client.get(route, params=query).json()["items"] for query in ({}, {"version": 1})] == [[filed], [kept]]
    assert client.get(response.headers["location"]).json() == kept

    assert client.delete(f"{route}/{filed['id']}").status_code == 204
    assert client.get(route).json() == {"items": [], "next": None}
    client.delete("/v1/models/tested?version=1")
    assert client.get(response.headers["location"]).json() == kept
    assert client.get(route, params={"version": 3}).status_code == 404


def test_training_curves_do_not_pass_for_an_external_test(server, client):
    server.train("flattered", TRAINING, **QUICK)
    mixed = TRAINING | {field: TRAINING[field][:3] + LABELLED[field] for field in ("curves", "labels")}
    file = ("reversed.csv", as_table(mixed, slice(None, None, -1)))
    kept = client.post("/v1/models/flattered/evaluations", files={"file": file}).json()
    detail = {each["code"]: each["detail"] for each in kept["warnings"]}["seen_in_training"]
    assert ("trained on 3 of these 5 curves: 1, 2 and 3." in detail, kept["n_curves"]) == (True, 2)


def test_only_a_kept_test_takes_foreign_labels(client, trained):
    table = {"file": ("may.csv", as_table(LABELLED | {"labels": ["low", "medium"]}))}
    assert client.post("/v1/models/trained/evaluate", files=table).status_code == 422
    kept = client.post("/v1/models/trained/evaluations", files=table).json()
    assert (kept["n_curves"], kept["foreign"]["n_curves"]) == (1, 1)
    client.delete(f"/v1/models/trained/evaluations/{kept['id']}")


@pytest.mark.parametrize(
    "body", [NEW, LABELLED | {"labels": ["lo", "medium"]}, LABELLED | {"level": 2}, LABELLED | {"grid": [1, 2]}]
)
def test_a_refused_evaluation_stores_nothing(client, trained, body):
    before = client.get("/v1/models/trained/evaluations").json()
    assert client.post("/v1/models/trained/evaluations", json=body).status_code == 422
    assert client.get("/v1/models/trained/evaluations").json() == before


def test_an_evaluation_is_found_only_under_its_own_model(server, client, trained):
    server.train("owner", TRAINING, **QUICK)
    id = client.post("/v1/models/owner/evaluations", json=LABELLED).json()["id"]
    for path in (f"trained/evaluations/{id}", "owner/evaluations/%00", f"nobody/evaluations/{id}"):
        assert [client.request(method, f"/v1/models/{path}").status_code for method in ("GET", "DELETE")] == [404, 404]


def test_a_report_that_was_drawn_before_follows_its_external_tests(server, client):
    server.train("redrawn", TRAINING, **QUICK)

    def headline():
        """The rest of the report lists the model's events, and a deleted test leaves two."""
        return client.get("/v1/models/redrawn/report").text.partition("</section>")[0]

    before = headline()
    kept = client.post("/v1/models/redrawn/evaluations", json=LABELLED)
    assert headline() != before
    client.delete(kept.headers["location"]).raise_for_status()
    assert headline() == before
