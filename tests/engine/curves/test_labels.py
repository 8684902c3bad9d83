import pytest

from curvewise.engine import InputError, Settings, find_classes, label_key, match_labels


def find(labels, **given):
    return find_classes(labels * 5, Settings(**given))


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ([1, -1], (-1, 1)),
        ([True, False], (False, True)),
        (["10", "2", "1"], ("1", "2", "10")),
        (["08", "007"], ("007", "08")),
        (["1.5", "-2", "1.25"], ("-2", "1.25", "1.5")),
    ],
)
def test_labels_keep_their_type_and_take_their_numeric_order(labels, names):
    classes = find(labels, family="ordered_probit")
    assert repr(classes.names) == repr(names)
    assert [classes.names[code] for code in classes.codes] == labels * 5
    assert not classes.warnings


def test_keys_are_json_text():
    assert [label_key(label) for label in (10, True, "True")] == ["10", "true", "True"]


def test_padding_is_dropped_and_case_is_kept_with_a_warning():
    classes = find(["low", " low\t", "Low", "high"])
    assert classes.names == ("Low", "high", "low")
    assert [warning.code for warning in classes.warnings] == ["similar_labels"]


def test_small_and_empty_classes_keep_their_places():
    classes = find_classes(["c"] * 5 + ["a"], Settings(classes=["c", "b", "a"]))
    assert classes.codes.tolist() == [0] * 5 + [2]
    assert {w.code: w.detail.split("'")[1] for w in classes.warnings} == {"empty_class": "b", "small_class": "a"}


@pytest.mark.parametrize(
    ("labels", "given", "code", "named"),
    [
        (["a"], {}, "too_few_classes", "'a'"),
        (["a"], {"classes": ["a", "b"]}, "too_few_classes", "'a'"),
        (["a", "z"], {"classes": ["a", "b"]}, "invalid_labels", "'z'"),
        (["a", "b"], {"classes": ["a", "b", "a "]}, "invalid_labels", "'a'"),
        ([1, 2.5], {}, "invalid_labels", "2.5"),
        (["a", " "], {}, "invalid_labels", "empty"),
        ([1, "1"], {}, "invalid_labels", "1, '1'"),
        ([1, True], {}, "invalid_labels", "1, true"),
        (["low", "high"], {"family": "ordered_probit"}, "order_required", "'high', 'low'"),
        (["low", "high"], {"ordered": True}, "order_required", "'high', 'low'"),
        (["1", "01"], {"members": ["ordered_probit"]}, "order_required", "'01', '1'"),
        (list(range(201)), {}, "limit_exceeded", "200"),
    ],
)
def test_refusals_name_the_label(labels, given, code, named):
    with pytest.raises(InputError) as refusal:
        find(labels, **given)
    assert refusal.value.code == code
    assert named in refusal.value.detail


def test_labels_read_from_a_file_match_typed_classes():
    assert match_labels(["10", "2.0", 2], [2, 10]).tolist() == [1, 0, 0]
    assert match_labels(["TRUE", "false"], [False, True]).tolist() == [1, 0]
    assert match_labels([7], ["001", "007"]).tolist() == [1]
    for label, classes in [("7", ["001", "007"]), (True, [0, 1])]:
        with pytest.raises(InputError, match="not one of the classes"):
            match_labels([label], classes)
