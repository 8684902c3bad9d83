from collections import Counter

from prometheus_client.parser import text_string_to_metric_families

from curvewise.app.observability import metrics
from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.servers import wait_until


def predictions_in(text):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    names = ("model", "version", "verdict", "label")
    return {tuple(map(s.labels.get, names)): s.value for s in samples if s.name == "curvewise_predictions_total"}


def test_each_answer_is_counted_and_its_version_logged(server, client):
    odd = 'a "quoted"\\\nlabel'
    for _ in range(2):
        server.train("watched", TRAINING | {"labels": [odd] * 6 + ["high"] * 6}, **QUICK)
    body, expected = {"curves": [*NEW["curves"], *NEW["curves"], [90, -40, 0, 70, 0, 9]]}, Counter()
    for version in (1, 2, 2):
        answers = server.predict("watched", body, version=version)["predictions"]
        expected.update(("watched", str(version), each["verdict"], each["label"]) for each in answers)
    counted = predictions_in(client.get("/metrics").text)
    assert {key: count for key, count in counted.items() if key[0] == "watched"} == expected
    assert {"unknown", odd} <= {part for key in expected for part in key}

    client.post("/v1/models/watched/predict", json=NEW, headers={"X-Request-ID": "watched"})
    (line,) = wait_until(lambda: [line for line in server.events("request") if line["request_id"] == "watched"])
    assert (line["model"], line["version"]) == ("watched", 2)


def test_series_are_bounded_and_no_answer_goes_uncounted(database, monkeypatch):
    monkeypatch.setattr(metrics, "MAX_PREDICTION_SERIES", 3)
    counts = metrics.Metrics()
    for version in (*range(1, 101), 1):
        counts.count_predictions("m", version, "unknown", "a", 2)
    assert predictions_in(counts.render(database, 0).decode()) == {
        ("m", "1", "unknown", "a"): 4,
        ("m", "2", "unknown", "a"): 2,
        ("m", "3", "unknown", "a"): 2,
        ("(other)", "(other)", "unknown", "(other)"): 194,
    }
