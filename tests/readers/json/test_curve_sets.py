"""JSON → curve set → stored bytes → curve set."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curvewise.app.database.curve_store import decode_curves, encode_curves
from curvewise.engine import SOLE_CHANNEL, GridCurves
from curvewise.readers import DocumentError
from curvewise.readers.json.curve_sets import CurveSetBody, to_curve_set
from curvewise.readers.json.parsing import PIECEWISE_BYTES, parse_json
from curvewise.readers.json.validation import validate


def read(body, padding=0):
    return to_curve_set(validate(CurveSetBody, parse_json(json.dumps(body).encode() + b" " * padding)))


def test_plain_and_positioned_curves_can_be_mixed():
    curves = read({"grid": [3, 1], "curves": [[5, None], {"t": [2], "values": [7]}]}).channels[SOLE_CHANNEL]
    np.testing.assert_equal(vars(curves), {"values": [5, np.nan, 7], "offsets": [0, 2, 3], "positions": [3, 1, 2]})


def test_whole_floats_are_integer_labels():
    assert repr(read({"curves": [[1]] * 3, "labels": [1.0, True, "007"]}).labels) == "[1, True, '007']"


def test_storage_loses_nothing():
    channels = {"b/\x00": {"grid": [1, 2], "curves": [[1, None], [3, 4]]}, "a": {"curves": [[1], [2, 3]]}}
    facts = {
        "covariates": {"site": ["x", None], "age": [1, 2.5]},
        "labels": [True, 1],
        "ids": ["7", 7],
        "groups": [0, 0],
    }
    sent = read({"channels": channels} | facts)
    back = decode_curves(encode_curves(sent))
    assert list(back.channels) == list(channels)
    assert isinstance(back.channels["b/\x00"], GridCurves)
    for name in channels:
        np.testing.assert_equal(vars(back.channels[name]), vars(sent.channels[name]))
    assert [repr(getattr(back, name)) for name in facts] == [repr(getattr(sent, name)) for name in facts]


numbers = st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers() | st.none(), min_size=2, max_size=2)
junk = st.recursive(st.none() | st.booleans() | st.text('a"[]\\,', max_size=3), st.lists, max_leaves=3)
curve = numbers | st.fixed_dictionaries({"t": numbers, "values": numbers}) | junk
channel = st.fixed_dictionaries({"curves": st.lists(curve, max_size=3)}, optional={"grid": numbers | junk})
curve_set = channel | st.fixed_dictionaries({"channels": st.dictionaries(st.sampled_from(["x", "curves"]), channel)})


@given(curve_set)
@settings(max_examples=150, derandomize=True, deadline=None)
def test_a_long_body_is_read_as_a_short_one_is(body):
    def outcome(padding):
        try:
            return {name: vars(curves) for name, curves in read(body, padding).channels.items()}
        except DocumentError as problem:
            return problem.code, problem.detail

    np.testing.assert_equal(outcome(PIECEWISE_BYTES), outcome(0))


def test_a_pointer_is_not_misled_by_text():
    with pytest.raises(DocumentError) as refused:
        parse_json('{"ids": ["],[\\"", "é"], "a": {"b": "c", "d": [{}, "x,y", [0, 1e999]]}}'.encode())
    assert refused.value.faults[0].pointer == "/a/d/2/1"
