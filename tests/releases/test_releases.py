"""What an earlier release stored must still open, and still give the same answers."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from tests.support.jobs import QUICK
from tests.support.needs import missing

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/predictions.json"))


def assert_same(answer, expected):
    for now, then in zip(answer["predictions"], expected, strict=True):
        assert (now["label"], now["prediction_set"]) == (then["label"], then["prediction_set"])
        assert now["outlier_p"] == pytest.approx(then["outlier_p"])
        # Single-precision sums round differently on processors with other vector widths.
        for field in ("probabilities", "intervals"):
            np.testing.assert_allclose([now[field][key] for key in then[field]], list(then[field].values()), atol=1e-4)


def test_a_release_has_been_recorded():
    if not RELEASES:
        missing("run `python -m tests.releases.record`")
    assert all((release / "curvewise.db.gz").is_file() for release in RELEASES)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_its_database_and_exports_still_work(release, start_server, tmp_path):
    (tmp_path / "curvewise.db").write_bytes(gzip.decompress((release / "curvewise.db.gz").read_bytes()))
    server = start_server()
    for name, case in json.loads((release / "predictions.json").read_text()).items():
        assert server.client.get(f"/v1/models/{name}").json()["n_curves"] == 12
        assert_same(server.predict(name, case["request"]), case["predictions"])
        exported = gzip.decompress((release / f"{name}.curvewise.gz").read_bytes())
        assert server.client.post(f"/v1/models/{name}/import", content=exported).json()["version"] == 2
        assert_same(server.predict(name, case["request"], version=2), case["predictions"])
    queued = server.client.get("/v1/jobs").json()["items"][0]
    assert server.finish(queued)["model"] == {"name": "queued", "version": 1}
    (dataset,) = server.client.get("/v1/datasets").json()["items"]
    assert server.train("from-dataset", dataset=dataset["id"], **QUICK)["n_curves"] == 12


def assert_holds(now, then):
    """A later release may add fields, but neither drop nor change one."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, abs=1e-4) if isinstance(then, float) else then)


@pytest.mark.parametrize(
    "release", [release for release in RELEASES if (release / "records.json").exists()], ids=lambda path: path.name
)
def test_its_revisions_evaluations_and_verdicts_are_kept(release, start_server, tmp_path):
    (tmp_path / "curvewise.db").write_bytes(gzip.decompress((release / "curvewise.db.gz").read_bytes()))
    server = start_server()
    for path, shown in json.loads((release / "records.json").read_text()).items():
        assert_holds(server.client.get(path).json(), shown)
    for name, case in json.loads((release / "predictions.json").read_text()).items():
        verdicts = [each["verdict"] for each in server.predict(name, case["request"])["predictions"]]
        assert verdicts == [each["verdict"] for each in case["predictions"]]
