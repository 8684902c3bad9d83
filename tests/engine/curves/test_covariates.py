import numpy as np
import pytest

from curvewise.engine import InputError, Settings
from curvewise.engine.curves.preparation import Preparation
from tests.support.curve_sets import on_grid, smooth_curves

VALUES, _ = smooth_curves(4)
TRAINING = {"age": [10.0, 20.0, None, 30.0], "site": ["a", " a", "3", "3"], "batch": [5.0] * 4}


def encode(**covariates):
    preparation = Preparation.learn(on_grid(VALUES, covariates=TRAINING), Settings())
    prepared = preparation.apply(on_grid(VALUES, covariates=TRAINING | covariates))
    assert preparation.layout.covariates == ("age", "site=3", "site=a", "batch")
    return prepared.values[:, preparation.layout.covariate_columns], [warning.code for warning in prepared.warnings]


def test_covariates_are_centred_and_scaled_by_the_training_curves():
    columns, codes = encode(age=[20.0, 30.0, 10.0, 50.0], batch=[9.0] * 4)
    np.testing.assert_allclose(columns[:, 0], np.array([0, 10, -10, 30]) / np.std([10, 20, 30]))
    np.testing.assert_allclose(columns[:, 1:3], np.array([[-1, 1], [-1, 1], [1, -1], [1, -1]]) / np.sqrt(2))
    assert not columns[:, 3].any()
    assert codes == []


def test_missing_and_unseen_entries_are_average_ones():
    columns, codes = encode(age=[None, None, 1.0, 1.0], site=[None, "new", 3.0, "3"])
    assert not columns[:2].any()
    assert np.array_equal(columns[2], columns[3])
    assert set(codes) == {"missing_covariate", "unseen_level"}


@pytest.mark.parametrize("entry", ["old", 1e300])
def test_a_numeric_covariate_must_be_a_usable_number(entry):
    with pytest.raises(InputError, match=r"'age' is .* for curve 3"):
        encode(age=[1.0, 2.0, entry, 3.0])
