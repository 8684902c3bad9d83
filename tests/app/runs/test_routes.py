"""Runs, results, references, monitoring and events, on both kinds of database."""

import csv
import io
import json
from contextlib import closing
from datetime import datetime, timedelta

from curvewise.app.database.connections import Database
from curvewise.app.runs.service import expire_runs
from tests.support.files import as_xlsx
from tests.support.pages import prose
from tests.support.runs import OILS, curves

CSV = {"Accept": "text/csv"}


def rows(response):
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def test_a_run_is_a_prediction_that_outlives_its_model(lab):
    body = curves(4) | {"level": 0.9, "groups": ["a", "b", "c", "a"]}
    run, predicted = lab.run(body), lab.server.predict(lab.name, body)
    assert run.items() >= predicted.items()
    assert (run["level"], run["by"], run["source"]["filename"], len(run["source"]["sha256"])) == (0.9, None, None, 64)
    plain = rows(lab.send("POST", "/predict", 200, json=body, headers=CSV))
    test = lab.send("POST", "/evaluations", 201, json=curves(6, labelled=True)).json()

    lab.send("DELETE", "", 204)
    assert lab.get(f"/runs/{run['id']}") == run
    assert lab.items("/runs") == [{key: run[key] for key in run.keys() - {"predictions", "samples"}}]
    assert lab.items("/evaluations") == lab.items("/evaluations", version=1) == [test]
    table = rows(lab.send("GET", f"/runs/{run['id']}", 200, headers=CSV))
    assert [list(row.items())[: len(plain[0])] for row in table] == [list(row.items()) for row in plain]
    filed = {"model": lab.name, "version": "1", "level": "0.9", "created_at": run["created_at"], "sample": "a"}
    assert table[3].items() >= (filed | {"sample_verdict": run["samples"][0]["verdict"]}).items()
    assert f"/models/{lab.name}/results" in lab.server.client.get("/").text
    for page in (f"runs/{run['id']}", "results", "monitoring"):
        assert "This model has been deleted" in prose(lab.server.client.get(f"/models/{lab.name}/{page}"))

    lab.send("DELETE", f"/runs/{run['id']}", 204)
    lab.send("DELETE", f"/runs/{run['id']}", 404)
    assert lab.items("/results") == lab.get("/monitoring")["periods"] == []
    assert [event["action"] for event in lab.items("/events")] == ["run_deleted", "deleted", "evaluated", "trained"]


def test_one_key_makes_one_run_and_a_refusal_makes_none(lab):
    key = {"Idempotency-Key": "once"}
    assert lab.run(curves(2), headers=key) == lab.run(curves(2), headers=key)
    assert lab.send("POST", "/runs", 422, json=curves(3), headers=key).json()["code"] == "idempotency_mismatch"
    assert lab.send("POST", "/runs", 422, json={"curves": [[1, 2]] * 10_001}).json()["code"] == "limit_exceeded"
    lab.send("POST", "/runs", 422, json={"curves": [[1, 2]]})
    assert len(lab.items("/runs")) == 1
    for path in ("runs", "results", "monitoring", "events"):
        assert lab.server.client.get(f"/v1/models/nobody/{path}").status_code == 404


def test_results_are_searched_and_paged_and_names_stay_text(lab):
    names = ["=1+1", "%", "<b>'; --", "nul\0", "long" * 60, 7]
    first = lab.run(curves(6) | {"ids": names, "batches": ["day 1"] * 6})
    second = lab.run(curves(3, oils=["olive", "castor", "olive"]) | {"ids": ["%", "odd", "x"], "groups": list("ggh")})
    assert [[each["id"] for each in lab.items("/results", id=name)] for name in names] == [
        [name] * (1 + (name == "%")) for name in names
    ]
    assert [each["run"] for each in lab.items("/results", id="%")] == [second["id"], first["id"]]
    assert [each["id"] for each in lab.items("/results", id="g")] == ["%", "odd"]
    assert "odd" in [each["id"] for each in lab.items("/results", verdict="unknown")]
    found, answer = lab.items("/results", id=7)[0], first["predictions"][5]
    assert (found["batch"], found["probability"]) == ("day 1", answer["probabilities"][answer["label"]])

    seen, page = [], {"next": None}
    while not seen or page["next"]:
        page = lab.get("/results", limit=2, **({"cursor": page["next"]} if seen else {}))
        seen += page["items"]
    assert [each["id"] for each in seen] == ["%", "odd", "x", *names]
    assert rows(lab.send("GET", "/results", 200, headers=CSV))[3]["id"] == "'=1+1"
    assert "<b>" not in lab.server.client.get(f"/models/{lab.name}/results", params={"id": names[2]}).text

    today, moment = first["created_at"][:10], second["created_at"]
    queries = ({"since": today, "until": moment[:10]}, {"until": "2001-01-01"}, {"since": moment}, {"version": 2})
    assert [len(lab.items("/results", **query)) for query in queries] == [9, 0, 3, 0]
    for bad in ("31.3.2026", "2026-02-30", "12345", "9999-12-31", "yesterday morning"):
        assert "not a date" in lab.send("GET", "/results", 422, params={"until": bad}, headers=CSV).json()["detail"]


