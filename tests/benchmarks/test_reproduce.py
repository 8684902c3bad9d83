import numpy as np
import pytest

from benchmarks.reproduce.__main__ import main
from curvewise.engine import Settings, evaluate, fit, simulate
from curvewise.engine.simulation import generators


def test_parts_are_saved_and_those_without_data_are_skipped(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CURVEWISE_TEST_DATA", str(tmp_path))
    main(["--quick", "--output", str(tmp_path), "trace", "contraction"])
    assert "Skipped trace" in capsys.readouterr().err
    slopes = [float(row.split("|")[-3]) for row in (tmp_path / "contraction.md").read_text().splitlines()[4:]]
    assert len(slopes) == 6
    assert -0.6 < np.mean(slopes) < -0.15


def test_the_phoneme_coefficients_and_trace_are_made(tmp_path, monkeypatch, shared_data):
    monkeypatch.setenv("CURVEWISE_TEST_DATA", str(shared_data))
    main(["--quick", "--output", str(tmp_path), "coefficients", "trace"])
    assert "| γ2 |" in (tmp_path / "coefficients.md").read_text(encoding="utf-8")
    assert (tmp_path / "cutpoint-trace.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", generators())
def test_the_matching_family_is_near_the_true_parameters(kind):
    test = simulate(kind, 6000, 1, balanced=True)
    best = np.mean(generators()[kind].probabilities(test.channels[""].values).argmax(axis=1) + 1 != test.labels)
    model = fit(simulate(kind, 720, 0, balanced=True), Settings(family=kind, sampler={"chains": 1, "extend": False}))
    assert evaluate(model, test).error < best + 0.015
