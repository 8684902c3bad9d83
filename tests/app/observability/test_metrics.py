import json
import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from curvewise.app.observability import metrics
from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.needs import program
from tests.support.servers import wait_until


def predictions_in(text):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    names = ("model", "version", "verdict", "label")
    return {tuple(map(s.labels.get, names)): s.value for s in samples if s.name == "curvewise_predictions_total"}


def test_each_answer_is_counted_and_its_version_logged(server, client):
    odd = 'a "quoted"\\\nlabel'
    for _ in range(2):
        server.train("watched", TRAINING | {"labels": [odd] * 6 + ["high"] * 6}, **QUICK)
    assert predictions_in(client.get("/metrics").text)["watched", "2", "unknown", odd] == 0
    body, expected = {"curves": [*NEW["curves"], *NEW["curves"], [90, -40, 0, 70, 0, 9]]}, Counter()
    for version in (1, 2, 2):
        answers = server.predict("watched", body, version=version)["predictions"]
        expected.update(("watched", str(version), each["verdict"], each["label"]) for each in answers)
    counted = predictions_in(client.get("/metrics").text)
    assert {key: count for key, count in counted.items() if key[0] == "watched" and count} == expected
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


@pytest.mark.parametrize(
    ("unknown", "accepted", "fires"),
    [
        pytest.param("0x99 60x60", "0x160", True, id="a first batch"),
        pytest.param("_x100 60x60", "_x100 5x60", True, id="a first batch before the first scrape"),
        pytest.param("0+1x160", "0+20x160", False, id="an ordinary share"),
        pytest.param("0x99 20x60", "0x160", False, id="too few to tell"),
        pytest.param("0x9 60x150", "0x160", False, id="over an hour ago"),
    ],
)
def test_the_manuals_alert(unknown, accepted, fires, tmp_path):
    """Each series has a value for each minute. promtool takes JSON for YAML."""
    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text(encoding="utf-8")
    (tmp_path / "rules.yml").write_text(re.search(r"```yaml\n(.*?)```", manual, re.S)[1])
    series = [
        {"series": f'curvewise_predictions_total{{model="m",version="1",label="a",verdict="{verdict}"}}', "values": v}
        for verdict, v in (("unknown", unknown), ("accepted", accepted))
    ]
    alert = {
        "eval_time": "120m",
        "alertname": "CurvewiseManyUnknown",
        "exp_alerts": [{"exp_labels": {"model": "m"}}] * fires,
    }
    case = {"interval": "1m", "input_series": series, "alert_rule_test": [alert]}
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": ["rules.yml"], "tests": [case]}))
    done = subprocess.run(
        [program("promtool"), "test", "rules", "test.yml"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
