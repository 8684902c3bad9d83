"""A pickle names the modules of the release that made it, and must load in every later one."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from curvewise import Classifier, Client

PICKLES = sorted({Path(__file__).parent / "pickles" / "0.2.0.pickle.gz", *Path(__file__).parent.glob("pickles/*.gz")})


@pytest.fixture(params=PICKLES, ids=lambda path: path.name)
def old(request):
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


def test_a_classifier_answers_as_it_did_and_can_be_fitted_again(old):
    classifier, curves = old["local"], old["curves"]
    assert type(classifier) is Classifier
    np.testing.assert_allclose(classifier.predict_proba(curves), old["local_probabilities"], atol=1e-4)
    np.testing.assert_allclose(classifier.predictions(curves).outlier_p, old["answer"].outlier_p)
    assert "24 curves in 2 classes" in classifier._repr_html_()
    assert clone(classifier).fit(curves, old["answer"].labels).classes_.tolist() == ["high", "low"]


def test_a_classifier_on_a_server_finds_its_model_again(old, server, tmp_path):
    classifier = old["remote"]
    assert type(classifier.client) is Client
    (tmp_path / "export").write_bytes(old["remote_export"])
    with Client(server.url) as client:
        client.import_model(classifier.name, tmp_path / "export")
        probabilities = classifier.set_params(client=client).predict_proba(old["curves"])
    np.testing.assert_allclose(probabilities, old["remote_probabilities"], atol=1e-4)
