"""Curves in over HTTP, probabilities out, against answers that are known."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.data import read_wide
from curvewise.engine import SOLE_CHANNEL, simulate
from curvewise.engine.simulation import CUTPOINTS, generators

# Evidence and probabilities computed by brute force, without any of this project's code.
EXACT = json.loads((Path(__file__).parent / "exact.json").read_bytes())


@pytest.mark.parametrize("family", EXACT["expected"])
@pytest.mark.parametrize(("sampler", "tolerance"), [({}, 0.1), ({"kind": "classic", "draws": 10_000}, 0.25)])
def test_the_exact_case(server, family, sampler, tolerance):
    name, expected = f"exact-{family}", EXACT["expected"][family]
    sizes = server.train(**EXACT["job"] | {"name": name}, family=family, sampler=sampler)["members"][0]["sizes"]
    assert [size["log_evidence"] for size in sizes] == pytest.approx(expected["log_evidence"], abs=tolerance)
    if not sampler:
        assert [size["probability"] for size in sizes] == pytest.approx(expected["size_probability"], abs=0.02)
    answers = server.predict(name, EXACT["predict"])["predictions"]
    probabilities = [[answer["probabilities"][label] for label in "abc"] for answer in answers]
    np.testing.assert_allclose(probabilities, expected["probabilities"], atol=0.02)


@pytest.mark.usefixtures("shared_data")
@pytest.mark.parametrize("family", ["logistic", "unordered_probit"])
def test_phonemes_with_default_settings(server, family):
    phonemes = read_wide("phoneme_npfda")
    summary = server.train(f"phoneme-{family}", phonemes.train.body(), family=family)
    scores = server.client.post(f"/v1/models/phoneme-{family}/evaluate", json=phonemes.test.body()).json()
    assert scores["error"] <= 0.095
    assert scores["log_loss"] <= 0.23
    assert max(size["rhat"] for size in summary["members"][0]["sizes"] if size["rhat"]) < 1.02


@pytest.mark.usefixtures("shared_data")
def test_ordered_probit_on_bone_stages(server):
    bones = read_wide("distal_phalanx_tw")
    stages = sorted(set(bones.train.labels))
    summary = server.train("stages", bones.train.body(), family="ordered_probit", classes=stages)
    scores = server.client.post("/v1/models/stages/evaluate", json=bones.test.body()).json()
    frequencies = np.array([bones.train.labels.count(label) for label in bones.test.labels]) / len(bones.train.labels)
    assert scores["log_loss"] < -np.log(frequencies).mean()
    assert scores["error"] < 1 - max(map(bones.test.labels.count, stages)) / len(bones.test.labels)
    assert "not_converged" not in {warning["code"] for warning in summary["warnings"]}


def test_ordered_probit_recovers_beta_and_the_cutpoint_in_the_users_units(server):
    simulated, (beta,) = simulate("ordered_probit", 6000, seed=1), generators()["ordered_probit"].beta
    curves = simulated.channels[SOLE_CHANNEL]
    data = {"grid": (400 + 50 * curves.grid).tolist(), "curves": curves.values.tolist(), "labels": simulated.labels}
    summary = server.train("recovery", data, family="ordered_probit")
    (function,) = server.client.get("/v1/models/recovery/coefficients").json()["functions"]
    truth = beta / 50
    assert np.linalg.norm(function["mean"] - truth) < 0.1 * np.linalg.norm(truth)
    assert ((function["band_lower"] < truth) & (truth < function["band_upper"])).all()
    (cutpoint,) = (each for each in summary["members"][0]["parameters"] if each["name"] == "cutpoint[2]")
    assert abs(cutpoint["mean"] - CUTPOINTS[2]) < 3 * cutpoint["sd"] < 1