def test_references_go_to_the_newest_run_and_bad_ones_change_nothing(lab):
    old, new = lab.run(curves(3)), lab.run(curves(2))

    def stored():
        return [each["reference"] for each in lab.items("/results")]

    def sheet(content, status, **fields):
        return lab.send("POST", "/references", status, files={"file": content}, data=fields).json()

    assert "'N9'" in lab.refer({"N0": "olive", "N9": "olive"}, 422)["detail"]
    assert "Row 3" in sheet(b"id,label\nN0,olive\nN9,olive\n", 422)["detail"]
    assert "two labels" in sheet(b"N0;olive\nN0;palm\n", 422)["detail"]
    lab.send("POST", "/references", 422, content=b'{"labels": {"N0": "olive", "N0": "palm"}}')
    lab.refer({"N0": " "}, 422)
    lab.refer({"N2": "olive"}, 422, run=new["id"])
    sheet(lab.send("GET", f"/runs/{old['id']}", 200, headers=CSV).content, 422)
    assert (stored(), len(lab.items("/events"))) == ([None] * 5, 1)

    answer = sheet(as_xlsx({"Lab": [["Sample", "GC result"], ["N0", "olive"], ["N1", None], ["N2", "palm"]]}), 200)
    assert (answer["n_changed"], answer["warnings"][0]["code"]) == (2, "new_class")
    lab.refer({"N0": "sunflower"}, run=old["id"])
    assert stored() == ["olive", None, "sunflower", None, "palm"]
    assert sheet(lab.send("GET", "/results", 200, headers=CSV).content, 200)["n_changed"] == 0

    lab.refer({"N2": "sunflower"})
    assert "'N2' from 'palm' to 'sunflower'" in lab.items("/events")[0]["detail"]
    (period,) = lab.get("/monitoring", period="month")["periods"]
    checked = [each for each in lab.items("/results") if each["reference"] and each["verdict"] == "accepted"]
    assert (period["n_curves"], period["n_references"], period["start"][-2:]) == (5, 3, "01")
    assert period["accepted_error"] == sum(each["label"] != each["reference"] for each in checked) / len(checked) > 0


def test_monitoring_warns_of_errors_and_of_drift_and_old_runs_expire(lab, monkeypatch):
    def codes():
        return [warning["code"] for warning in lab.get("/monitoring")["warnings"]]

    lab.run(curves(30))
    lab.refer({f"N{n}": OILS[n % 3] for n in range(30)})
    lab.run(curves(12, oils=["olive"]) | {"groups": ["one"] * 12})
    lab.refer({"one": "sunflower"})
    assert codes() == []
    lab.run(curves(12, oils=["olive"]))
    lab.refer({f"N{n}": "sunflower" for n in range(12)})
    assert codes() == ["worse_than_validated"]
    last = lab.run(curves(20, oils=["castor"]))
    assert codes() == ["drift", "worse_than_validated"]
    shown = prose(lab.server.client.get(f"/models/{lab.name}/monitoring"))
    assert ("Add an instrument" in shown, "Retrain with the references." in shown) == (True, True)

    later = datetime.fromisoformat(last["created_at"]) + timedelta(days=30)
    monkeypatch.setattr("curvewise.app.runs.service.now", lambda: later)
    with closing(Database(lab.server.database_url)) as database:
        assert [expire_runs(database, days) for days in (32, 30)] == [False, True]
        # A sweep takes one model's runs, and other tests have left theirs in this database.
        assert not all(expire_runs(database, 30) for _ in range(100))
    assert ([each["id"] for each in lab.items("/runs")], codes()) == ([last["id"]], ["drift"])
    assert lab.items("/events")[0]["action"] == "run_deleted"


def test_references_are_trained_on_once_and_the_base_is_named(lab):
    for body in (curves(4), curves(4), curves(2, seed=0, prefix="T")):
        run = lab.run(body)
        lab.refer({id: OILS[n % 3] for n, id in enumerate(body["ids"][:3])}, run=run["id"])
    first = lab.retrain(references=True, serve=False)
    assert (first["base_version"], first["warnings"], lab.get("", version=2)["n_curves"]) == (1, [], 95)

    again = lab.retrain(serve=False)
    assert (again["base_version"], again["warnings"][0]["code"]) == (1, "newer_version")
    assert "version 2 is newer" in again["warnings"][0]["detail"]

    lab.send("PATCH", "", 200, json={"serving_version": 2})
    lab.send("DELETE", "?version=3", 204)
    lab.retrain(exclude=["N0"])
    lab.send("PATCH", "", 200, json={"serving_version": None})
    assert "no_new_references" in json.dumps(lab.retrain(references=True)["warnings"])
    assert (lab.get("")["version"], lab.get("")["n_curves"]) == (5, 94)
    changes = [(each["action"], each["version"]) for each in reversed(lab.items("/events"))][4:]
    assert changes[:5] == [("pinned", 1), ("trained", 2), ("trained", 3), ("pinned", 2), ("deleted", 3)]
    report = prose(lab.send("GET", "/report", 200))
    assert ("Added 5 curves with references" in report, "Unpinned" in report) == (True, True)
