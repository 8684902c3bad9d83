"""What a revision makes of curves. `test_revisions` has the routes."""

import json

import numpy as np
import pytest

from curvewise.app.datasets.schemas import Origin, Revision
from curvewise.app.datasets.service import revise
from curvewise.app.datasets.upload import Upload
from curvewise.engine import CurveSet, GridCurves, InputError, Quantities, Settings, check_training, evaluate, fit
from curvewise.readers import describe_curves, json_pieces
from tests.support.curve_sets import on_grid, ragged, smooth_curves
from tests.support.jobs import QUICK

GRID = np.array([1.0, 2.0, 3.0])
VALUES = np.arange(12.0).reshape(4, 3)
LABELS = ["a", "a", "b", "b"]


def four(labels=LABELS, grid=GRID, **extras):
    return on_grid(VALUES, grid, labels, **extras)


def one(labels=("a",), grid=GRID, values=(7, 8, 9), **extras):
    return on_grid([values], None if grid is None else np.array(grid, float), labels and list(labels), **extras)


def revised(curves, added=None, history=(), **changes):
    upload = None if added is None else Upload(added, describe_curves(added), (), {}, "new.csv", "abc")
    return revise(None, curves, Origin(history=list(history)), Revision(**changes), upload)


def codes(result):
    return {warning.code for warning in result.summary.warnings} - {"small_class"}


def typed(labels):
    return [(type(label), label) for label in labels]


def test_numbered_curves_keep_their_numbers_and_none_is_used_twice():
    first = revised(four(), exclude=[1, "4"])
    assert first.curves.ids == [2, 3]
    second = revised(first.curves, one(), first.summary.history, relabel={"3": "a"})
    assert (second.curves.ids, second.curves.labels) == ([2, 3, 5], ["a", "a", "a"])
    assert second.curves.channels[""].values.tolist() == [[3, 4, 5], [6, 7, 8], [7, 8, 9]]
    excluding, adding = (step.model_dump(exclude={"created_at"}) for step in second.summary.history)
    assert excluding["excluded"] == [{"id": 1, "label": "a"}, {"id": 4, "label": "b"}]
    assert adding["relabelled"] == [{"id": 3, "label": "b", "to": "a"}]
    assert adding["appended"] == {"dataset": None, "filename": "new.csv", "sha256": "abc", "n_curves": 1}
    with pytest.raises(InputError, match="No curve has the id 4"):
        revised(second.curves, exclude=[4])


def test_an_id_means_every_curve_that_has_it_and_an_index_means_one():
    curves = four(ids=["x", "y", "y", "z"], groups=[1, 2, 3, 4], covariates={"age": [5.0, 6.0, None, 8.0]})
    assert revised(curves, exclude=["y"]).curves.ids == ["x", "z"]
    kept = revised(curves, exclude=[2], relabel={"0": "b"}, by="index").curves
    assert (kept.ids, kept.labels, kept.groups) == (["x", "y", "z"], ["b", "a", "b"], [1, 2, 4])
    assert kept.covariates == {"age": [5.0, 6.0, 8.0]}


@pytest.mark.parametrize(
    ("labels", "changes", "expected"),
    [
        (LABELS, {"rename": {"a": "b", "b": "a"}}, ["b", "b", "a", "a"]),
        (["soy", "soyben", " soy ", "olive"], {"rename": {"soyben": "soy"}}, ["soy", "soy", "soy", "olive"]),
        (LABELS, {"relabel": {"4": "a"}, "rename": {"a": "c"}}, ["c", "c", "b", "c"]),
        (["a", "c", "b", "b"], {"exclude": [2], "rename": {"c": "a"}}, ["a", "b", "b"]),
        (LABELS, {"rename": {"a": 0, "b": 1}}, [0, 0, 1, 1]),
        (LABELS, {"relabel": {"1": 3}}, ["3", "a", "b", "b"]),
        ([1, 1, 2, 2], {"relabel": {"1": "2", "2": "3"}}, [2, 3, 2, 2]),
        ([1, 1, 2, 2], {"rename": {"1": "2", "2": "1"}}, [2, 2, 1, 1]),
        ([True, True, False, False], {"relabel": {"1": "FALSE"}}, [False, True, False, False]),
        (None, {"relabel": {"1": "a", "2": "b"}, "exclude": [3, 4]}, ["a", "b"]),
    ],
)
def test_labels_keep_one_type(labels, changes, expected):
    assert typed(revised(four(labels), **changes).curves.labels) == typed(expected)


@pytest.mark.parametrize(
    ("curves", "changes", "pointer", "told"),
    [
        (four(), {"exclude": [1, 0]}, "/exclude/1", "from 1 to 4"),
        (four(), {"exclude": [4], "by": "index"}, "/exclude/0", "from 0 to 3"),
        (four(ids=["oil-1", "oil-2", "x", "y"]), {"relabel": {"oil-22": "a"}}, "/relabel/oil-22", "mean 'oil-2'"),
        (four(ids=list("wxyz")), {"exclude": [1]}, "/exclude/0", "ids are 'w', 'x'"),
        (four(), {"rename": {"c": "a"}}, "/rename/c", "labels are 'a', 'b'"),
        (four(), {"exclude": [1, 2, 3, 4]}, "/exclude", "every curve"),
        (four(None), {"relabel": {"1": "a"}}, "/relabel", "have no labels"),
        (four(None), {"rename": {"a": "b"}}, "/rename/a", "have no labels"),
    ],
)
def test_what_matches_nothing_is_refused(curves, changes, pointer, told):
    with pytest.raises(InputError, match=told) as refused:
        revised(curves, **changes)
    assert refused.value.faults[0].pointer == pointer


