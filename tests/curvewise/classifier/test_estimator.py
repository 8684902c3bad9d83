import gzip
import json
import pickle
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import curvewise
from curvewise import Classifier, CurvewiseError

RELEASE = Path(__file__).parents[2] / "releases" / "0.1.0"
SHORT = {"basis": {"sizes": [6]}, "sampler": {"chains": 2, "draws": 300, "seed": 7}}


@pytest.fixture(scope="module")
def logistic(waves):
    grid, curves, labels = waves
    return Classifier("logistic", grid, SHORT).fit(curves, np.array(["flat", "once", "<twice>"])[labels])


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks_all_pass():
    results = check_estimator(Classifier("lda", n_jobs=1), on_fail=None)
    assert len(results) > 50
    assert {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"} == {}


def test_a_search_over_a_pipeline_with_groups(waves):
    _, curves, labels = waves
    choices = {
        "classifier__settings": [{"basis": {"sizes": np.array([size])}, "preprocess": ["smooth"]} for size in (1, 3)]
    }
    search = GridSearchCV(
        make_pipeline(StandardScaler(), Classifier("lda")), choices, cv=GroupKFold(2), error_score="raise"
    )
    groups = np.arange(60) % 12
    search.fit(curves, labels, groups=groups, classifier__groups=groups)
    assert search.best_score_ > 0.85
    assert search.best_estimator_[-1].summary_["validation"]["samples"]["n_samples"] == 12


@pytest.mark.parametrize("holder", [pd.DataFrame, lambda columns: np.column_stack([*columns.values()])])
def test_groups_batches_and_covariates_are_routed_to_each_fold(holder):
    # The curves are noise and only the covariate tells the class, so it must reach both `fit` and `score`.
    rng, groups = np.random.default_rng(0), np.arange(72) // 2
    curves, labels = rng.normal(size=(72, 4)), groups // 2 % 2
    covariates = holder({"dose": labels + rng.normal(0, 0.05, 72)})
    about = {"groups": groups, "batches": groups // 12, "covariates": covariates}
    with sklearn.config_context(enable_metadata_routing=True):
        options = {"cv": GroupKFold(2), "error_score": "raise"}
        folds = cross_validate(Classifier("lda"), curves, labels, params=about, return_estimator=True, **options)
        search = GridSearchCV(Classifier(), {"family": ["lda"]}, **options)
        search.fit(curves, labels, **about)
    assert min(*folds["test_score"], search.best_score_) > 0.9
    for fitted, n_samples in ((folds["estimator"][0], 18), (search.best_estimator_, 36)):
        assert fitted.summary_["validation"]["samples"]["n_samples"] == n_samples
        assert len(fitted.summary_["validation"]["batches"]["by_batch"]) == 3


def test_covariates_that_are_columns_of_x_reach_a_named_scorer():
    rng, labels = np.random.default_rng(0), np.arange(60) % 2
    frame = pd.DataFrame(rng.normal(size=(60, 4)), columns=["10", "20", "30", "40"])
    frame["dose"] = labels + rng.normal(0, 0.05, 60)
    with sklearn.config_context(enable_metadata_routing=True):
        options = {"cv": 2, "scoring": "roc_auc", "params": {"covariates": ["dose"]}, "return_estimator": True}
        folds = cross_validate(Classifier("lda"), frame, labels, error_score="raise", **options)
    assert folds["test_score"].min() > 0.95
    assert folds["estimator"][0].summary_["inputs"]["covariates"] == ["dose"]


def test_one_seed_gives_the_servers_answers_and_files_go_both_ways(waves, api, tmp_path):
    grid, curves, labels = waves
    settings = {"members": ["logistic", "lda", "kernel"], **SHORT}
    local, summary = Classifier(grid=grid, settings=settings), api.train("twin", curves, labels, grid=grid, **settings)
    new, options = curves[:6] + 0.3, {"level": 0.8, "sets": "per_class", "explain": True, "groups": list("abcabc")}
    expected = api.predict("twin", new, **options).raw
    del expected["model"], expected["version"]
    for n_jobs in (1, 2):
        assert local.set_params(n_jobs=n_jobs).fit(curves, labels).predictions(new, **options).raw == expected
    for field in ("settings", "validation", "inputs", "warnings"):
        assert local.summary_[field] == summary[field]

    scores = api.evaluate("twin", new, labels[:6], level=0.8)
    assert local.evaluate(new, labels[:6], level=0.8) | {"model": "twin", "version": 1} == scores
    assert local.review() == api.review("twin")
    assert local.coefficients(level=0.5) == api.coefficients("twin", level=0.5)

    api.export("twin", tmp_path / "exported")
    assert curvewise.load(tmp_path / "exported").predictions(new, **options).raw == expected
    local.save(tmp_path / "saved")
    assert api.import_model("twin", tmp_path / "saved")["trained_at"] == local.summary_["trained_at"]
    assert api.predict("twin", new, **options).raw == expected | {"model": "twin", "version": 2}


def test_a_pickle_holds_the_model_as_its_file(logistic, waves):
    pickled = pickle.dumps(logistic)
    assert b"curvewise.engine" not in pickled
    np.testing.assert_array_equal(pickle.loads(pickled).predict_proba(waves[1]), logistic.predict_proba(waves[1]))


def test_a_loaded_classifier_can_be_fitted_again(logistic, waves, tmp_path):
    grid, curves, labels = waves
    logistic.save(tmp_path / "model")
    again = clone(curvewise.load(tmp_path / "model")).set_params(grid=grid)
    again.fit(curves, np.array(["flat", "once", "<twice>"])[labels])
    np.testing.assert_array_equal(again.predict_proba(curves), logistic.predict_proba(curves))


def test_an_export_of_the_first_release_loads(tmp_path):
    case = json.loads((RELEASE / "predictions.json").read_text(encoding="utf-8"))["everything"]
    (tmp_path / "old").write_bytes(gzip.decompress((RELEASE / "everything.curvewise.gz").read_bytes()))
    classifier = curvewise.load(tmp_path / "old")
    expected = [[each["probabilities"][label] for label in ("high", "low")] for each in case["predictions"]]
    np.testing.assert_allclose(classifier.predict_proba(case["request"]), expected, atol=1e-4)
    assert "12 curves in 2 classes" in classifier._repr_html_()


@pytest.mark.parametrize(
    ("names", "settings"),
    [
        (["10", "2", "1"], {}),
        (["mid", "low", "high"], {"classes": ["low", "mid", "high"]}),
        ([2.0, -1.0, 10.0], {}),
        ([" b", "a ", "c"], {}),
        ([True, False, False], {}),
    ],
)
def test_classes_are_sorted_and_come_back_as_given(names, settings, waves):
    _, curves, codes = waves
    labels = np.array(names)[codes]
    classifier = Classifier("lda", settings=settings).fit(curves, labels)
    np.testing.assert_array_equal(classifier.classes_, np.unique(labels), strict=True)
    assert classifier.score(curves, labels) > 0.9


@pytest.mark.parametrize(
    ("change", "code", "told"),
    [
        (lambda X, y: (X, y[:-1], {}), "length_mismatch", "60 curves but 59 labels"),
        (lambda X, y: (X, y * 0, {}), "too_few_classes", "one_class"),
        (lambda X, y: (X, y / 2, {}), "invalid_labels", "0.5"),
        (lambda X, y: (X, np.where(y, y, np.nan), {}), "invalid_labels", "curve 1"),
        (lambda X, y: (X, ["a", "b", np.nan] * 20, {}), "invalid_labels", "curve 3"),
        (lambda X, y: (np.where(X > 1, np.inf, X), y, {}), "invalid_request", "infinite"),
        (lambda X, y: (np.where(y[:, None] == 1, np.nan, X), y, {}), "empty_curve", "curve 2"),
        (lambda X, y: ([*X.tolist()[:-1], [1, 2]], y, {}), "length_mismatch", "stretch"),
        (lambda X, y: (X.astype(str), y, {}), "invalid_request", "real numbers"),
        (lambda X, y: (X, y, {"preproces": ["snv"]}), "invalid_request", "Did you mean 'preprocess'"),
        (lambda X, y: (X, y, {"family": "qda"}), "invalid_request", "Leave one of them out"),
    ],
)
def test_bad_input_is_a_value_error_with_the_apis_code(change, code, told, waves):
    X, y, settings = change(*waves[1:])
    with pytest.raises(ValueError, match=told) as caught:
        Classifier("lda", settings=settings).fit(X, y)
    assert isinstance(caught.value, CurvewiseError)
    assert pickle.loads(pickle.dumps(caught.value)).code == code


def test_bad_options_and_files(logistic, waves, tmp_path):
    with pytest.raises(CurvewiseError, match="Did you mean 'level'"):
        logistic.predictions(waves[1], levle=0.9)
    with pytest.raises(CurvewiseError, match="level"):
        logistic.coefficients(level=2)
    with pytest.raises(CurvewiseError, match="label"):
        logistic.evaluate(waves[1])
    with pytest.raises(CurvewiseError, match="is a setting"):
        Classifier().fit(*waves[1:], preprocess=["snv"])
    (tmp_path / "other").write_bytes(pickle.dumps(logistic.classes_))
    with pytest.raises(CurvewiseError, match="invalid_model"):
        curvewise.load(tmp_path / "other")


def test_warnings_point_at_the_callers_line(waves, recwarn):
    _, curves, labels = waves
    with pytest.warns(UserWarning, match="small_class|few_samples") as caught:
        classifier = Classifier("lda").fit(curves[:9], labels[:9])
    assert {warning.filename for warning in caught} == {__file__}
    classifier.predict(curves[:3])
    assert not recwarn
    with pytest.warns(UserWarning, match="too_few_for_level"):
        classifier.predictions(curves[:3])


def test_verdicts_and_a_frame_of_them(logistic, waves):
    answer = logistic.predictions([waves[1][1], 30 * waves[1][0]], ids=["usual", "wild"])
    assert answer.verdicts.tolist() == ["accepted", "unknown"]
    frame = answer.to_frame()
    assert frame[["id", "verdict"]].to_numpy().tolist() == [["usual", "accepted"], ["wild", "unknown"]]
    assert frame.loc[0, "lower_once"] <= frame.loc[0, "p_once"] == answer.probabilities[0].max()
    assert repr(answer) == "<Predictions for 2 curves: 1 accepted, 1 unknown>"


def test_one_class_needs_no_labels(waves):
    _, curves, labels = waves
    classifier = Classifier("one_class").fit(curves[labels == 1])
    assert (classifier.predictions(3 * curves[labels == 2], level=0.9).verdicts == "unknown").all()
    assert "of the one class target" in classifier._repr_html_()


def test_arviz_gets_the_draws_that_the_summary_describes(logistic, waves):
    posterior = logistic.to_arviz().posterior
    assert posterior["theta"].dims == ("chain", "draw", "class", "coefficient")
    described = {each["name"]: each for each in logistic.summary_["members"][0]["parameters"]}
    theta = posterior["theta"].sel({"class": "once", "coefficient": "3"})
    assert float(theta.mean()) == pytest.approx(described["theta[once, 3]"]["mean"], abs=0.2 * float(theta.std()))
    assert float(arviz.rhat(logistic.to_arviz())["intercept"].max()) < 1.05

    _, curves, labels = waves
    ordered = Classifier("ordered_probit", settings=SHORT).fit(curves, labels, covariates={"age": np.arange(60)})
    posterior = ordered.to_arviz().posterior
    assert posterior["cutpoints"].coords["boundary"].values.tolist() == ["0 | 1", "1 | 2"]
    assert posterior["theta"].coords["coefficient"].values.tolist() == [*"123456", "age"]
    with pytest.raises(CurvewiseError, match="no regression member"):
        Classifier("lda").fit(curves, labels).to_arviz()


def test_a_notebook_shows_the_summary_and_the_report_is_a_page(logistic, waves, tmp_path):
    shown = logistic._repr_mimebundle_()["text/html"]
    assert "Cross-validated error" in shown
    assert "&lt;twice&gt;" in shown
    assert "<twice>" not in shown
    assert "Classifier" in Classifier()._repr_mimebundle_()["text/html"]
    logistic.report(tmp_path / "waves.html", waves[1])
    assert "<svg" in (tmp_path / "waves.html").read_text(encoding="utf-8")


def test_a_pipeline_routes_batches_to_prediction(waves):
    _, curves, labels = waves
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(Classifier("lda")).fit(curves, labels, batches=["north", "south"] * 30)
        with pytest.warns(UserWarning, match="has not learnt from the batch 'east'"):
            pipeline.predict(curves[:2], batches=["north", "east"])
