import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from curvewise.engine import CoefficientFunction, CurveSet, GridCurves, Notice, Settings, fit
from curvewise.reporting.performance import Hits
from curvewise.reporting.plots.classes import class_means
from curvewise.reporting.plots.explanation import Reference, against_class
from curvewise.reporting.plots.figure import MOST_POINTS, outline
from curvewise.reporting.plots.posterior import coefficient_means
from curvewise.reporting.plots.principal_components import scores_plot
from curvewise.reporting.plots.svg import SIZES
from curvewise.reporting.report import render_report
from curvewise.reporting.templating import REPORT_SCRIPT
from curvewise.reporting.wording import percent, plain
from tests.support.pages import prose


def report_on(server, name, data, **settings):
    summary = server.train(name, data, **settings)
    response = server.client.get(f"/v1/models/{name}/report")
    assert response.status_code == 200, response.text
    return summary, response


def noise(n_curves, n_points, seed=0):
    return np.random.default_rng(seed).normal(size=(n_curves, n_points))


@pytest.fixture(scope="module")
def banded(server):
    grid, labels = np.arange(1000, 1601, 10), np.arange(80) % 2
    curves = noise(80, len(grid)) + 2 * labels[:, None] * (abs(grid - 1400) <= 20)
    data = {"grid": grid.tolist(), "curves": curves.tolist(), "labels": labels.tolist()}
    return report_on(server, "report-banded", data, family="ordered_probit")


def test_it_opens_with_the_validated_accuracy_and_the_stretch_that_matters(banded):
    summary, response = banded
    text = prose(response)
    assert f"in the right class ({np.trace(summary['validation']['confusion'])} of 80)" in text
    assert "commonest class would get 50%" in text
    accepted = percent(summary["validation"]["verdicts"]["accepted"])
    assert f"In cross-validation, at level 95%, {accepted} of curves were accepted" in text
    assert "not clearly better" not in text
    start, stop = map(float, re.search(r"relies most on the stretch from (\d+) to (\d+)\.", text).groups())
    assert 1340 <= start < 1400 < stop <= 1460


def test_it_is_in_the_order_of_a_validation_record_and_the_same_every_time(client, banded):
    _, response = banded
    assert re.findall(r"<h2>(.*?)</h2>", response.text) == [
        "Verdict on the model",
        "Cross-validation",
        "Instruments and batches that it covers",
        "External tests",
        "Curves to check",
        "What it relies on",
        "Provenance",
        "Appendix",
    ]
    body, appendix = prose(response).split("Appendix")
    assert ("β(t)" in body, "R-hat" in body, "R-hat" in appendix) == (True, False, True)
    assert client.get("/v1/models/report-banded/report").text == response.text


def test_it_is_made_from_a_model_alone_with_the_coefficients_of_an_idle_member_in_the_appendix():
    labels = np.arange(24) % 2
    curves = CurveSet({"": GridCurves(noise(24, 10) + 3 * labels[:, None])}, labels=labels.tolist())
    model = fit(curves, Settings(members=["lda", "logistic"], basis={"sizes": [4]}))
    idle = replace(model, weights=np.array([float(member.family == "lda") for member in model.members]))
    body, appendix = prose(render_report(idle)).split("Appendix")
    assert "β(t)" not in body
    assert "logistic regression member, which has no weight" in appendix
    for warnings, answer in (((), "Yes."), ((Notice("not_converged", "They disagree."),), "No.")):
        assert f"Did the computation settle? {answer}" in prose(render_report(replace(model, warnings=warnings)))


def test_a_class_has_one_colour_in_every_plot():
    codes = np.arange(24) % 3
    curves = CurveSet({"": GridCurves(noise(24, 10) + codes[:, None])}, labels=[f"c{code + 9}" for code in codes])
    model = fit(curves, Settings(family="lda", classes=["c1", "c10", "c11", "c9"]))
    marks = {mark.label: mark.colour for mark in scores_plot(model, noise(24, 2), ()).legend}
    assert len(set(marks.values())) == 3
    assert {name: pen.colour for name, pen in class_means(model)[0].legend} == marks
    own = against_class(model, model.class_means[2], Reference.of(model, 2), Reference.of(model, 3))
    assert [(name, pen.colour) for name, pen in own.legend[1:]] == [("c11", marks["c11"]), ("c9", marks["c9"])]


