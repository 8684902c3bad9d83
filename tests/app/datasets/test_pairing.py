"""Which added curves of a batch are earlier samples. `tests/app/jobs/test_new_instrument` has the routes."""

import numpy as np
import pytest

from curvewise.app.datasets.schemas import Origin, Revision
from curvewise.app.datasets.service import revise
from curvewise.app.datasets.upload import Upload
from curvewise.engine import InputError
from curvewise.readers import describe_curves
from tests.support.curve_sets import on_grid

GRID = np.arange(0.0, 101, 10)


def curves(labels=None, grid=GRID, **extras):
    n_curves = len(labels or extras.get("ids") or extras["groups"])
    return on_grid(np.ones((n_curves, len(grid))), np.array(grid, float), labels and list(labels), **extras)


def add(earlier, added, batch="new"):
    upload = Upload(added, describe_curves(added), (), {}, "new.csv", "abc")
    return revise(None, earlier, Origin(), Revision(batch=batch), upload)


def pairs(result):
    return [(each.id, each.sample) for each in result.summary.history[-1].paired]


def test_a_sample_measured_again_takes_its_group_and_label_on_each_new_instrument():
    second = add(curves("aabb", ids=list("wxyz")), curves(["", "b", "a"], ids=list("xzq")), "second")
    assert second.curves.ids == [*"wxyz", "x (second)", "z (second)", "q"]
    assert (second.curves.labels, second.curves.groups) == (list("aabbaba"), list("wxyzxzq"))
    assert second.curves.batches == ["original"] * 4 + ["second"] * 3
    assert pairs(second) == [("x (second)", "x"), ("z (second)", "z")]
    assert second.summary.history[-1].warnings == []

    third = add(second.curves, curves(ids=["q", "x", "z (second)"], grid=np.arange(33, 90, 4)), "third")
    fourth = add(third.curves, curves(groups=["x", "x", "w"]), 4).curves
    assert (fourth.groups[7:], fourth.labels[7:]) == (list("qxzxxw"), list("aabaaa"))
    assert fourth.batches[7:] == ["third"] * 3 + [4] * 3


@pytest.mark.parametrize(
    ("earlier", "added", "groups", "labels"),
    [
        (curves("aab"), curves(ids=["3", 1]), ["3", "1"], "ba"),
        (curves("aab", groups=[7, 7, 8]), curves(groups=["8", "7"]), [8, 7], "ba"),
        (curves("aab", ids=["p1", "p2", "q1"], groups=list("ppq")), curves(ids=["q", "p2"]), ["q", "p"], "ba"),
        (curves("ab", ids=list("pq")), curves(ids=["q", "q again"], groups=[1, 1]), ["q", "q"], "bb"),
        (curves("ab", ids=[1, 2], groups=list("pq")), curves(ids=[1], groups=["q"]), ["q"], "b"),
        (curves("ab", ids=["a/S1.spa", "b/S2.spa"]), curves(ids=["s2.dx"]), ["b/S2.spa"], "b"),
        (curves("ab", ids=["a/1.csv", "b/2.csv"]), curves("bb", ids=["b/1.dx", "2.dx"]), ["b/1.dx", "b/2.csv"], "bb"),
        (curves("ab", ids=[1, 1]), curves("b", ids=[1]), ["1 (2)"], "b"),
        (curves("ab", ids=list("xy"), groups=list("pp")), curves(ids=["y"], groups=["p"]), ["p"], "b"),
        (curves([1, 2], ids=list("pq")), curves(["2"], ids=["q"]), ["q"], [2]),
    ],
)
def test_an_id_or_a_group_names_the_sample(earlier, added, groups, labels):
    joined = add(earlier, added).curves
    assert (joined.groups[len(earlier) :], joined.labels[len(earlier) :]) == (groups, list(labels))


def test_new_samples_alone_get_no_groups_and_one_class_needs_no_labels():
    assert add(curves("ab"), curves("ba")).curves.groups is None
    joined = add(curves(ids=list("pq")), curves(ids=list("qr"))).curves
    assert (joined.labels, joined.groups) == (None, list("pqqr"))


def test_a_curve_of_the_same_batch_is_no_pair():
    result = add(curves("ab", ids=list("pq"), batches=["old", "new"]), curves("ab", ids=list("pq")))
    assert (pairs(result), result.curves.groups) == ([("p (new)", "p")], ["p", "q", "p", "q (2)"])
    assert [warning.code for warning in result.summary.history[-1].warnings] == ["repeated_ids"]


@pytest.mark.parametrize(
    ("added", "batch", "code", "told"),
    [
        (curves(ids=["p", "typo"]), "new", "invalid_labels", "'typo'.* has no label, and names no earlier sample"),
        (curves(ids=["p"]), "original", "invalid_labels", "Give the batch a new name"),
        (curves("b", ids=["p"]), "new", "invalid_labels", "has the label 'b'.* sample 'p', whose label is 'a'"),
        (curves(ids=["r"]), "new", "invalid_labels", "with the labels 'a' and 'b'"),
        (curves(ids=["p"], grid=[90, 150, 190]), "new", "grid_mismatch", "span 90 to 190.* overlap too little"),
        (curves(ids=["p"], grid=[40, 45, 50]), "new", "grid_mismatch", "overlap too little"),
        (curves(ids=["p"]), " ", "invalid_request", "name of a batch"),
    ],
)
def test_what_cannot_be_paired_or_compared_is_refused(added, batch, code, told):
    with pytest.raises(InputError, match=told) as refused:
        add(curves("abab", ids=list("pqrr")), added, batch)
    assert refused.value.code == code


def test_a_range_is_refused_also_once_the_earlier_curves_lie_on_two_grids():
    two = add(curves("ab", ids=list("pq")), curves(ids=["p"], grid=[5, 50, 95]), "second").curves
    with pytest.raises(InputError, match="overlap too little"):
        add(two, curves(ids=["q"], grid=[95, 300, 500]), "third")