@pytest.mark.parametrize("changes", [{"relabel": {"1": " "}}, {"rename": {"a": ""}}, {"rename": {"a": "x" * 999}}])
def test_a_label_that_could_not_be_trained_on_is_refused(changes):
    with pytest.raises(InputError, match="label"):
        revised(four(), **changes)


@pytest.mark.parametrize(
    ("added", "last_curve", "warned"),
    [
        (one(), [7, 8, 9], set()),
        (one(grid=[3, 1, 2]), [8, 9, 7], set()),
        (one(grid=None), [7, 8, 9], {"matched_by_order"}),
        (one(grid=[1, 2.5], values=[7, 8]), {"t": [1, 2.5], "values": [7, 8]}, {"other_grid"}),
        (ragged([[7, 8]], [[1, 2]], ["a"]), {"t": [1, 2], "values": [7, 8]}, set()),
        (ragged([[7, 8]], [[10, 20]], ["a"]), {"t": [10, 20], "values": [7, 8]}, {"other_grid"}),
        (CurveSet({"nir": GridCurves(np.ones((1, 3)), GRID)}, labels=["a"]), [1, 1, 1], set()),
        (one(["c"]), [7, 8, 9], {"new_class"}),
        (one(quantities={"": Quantities(unit="cm⁻¹")}), [7, 8, 9], {"other_units"}),
        (one(covariates={"age": [3.0]}), [7, 8, 9], {"unused_input"}),
    ],
)
def test_added_values_stay_at_their_positions(added, last_curve, warned):
    result = revised(four(quantities={"": Quantities(unit="nm")}), added)
    assert (json.loads(b"".join(json_pieces(result.curves)))["curves"][-1], codes(result)) == (last_curve, warned)
    assert {warning.code for warning in result.summary.history[-1].warnings} == warned
    assert result.stored.decode().quantities == {"": Quantities(unit="nm")}
    check_training(result.curves, Settings())


def test_a_class_that_is_added_on_another_grid_is_recognised_on_the_first():
    coarse, fine = np.linspace(400, 800, 41), np.linspace(800, 400, 67)
    (values, labels), (finer, _) = (smooth_curves(90, grid=grid, separation=4.0) for grid in (coarse, fine))
    new, training = labels == 2, np.arange(90) < 60
    parts = [
        on_grid(v[rows], grid, labels[rows])
        for v, grid, rows in ((values, coarse, training & ~new), (finer, fine, training & new))
    ]
    model = fit(revised(*parts).curves, Settings(**QUICK))
    assert evaluate(model, on_grid(values[~training], coarse, labels[~training])).error == 0


def test_channels_are_matched_by_name_on_a_descending_grid():
    down, zeros = GRID[::-1], np.zeros((4, 3))
    curves = CurveSet({"x": GridCurves(VALUES, down), "y": GridCurves(zeros, down)}, labels=LABELS)
    added = CurveSet({name: GridCurves(VALUES + 20 * n, GRID) for n, name in enumerate("zyx")}, labels=LABELS)
    result = revised(curves, added)
    last = {name: channel.values[-1].tolist() for name, channel in result.curves.channels.items()}
    assert (last, codes(result)) == ({"x": [51, 50, 49], "y": [31, 30, 29]}, {"unused_input"})


@pytest.mark.parametrize(
    ("curves", "added", "code", "told"),
    [
        (four(), one(grid=[1000, 2000, 3000]), "grid_mismatch", "units"),
        (four(), one(grid=None, values=[1, 2]), "length_mismatch", "2 points, and the others have 3"),
        (four(), ragged([[1, 2], [1, 2, 3]], None, ["a", "b"]), "grid_mismatch", "have no positions"),
        (four(), CurveSet(dict.fromkeys("xy", GridCurves(VALUES)), labels=LABELS), "missing_input", "'x', 'y'"),
        (four(), one(None), "invalid_labels", "have no labels"),
        (four(None), one(), "invalid_labels", "have labels"),
        (four([True, True, False, False]), one([1]), "invalid_labels", "cannot be told apart"),
        (four(covariates={"age": [1.0] * 4}), one(covariates={"age": ["old"]}), "invalid_request", "'old'"),
    ],
)
def test_what_cannot_be_joined_is_refused(curves, added, code, told):
    with pytest.raises(InputError, match=told) as refused:
        revised(curves, added)
    assert refused.value.code == code


def test_what_is_known_of_added_curves_takes_the_types_of_the_others():
    curves = four([1, 1, 2, 2], ids=list("wxyz"), groups=[7, 7, 8, 8], covariates={"site": ["3", "n", "n", "n"]})
    result = revised(curves, one(["2"], ids=["x"], groups=["7"], covariates={"site": [3.0]}))
    joined = result.stored.decode()
    assert (joined.labels[-1], joined.groups[-1], joined.covariates["site"][-1]) == (2, 7, "3")
    assert (joined.ids, codes(result)) == (["w", "x", "y", "z", "x (2)"], {"repeated_ids"})
    assert revised(curves, one(["2"], ids=["x"]), exclude=["x"]).curves.ids == ["w", "y", "z", "x"]


def test_what_only_one_side_knows_is_filled_in_with_a_warning():
    result = revised(four(groups=["single", "p", "p", "q"], covariates={"age": [1.0] * 4}), four(batches=["may"] * 4))
    joined = result.stored.decode()
    assert (len(set(joined.groups)), joined.batches) == (3 + 4, ["earlier"] * 4 + ["may"] * 4)
    assert joined.covariates == {"age": [1.0] * 4 + [None] * 4}
    assert codes(result) == {"missing_groups", "missing_batches", "missing_covariate"}
