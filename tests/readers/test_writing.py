"""What is written reads back the same."""

import numpy as np
import pytest

from curvewise._text import safe_cell
from curvewise.engine import CurveSet, GridCurves, RaggedCurves
from curvewise.readers import json_pieces, write_csv
from tests.support.files import read

VALUES = np.array([[1.234, np.nan, -3e-9], [1000.0, 2.5, 1 / 3], [7.0, 8.0, 9.0]])
ON_A_GRID = GridCurves(VALUES, np.array([0.125, 850.0, 1e4]))
RAGGED = RaggedCurves(VALUES.ravel(), np.array([0, 4, 5, 9]), np.array([1.0, 2, 3, 4, 2, 0, 1, 2, 7.5]))
KNOWN = {
    "covariates": {"age": [30.0, None, 41.5], "site": ["north", "@home", None]},
    "labels": ["=1+1", "Öl, raw", "=1+1"],
    "ids": ["007", "a;-b", 'say "x"'],
    "groups": ["g1", "g1", "g2"],
    "batches": ["-", "day 2", "day 2"],
}


@pytest.mark.parametrize("channels", [{"": ON_A_GRID}, {"": RAGGED}, {"left": ON_A_GRID, "+right": RAGGED}])
@pytest.mark.parametrize("known", [KNOWN, {"ids": ["1", "2", "3"]}])
def test_round_trips(channels, known):
    curves = CurveSet(channels, **known)
    table = read(write_csv(curves), covariates=list(curves.covariates)).curves
    for back in (table, read(b"".join(json_pieces(curves)).decode()).curves):
        np.testing.assert_equal(*({name: vars(own) for name, own in each.channels.items()} for each in (back, curves)))
        assert [getattr(back, name) for name in KNOWN] == [getattr(curves, name) for name in KNOWN]


def test_curves_of_one_id_stay_apart_in_long_form():
    assert len(read(write_csv(CurveSet({"": RAGGED}, ids=["a", "a", "b"]))).curves) == 3


@pytest.mark.parametrize(("text", "cell"), [("=A1", "'=A1"), ("a;+b", "a;'+b"), ("-1.5", "-1.5"), ("a-b", "a-b")])
def test_formulas_stay_text(text, cell):
    assert safe_cell(text) == cell
