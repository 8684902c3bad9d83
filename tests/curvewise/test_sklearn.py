import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score

from curvewise.sklearn import CurveClassifier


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
