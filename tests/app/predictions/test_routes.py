import csv
import io

import numpy as np
import pytest

from curvewise.reporting.predictions import Predictions
from tests.support.jobs import NEW, QUICK, TRAINING

FILE = "\n".join(
    ",".join(map(str, row))
    for row in [["id", *NEW["grid"]], *([name, *curve] for name, curve in zip(NEW["ids"], NEW["curves"], strict=True))]
)


def test_an_answer_is_as_documented_and_the_same_in_any_batch(server, trained):
    answer = server.predict("trained", NEW)
    assert Predictions.model_validate(answer).model_dump(mode="json", exclude_unset=True) == answer
    assert [(one["id"], one["label"]) for one in answer["predictions"]] == [("first", "low"), ("second", "high")]
    alone = {"curves": NEW["curves"][1:]}
    many = server.predict("trained", {"curves": NEW["curves"] * 2000})["predictions"]
    # The first call of a kind is answered in a thread, and later ones on the event loop.
    assert [server.predict("trained", alone)["predictions"] for _ in range(3)] == [many[-1:]] * 3
    bare = server.predict("trained", alone | {"intervals": False})["predictions"]
    assert bare == [many[-1] | {"intervals": None}]


def test_a_form_gives_what_json_gives(server, client, trained):
    def post(**fields):
        return client.post("/v1/models/trained/predict", files={"file": ("new.csv", FILE)}, data=fields)

    expected = server.predict("trained", NEW | {"level": 0.5, "rule": "vote"})["predictions"]
    assert post(level="0.5", rule="vote").json()["predictions"] == expected
    assert post(intervals="False").json()["predictions"][0]["intervals"] is None
    assert [post(level=level).status_code for level in ("high", "nan", "true", "2")] == [422] * 4


def test_evaluation_scores_the_predictions(server, client, trained):
    scores = client.post("/v1/models/trained/evaluate", json=NEW | {"labels": ["low", "low"]}).json()
    low = [one["probabilities"]["low"] for one in server.predict("trained", NEW)["predictions"]]
    assert (scores["n_curves"], scores["error"]) == (2, 0.5)
    assert scores["log_loss"] == pytest.approx(-np.log(low).mean())
    assert scores["confusion"][scores["classes"].index("low")] == [1, 1]
    assert client.post("/v1/models/trained/evaluate", json=NEW).status_code == 422


def test_csv_holds_the_same_numbers_and_no_formulas(server, client):
    server.train("formulas", TRAINING | {"labels": ["=1+1"] * 6 + ['a,"b";@c'] * 6}, **QUICK)
    body = NEW | {"ids": [-1, " +cmd"]}
    response = client.post("/v1/models/formulas/predict", json=body, headers={"Accept": "text/csv"})
    assert response.headers["content-type"].startswith("text/csv")
    rows = list(csv.DictReader(io.StringIO(response.text)))
    assert [(row["id"], row["label"]) for row in rows] == [("-1", "'=1+1"), ("' +cmd", 'a,"b";\'@c')]
    first = server.predict("formulas", body)["predictions"][0]
    numbers = [float(rows[0][f"{column}_=1+1"]) for column in ("p", "lower", "upper")]
    assert numbers == [first["probabilities"]["=1+1"], *first["intervals"]["=1+1"]]
    reluctant = {"Accept": "application/json, text/csv;q=0.5"}
    assert client.post("/v1/models/formulas/predict", json=body, headers=reluctant).json()["model"] == "formulas"


def test_samples_and_explanations_are_as_documented(server, trained):
    answer = server.predict("trained", NEW | {"groups": ["a", "a"], "explain": True, "sets": "per_class"})
    assert Predictions.model_validate(answer).model_dump(mode="json") == answer
    assert [(sample["group"], sample["n_curves"]) for sample in answer["samples"]] == [("a", 2)]
    assert all(each["explanation"]["nearest"] for each in answer["predictions"])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"class_prior": {"hihg": 1}}, "'hihg'"),
        ({"class_prior": {"high": -1, "low": 2}}, "class_prior"),
        ({"class_prior": {"high": 0, "low": 0}}, "above 0"),
        ({"groups": ["a"]}, "1 groups"),
        ({"batches": ["a"]}, "1 batches"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(client, trained, fields, words):
    response = client.post("/v1/models/trained/predict", json=NEW | fields)
    assert response.status_code == 422
    assert words in response.json()["detail"]