def test_classes_are_shown_in_natural_order_while_the_api_keeps_its_own(server):
    labels = ["class_10"] * 8 + ["class_2"] * 12
    data = {"curves": (noise(20, 8) + 9 * (np.arange(20) < 8)[:, None]).tolist(), "labels": labels}
    summary, response = report_on(server, "report-natural", data, family="lda")
    assert summary["classes"] == ["class_10", "class_2"]
    text = prose(response)
    assert "1. class_2 12 0 2. class_10 0 8 " in text
    assert "Specificity class_2 12 100%" in text
    assert "class_2 (12), class_10 (8)" in text


def test_it_is_self_contained(banded):
    _, response = banded
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert "unsafe" not in response.headers["Content-Security-Policy"]
    assert re.findall(r"<script.*?</script>", response.text, re.S) == [f"<script>{REPORT_SCRIPT}</script>"]
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:href|src)="([^"]*)"', response.text))
    ids = re.findall(r' id="([^"]*)"', response.text)
    assert len(ids) == len(set(ids))


def test_it_says_when_labels_are_unrelated_to_the_curves(server):
    data = {"curves": noise(60, 20).tolist(), "labels": ["a", "b"] * 30}
    text = prose(report_on(server, "report-unrelated", data, family="lda")[1])
    assert "not clearly better than always naming the commonest class" in text
    assert "relies most on" not in text


def test_channels_covariates_and_an_empty_class_are_shown(server):
    labels = np.arange(40) % 2
    channels = {"<flat>": np.ones((40, 2)), "$y$": noise(40, 900)}
    data = {
        "channels": {name: {"curves": curves.tolist()} for name, curves in channels.items()},
        "covariates": {"<age>": (noise(40, 1, 1)[:, 0] + 9 * labels).tolist(), "site": ["n", "n", "s", "s"] * 10},
        "labels": labels.tolist(),
    }
    summary, response = report_on(server, "report-channels", data, family="logistic", classes=[0, 2, 1])
    text = prose(response)
    assert "relies most on “<age>”" in text
    assert "<flat> · Class means" in text
    assert "$y$ · 2" in text
    assert all(prose(plain(warning["detail"])) in text for warning in summary["warnings"])


def test_many_classes_get_a_plot_each_and_their_mix_ups(server):
    labels = np.arange(72) % 12
    data = {"curves": (noise(72, 12) + 2 * np.eye(12)[labels]).tolist(), "labels": labels.tolist()}
    _, response = report_on(server, "report-many", data, family="lda")
    assert re.findall(r"<figcaption><bdi>(\d+)</bdi>", response.text) == [str(label) for label in range(12)]
    assert "Commonest mix-ups" in response.text
    overview = response.text.partition("range of the 12 class means")[2].partition("</svg>")[0]
    assert overview.count('stroke-width="1.8"') == 1
    assert "no single stretch stands out" in prose(response)
    assert "relies most on" not in prose(response)


def test_coefficients_that_their_bands_dwarf_are_also_drawn_on_their_own_scale():
    labels, grid = np.arange(24) % 2, np.arange(10.0)
    model = fit(
        CurveSet({"": GridCurves(noise(24, 10) + labels[:, None])}, labels=labels.tolist()), Settings(family="lda")
    )

    def means(width):
        mean, half = np.sin(grid), np.where(grid == 5, 0.1, width)
        function = CoefficientFunction("logistic", None, None, grid, mean, *[mean - half, mean + half] * 2)
        return coefficient_means(model, [function])

    assert means(0.5) is None
    line, dots = re.findall(r'<path d="M([^"]*)" stroke="#0072b2"', means(100).panels[0].svg)
    assert np.ptp(np.array(line.split(), float)[1::2]) > 0.75 * SIZES["wide"][1]
    assert dots.count("h0") == 1


def test_an_unknown_model_or_version_is_not_found(client, banded):
    for path in ("/v1/models/nobody/report", "/v1/models/report-banded/report?version=99"):
        assert client.get(path).json()["code"] == "not_found"


@pytest.mark.parametrize(("right", "total"), [(0, 7), (7, 7), (166, 172), (1, 2)])
def test_the_range_of_accuracy_is_wilsons_interval(right, total):
    assert Hits(right, total).interval == pytest.approx(
        binomtest(right, total).proportion_ci(method="wilson"), abs=1e-6
    )


def test_near_certainty_is_not_shown_as_certainty():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_thinning_a_long_curve_keeps_its_spikes():
    values = noise(1, 100_000)[0]
    values[[12_345, 77_777]] = 50, -50
    kept = outline(values)
    assert {0, 12_345, 77_777, 99_999} <= set(kept)
    assert len(kept) <= MOST_POINTS + 2
