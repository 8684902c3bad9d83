from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from curvewise import engine
from curvewise.engine.bases import BASES
from curvewise.engine.bases.quadrature import trapezoid
from curvewise.engine.regression.posterior import lane_shares
from curvewise.engine.regression.sampling import evidence_warnings
from tests.support.curve_sets import GRID, on_grid, smooth_curves

VALUES, CODES = smooth_curves(60, separation=0.6)
CURVES = on_grid(VALUES, labels=CODES)
FAMILIES = ["logistic", "ordered_probit", "unordered_probit"]


def fit(curves=CURVES, executor=None, **settings):
    return engine.fit(curves, engine.Settings.model_validate({"family": "logistic"} | settings), executor)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_basis_classifies_in_every_family(family, basis):
    values, codes = smooth_curves(300, separation=2)
    model = fit(on_grid(values[:90], labels=codes[:90]), family=family, basis={"kind": basis, "sizes": [6, 8]})
    assert engine.evaluate(model, on_grid(values[90:], labels=codes[90:])).error < 0.08


@pytest.mark.parametrize("family", FAMILIES)
def test_threads_and_reposted_settings_give_the_same_model(family):
    model = fit(family=family, sampler={"seed": 7})
    with ThreadPoolExecutor(3) as pool:
        again = fit(executor=pool, **model.settings.model_dump())
    np.testing.assert_array_equal(engine.draws(model)["theta"], engine.draws(again)["theta"])
    np.testing.assert_array_equal(model.held_out, again.held_out)
    assert not np.array_equal(engine.draws(model)["theta"], engine.draws(fit(family=family))["theta"])


def test_predictions_are_the_average_over_the_exported_draws():
    prior = {"scale": 2.0, "standardize": False}
    model = fit(basis={"sizes": [6]}, prior=prior, sampler={"draws": 256, "extend": False})
    draws, positions = engine.draws(model), np.linspace(0, 1, len(GRID))
    scores = VALUES * trapezoid(positions) @ BASES["bspline"](positions, 6)
    eta = np.einsum("cdkj,nj->ncdk", draws["theta"], scores) + draws["intercept"]
    expected = special.softmax(eta, axis=3).mean(axis=(1, 2))
    np.testing.assert_allclose(engine.predict(model, CURVES).probabilities, expected, atol=1e-5)


@pytest.mark.parametrize("family", ["logistic", "ordered_probit"])
def test_a_narrow_posterior_is_served_by_a_quarter_of_its_draws_with_the_same_average(family):
    values, codes = smooth_curves(400, separation=0.6)
    posterior = fit(on_grid(values[:200], labels=codes[:200]), family=family, basis={"sizes": [6]}).members[0].posterior
    few, all_ = (each.classify(values[200:], True) for each in (posterior, replace(posterior, served_draws=1024)))
    assert few.draws.shape[2] == 256
    # The whole run's own Monte Carlo error is the standard.
    assert abs(few.mean - all_.mean).max() < 1.5 * all_.draws.std(axis=2).max() / 1024**0.5


def test_directions_that_no_curve_spans_keep_their_prior():
    few = on_grid(VALUES[:6], labels=CODES[:6])
    prior = {"scale": 2.0, "standardize": False, "intercept": False}
    model = fit(few, basis={"sizes": [12]}, prior=prior, sampler={"keep_draws": True, "draws": 1000})
    positions = np.linspace(0, 1, len(GRID))
    unseen = np.linalg.svd(VALUES[:6] * trapezoid(positions) @ BASES["bspline"](positions, 12))[2][-1]
    theta = engine.draws(model)["theta"]
    assert (
        stats.kstest(((theta[:, :, 0] - theta[:, :, 1]) @ unseen).ravel(), stats.norm(0, 2 * 2**0.5).cdf).pvalue > 0.01
    )


@pytest.mark.parametrize(
    ("prior", "mass"),
    [
        ({"kind": "geometric", "p": 0.2}, stats.geom(0.2).pmf),
        ({"kind": "poisson", "mean": 4}, stats.poisson(4).pmf),
        ({"kind": "uniform"}, np.ones_like),
    ],
)
def test_size_probabilities_follow_bayes_rule(prior, mass):
    sizes = fit(basis={"sizes": [4, 6, 9], "size_prior": prior}).members[0].sizes
    expected = special.softmax([size.log_evidence for size in sizes] + np.log(mass([4, 6, 9])))
    np.testing.assert_allclose([size.probability for size in sizes], expected)


def test_the_learnt_scale_has_more_evidence_than_others():
    basis, prior = {"sizes": [6]}, {"intercept": False, "standardize": False}
    (learnt,) = fit(basis=basis, prior=prior).members[0].sizes
    for factor in (1 / 3, 3):
        (other,) = fit(basis=basis, prior=prior | {"scale": learnt.scale * factor}).members[0].sizes
        assert other.log_evidence < learnt.log_evidence


