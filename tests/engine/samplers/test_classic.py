import json
import pickle
from pathlib import Path

import arviz
import numpy as np
import pytest

from benchmarks.reproduce.calibration import FAMILIES, FAULTS, KINDS, uniformity
from curvewise.engine import Settings, draws, fit, predict
from curvewise.engine.samplers.laplace import laplace
from curvewise.engine.samplers.target import Target
from tests.support.curve_sets import on_grid, smooth_curves

pytestmark = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)


def test_the_answers_found_by_brute_force_are_matched(family):
    case = json.loads((Path(__file__).parents[2] / "end_to_end" / "exact.json").read_text())
    job, expected = case["job"], case["expected"][family.name]
    data, _ = job.pop("data"), job.pop("name")
    settings = Settings(**job, family=family.name, sampler={"kind": "classic"})
    model = fit(on_grid(data["curves"], np.array(data["grid"]), data["labels"]), settings)
    sizes = model.members[0].sizes
    assert all(size.evidence_method.startswith("chib") for size in sizes)
    np.testing.assert_allclose([size.log_evidence for size in sizes], expected["log_evidence"], atol=0.25)
    probabilities = predict(model, on_grid(case["predict"]["curves"], None)).probabilities
    np.testing.assert_allclose(probabilities, expected["probabilities"], atol=0.02)


def test_classic_and_hamiltonian_agree_on_five_classes_within_their_errors(family):
    values, codes = smooth_curves(100, 5, separation=0.3)
    given = {"family": family.name, "basis": {"sizes": [5]}}
    models = [
        fit(on_grid(values, labels=codes), Settings(**given, sampler={"kind": kind, "keep_draws": True}))
        for kind in ("classic", "hmc")
    ]
    classic, hamiltonian = (model.members[0] for model in models)
    [ours], [theirs] = classic.sizes, hamiltonian.sizes
    assert abs(ours.log_evidence - theirs.log_evidence) < 4 * np.hypot(ours.log_evidence_se, theirs.log_evidence_se)
    for one, other in zip(classic.parameters, hamiltonian.parameters, strict=True):
        assert abs(one.mean - other.mean) < 4 * np.hypot(one.mcse, other.mcse)
    # The reported error is that of the mean. A chain's tails mix at a pace of their own.
    thetas = [draws(model)["theta"] for model in models]
    for share in (0.025, 0.975):
        ours, theirs = (np.quantile(theta, share, axis=(0, 1)) for theta in thetas)
        errors = [arviz.mcse({"x": theta}, method="quantile", prob=share).x.values for theta in thetas]
        assert (abs(ours - theirs) < 4 * np.hypot(*errors)).all()


def test_extending_a_chain_continues_it_and_leaves_the_original_alone(family):
    rng, seed = np.random.default_rng(0), np.random.SeedSequence(0)
    target = Target(family, rng.standard_normal((30, 3)), np.arange(30) % 4, 4, np.ones(3))
    short, long = (family.classic.start(target, laplace(target), 10, draws, seed) for draws in (20, 50))
    for chain in (short, short, pickle.loads(pickle.dumps(short))):
        np.testing.assert_allclose(family.classic.extend(target, chain, 30).draws, long.draws, atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_simulation_based_calibration_passes(family, kind):
    assert uniformity(family, kind, 200) > 0.01


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", FAULTS)
def test_simulation_based_calibration_catches_a_broken_sampler(family, kind, fault):
    assert uniformity(family, kind, 300, FAULTS[fault]) < 0.01
