"""Adding an instrument over HTTP, with the manual's example files."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from tests.support.jobs import QUICK

EXAMPLES = Path(__file__).parents[3] / "examples"
STANDARDS, ROUTINE = ((EXAMPLES / f"second_{name}.csv").read_bytes() for name in ("standards", "spectra"))
OILS = ["olive", "rapeseed", "sunflower"]


def file(content):
    return {"file": ("second.csv", content)}


def with_column(content, name, cells):
    rows = csv.reader(io.StringIO(content.decode()))
    csv.writer(text := io.StringIO()).writerows(
        [id, cell, *values] for (id, *values), cell in zip(rows, [name, *cells], strict=True)
    )
    return text.getvalue().encode()


def upload(client, content):
    return client.post("/v1/datasets", files=file(content)).json()["id"]


def finished(server, response):
    assert response.status_code == 202, response.text
    model = server.finish(response.json())["model"]
    return server.client.get(f"/v1/models/{model['name']}", params={"version": model["version"]}).json()


def counts(summary):
    return [(each["batch"], each["n_curves"], each["n_paired"]) for each in summary["batches"]]


@pytest.fixture(scope="module")
def versions(server):
    """Version 1 of `two-instruments` knows one instrument, and version 2, which serves, knows two."""
    client = server.client
    dataset = upload(client, (EXAMPLES / "spectra.csv").read_bytes())
    first = finished(server, client.post("/v1/jobs", json={"name": "two-instruments", "dataset": dataset, **QUICK}))
    changes = {"append": upload(client, STANDARDS), "batch": "second"}
    return first, finished(server, client.post("/v1/models/two-instruments/retrain", json=changes))


def test_the_summary_and_the_report_say_which_instruments_are_covered(client, versions):
    first, second = versions
    assert (first["batches"], second["n_curves"]) == (None, 70)
    assert counts(second) == [("original", 60, 10), ("second", 10, 10)]
    assert second["history"][-1]["paired"][0] == {"id": "S01 (second)", "sample": "S01"}
    before, after = (client.get(f"/v1/models/two-instruments/report?version={version}").text for version in (1, 2))
    assert "no figures for any named instrument" in before
    assert "curves of 2 batches" in after
    assert "<bdi>second</bdi>, 10 of them paired" in after


def test_a_form_adds_a_third_instrument_with_labels_for_its_new_samples_only(server, client, versions):
    mixed = with_column(STANDARDS + b"".join(ROUTINE.splitlines(True)[1:4]), "label", [""] * 10 + OILS)
    request = {"files": file(mixed), "data": {"batch": "3", "serve": "false", "exclude": '["S60"]'}}
    request["headers"] = {"Idempotency-Key": "third instrument"}
    third = finished(server, client.post("/v1/models/two-instruments/retrain", **request))
    assert counts(third) == [("original", 59, 10), ("second", 10, 10), ("3", 13, 10)]
    assert third["serving_version"] == 2
    assert client.post("/v1/models/two-instruments/retrain", **request).json()["model"]["version"] == third["version"]


@pytest.mark.parametrize(("batch", "expected"), [("site", "north"), ("2", "north"), ("third", "third")])
def test_in_a_form_a_column_of_that_name_still_gives_the_batches(client, versions, batch, expected):
    content = with_column(with_column(ROUTINE, "label", OILS * 4), "site", ["north"] * 12)
    for path in ("/v1/models/two-instruments", f"/v1/datasets/{versions[1]['source']['dataset']}"):
        revised = client.post(f"{path}/revisions", files=file(content), data={"batch": batch}).json()
        assert client.get(f"/v1/datasets/{revised['id']}/curves").json()["batches"][70:] == [expected] * 12


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (ROUTINE, "invalid_labels"),
        (with_column(STANDARDS, "label", ["olive"] * 10), "invalid_labels"),
        (b"id,1650,1900,2200,2500\nS01,1,2,3,4\nS02,2,3,4,5\nS03,1,3,3,2\n", "grid_mismatch"),
    ],
    ids=["no label and no sample", "two labels", "little overlap"],
)
def test_a_refusal_stores_nothing(client, versions, content, code):
    dataset = upload(client, content)
    before = [client.get(path).json() for path in ("/v1/datasets", "/v1/jobs")]
    for route in ("retrain", "revisions"):
        for body in ({"json": {"append": dataset, "batch": "x"}}, {"files": file(content), "data": {"batch": "x"}}):
            refused = client.post(f"/v1/models/two-instruments/{route}", **body)
            assert (refused.status_code, refused.json()["code"]) == (422, code)
    assert [client.get(path).json() for path in ("/v1/datasets", "/v1/jobs")] == before


def test_a_batch_needs_curves(client, versions):
    refused = client.post("/v1/models/two-instruments/retrain", json={"batch": "x"})
    assert (refused.status_code, refused.json()["errors"][0]["pointer"]) == (422, "/batch")


def test_standards_are_training_samples_of_every_class(client, versions):
    items = client.get("/v1/models/two-instruments/standards?version=1").json()["items"]
    assert len({item["id"] for item in items}) == 10
    assert [item["label"] for item in items] == [OILS[(int(item["id"][1:]) - 1) % 3] for item in items]
    assert {item["label"] for item in items} == set(OILS)
    everyone = client.get("/v1/models/two-instruments/standards?count=500&version=2").json()["items"]
    assert sorted(item["id"] for item in everyone) == [f"S{number:02}" for number in range(1, 61)]
    assert client.get("/v1/models/two-instruments/standards?count=0").status_code == 422


def test_a_prediction_may_name_its_batches_in_json_or_in_a_form(client, versions):
    def warned(version=2, **request):
        answer = client.post(f"/v1/models/two-instruments/predict?version={version}", **request)
        assert answer.status_code == 200, answer.text
        return "unseen_batch" in [warning["code"] for warning in answer.json()["warnings"]]

    curves = client.get(f"/v1/datasets/{upload(client, ROUTINE)}/curves").json()
    for name, is_unseen in (("second", False), ("secnod", True)):
        assert warned(json=curves | {"batches": [name] * 12}) == is_unseen
        assert warned(files=file(with_column(ROUTINE, "batch", [name] * 12))) == is_unseen
        for fields in ({"batch": name}, {"batches": name}, {"batches": [name] * 12}):
            assert warned(files=file(ROUTINE), data=fields) == is_unseen
    assert warned(1, files=file(ROUTINE), data={"batch": "second"})
    refused = client.post("/v1/models/two-instruments/predict", files=file(ROUTINE), data={"batches": '["a", "b"]'})
    assert (refused.status_code, refused.json()["code"]) == (422, "length_mismatch")


def as_another_make(content):
    """On a finer, descending grid over a narrower range, and in percent."""
    (_, *grid), *rows = csv.reader(io.StringIO(content.decode()))
    positions = np.arange(1603, 960, -7)
    curves = [[id, *100 * np.interp(positions, np.array(grid, float), np.array(row, float))] for id, *row in rows]
    csv.writer(text := io.StringIO()).writerows([["id", *positions], *curves])
    return text.getvalue().encode()


@pytest.mark.parametrize(
    "settings", [{"members": ["lda", "kernel"]}, {"family": "one_class"}], ids=["auto", "one_class"]
)
def test_another_grid_range_and_scale_are_carried_too(server, client, settings):
    name, first = f"make-{len(settings.get('members', ()))}", (EXAMPLES / "spectra.csv").read_bytes()
    reading = {} if "members" in settings else {"label": "none"}
    dataset = client.post("/v1/datasets", files=file(first), data=reading).json()["id"]
    finished(server, client.post("/v1/jobs", json={"name": name, "dataset": dataset, **settings}))
    sent = client.post(f"/v1/models/{name}/retrain", files=file(as_another_make(STANDARDS)), data={"batch": "other"})
    assert counts(finished(server, sent)) == [("original", 60, 10), ("other", 10, 10)]
    for content in (as_another_make(ROUTINE), (EXAMPLES / "new_spectra.csv").read_bytes()):
        answers = client.post(f"/v1/models/{name}/predict", files=file(content)).json()["predictions"]
        accepted = {row: answer["label"] for row, answer in enumerate(answers) if answer["verdict"] == "accepted"}
        assert len(accepted) >= len(answers) / 2
        assert reading or accepted == {row: OILS[row % 3] for row in accepted}