def test_the_ladder_climbs_past_fifteen_for_a_narrow_feature():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 200)
    codes = np.arange(200) % 2
    values = rng.normal(size=(200, 200)) + codes[:, None] * np.sin(40 * np.pi * grid) * 0.3
    model = fit(on_grid(values, grid, codes))
    assert max(model.members[0].sizes, key=lambda size: size.probability).size >= 48
    assert engine.validate(model).error < 0.15


def test_a_short_run_is_extended_and_then_warned_about():
    short = {"draws": 8, "keep_draws": True}
    stopped, extended = (fit(basis={"sizes": [5]}, sampler=short | {"extend": extend}) for extend in (False, True))
    assert [engine.draws(model)["theta"].shape[:2] for model in (stopped, extended)] == [(4, 8), (4, 64)]
    assert "not_converged" in {warning.code for warning in extended.warnings}
    assert "not_converged" not in {warning.code for warning in fit(basis={"sizes": [5]}).warnings}


def test_unsettled_chains_are_warned_about_only_if_they_could_change_an_answer():
    values, codes = np.random.default_rng(0).normal(size=(900, 20)), np.arange(900) % 2

    def warnings(n_curves):
        curves = on_grid(values[:n_curves] + 0.2 * codes[:n_curves, None], np.arange(20.0), labels=codes[:n_curves])
        model = fit(curves, basis={"sizes": [5]}, prior={"scale": 3}, sampler={"draws": 8, "extend": False})
        assert model.members[0].sizes[0].ess < 400
        return [warning.detail for warning in model.warnings if warning.code == "not_converged"]

    # The same few draws pin down the narrow posterior of many curves, but not the wide one of a few.
    assert not warnings(900)
    assert "`sampler.draws`" in warnings(12)[0]


def test_the_summary_describes_the_draws():
    model = fit(family="ordered_probit", basis={"sizes": [5]}, sampler={"keep_draws": True})
    summaries, draws = {each.name: each for each in model.members[0].parameters}, engine.draws(model)
    for name, values in {"theta[2]": draws["theta"][..., 1], "cutpoint[2]": draws["cutpoints"][..., 1]}.items():
        summary = summaries[name]
        expected = [values.mean(), values.std(), *np.quantile(values, [0.025, 0.975])]
        assert [summary.mean, summary.sd, summary.lower, summary.upper] == pytest.approx(
            expected, abs=0.02 * summary.sd
        )
        assert 0.3 < summary.mcse / (summary.sd / values.size**0.5) < 3


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("family", FAMILIES)
def test_absurd_scales_give_finite_probabilities(family, factor, scale):
    curves = on_grid(VALUES * factor, labels=CODES)
    prior, sampler = {"scale": scale, "standardize": False}, {"draws": 20, "warmup": 20, "extend": False}
    model = engine.decode_model(engine.encode_model(fit(curves, family=family, prior=prior, sampler=sampler)))
    np.testing.assert_allclose(engine.predict(model, curves).probabilities.sum(axis=1), 1)


def test_as_one_member_of_many_a_regression_samples_one_size_and_answers_much_as_it_would_alone():
    pooled, alone = (fit(family="auto", members=members) for members in (["logistic", "lda"], ["logistic"]))
    brief, full = (next(each for each in model.members if each.family == "logistic") for model in (pooled, alone))
    assert [size for size in brief.sizes if size.ess] == [max(brief.sizes, key=lambda size: size.probability)]
    assert sum(size.ess is not None for size in full.sizes) > 1
    assert engine.draws(pooled)["theta"].shape[:2] == (4, 64)
    values = alone.preparation.apply(CURVES).values
    assert abs(brief.posterior.classify(values, False).mean - full.posterior.classify(values, False).mean).mean() < 0.03


@pytest.mark.parametrize(("sizes", "paper", "warned"), [([1, 8], False, 1), ([8, 9], False, 0), ([8, 9], True, 1)])
def test_an_uncertain_evidence_is_reported_only_if_it_matters(sizes, paper, warned):
    curves = on_grid(values := smooth_curves(60, separation=5)[0], labels=CODES)
    posteriors = [fit(curves, basis={"kind": "fourier", "sizes": [size]}).members[0].posterior for size in sizes]
    tied = replace(posteriors[0], sizes=tuple(replace(each.sizes[0], probability=0.5) for each in posteriors))
    assert len(list(evidence_warnings(tied, np.full(2, 0.5), values, paper))) == warned
    assert not list(evidence_warnings(tied, np.full(2, 0.01), values, paper))


def test_lanes_are_shared_by_largest_remainder():
    assert lane_shares(np.array([0.504, 0.3, 0.195, 0.001]), 64).tolist() == [32, 19, 13, 0]
