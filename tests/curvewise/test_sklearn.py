import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score

from curvewise import Classifier, Client, CurvewiseError
from curvewise.sklearn import CurveClassifier

RELEASED = Path(__file__).parent / "released"


def test_cross_val_score(api, waves):
    grid, curves, labels = waves
    classifier = CurveClassifier("lda", grid=grid, name="sklearn-folds", client=api)
    assert cross_val_score(classifier, curves, labels.astype(float), cv=3, error_score="raise").min() > 0.85


def test_columns_follow_classes_though_the_server_orders_them_by_number(api, waves):
    _, curves, codes = waves
    labels = np.array(["10", "2", "1"])[codes]
    classifier = CurveClassifier("lda", name="sklearn-order", client=api).fit(curves, labels)
    assert classifier.summary_["classes"] == ["1", "2", "10"]
    assert classifier.classes_.tolist() == ["1", "10", "2"]
    assert classifier.score(curves, labels) > 0.9


def test_a_fitted_classifier_keeps_to_its_version_and_survives_a_pickle(api, waves):
    _, curves, labels = waves
    first = CurveClassifier("lda", name="sklearn-versions", client=api).fit(curves, labels)
    before = first.predict_proba(curves)
    clone(first).fit(curves, labels[::-1])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(first)).predict_proba(curves), before)
    with pytest.raises(NotFittedError):
        clone(first).predict(curves)


def test_a_pickle_notices_another_servers_model(api, waves, start_server, monkeypatch, tmp_path):
    _, curves, labels = waves
    monkeypatch.setenv("CURVEWISE_URL", api.url)
    monkeypatch.delenv("CURVEWISE_API_KEY", raising=False)
    classifiers = [CurveClassifier("lda", name=name).fit(curves, labels) for name in ("moved", "mistaken")]
    expected = classifiers[0].predict_proba(curves)
    moved, mistaken = pickle.loads(pickle.dumps(classifiers))

    other = start_server(worker=False, api_keys="full", predict_keys="limited")
    with Client(other.url, "full") as owner:
        api.export("moved", tmp_path / "moved")
        owner.import_model("moved", tmp_path / "moved")
        owner.import_model("mistaken", Classifier("lda").fit(curves, (labels + 1) % 3))
    monkeypatch.setenv("CURVEWISE_URL", other.url)
    for key in ("full", "limited"):
        monkeypatch.setenv("CURVEWISE_API_KEY", key)
        np.testing.assert_array_equal(moved.predict_proba(curves), expected)
        with pytest.raises(CurvewiseError, match="other_model"):
            mistaken.predict(curves)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_pickle_of_the_first_release_loads_and_notices_too(api, monkeypatch):
    """Release 0.1.0 wrote both files: a classifier named `pickled` with some of its answers, and its model's export."""
    monkeypatch.setenv("CURVEWISE_URL", api.url)
    old = pickle.loads((RELEASED / "classifier.pickle").read_bytes())
    api.import_model("pickled", RELEASED / "pickled.curvewise")
    np.testing.assert_allclose(old["classifier"].predict_proba(old["curves"]), old["probabilities"], atol=1e-4)

    curves = np.random.default_rng(1).normal(size=(12, 6))
    old["classifier"].summary_["name"] = api.train("not-pickled", curves, ["low", "high"] * 6, family="lda")["name"]
    with pytest.raises(CurvewiseError, match="other_model"):
        old["classifier"].predict(old["curves"])
