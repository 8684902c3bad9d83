import numpy as np
import pytest

from tests.support.files import GRID, LABELS, VALUES, as_text, assert_clean, in_rows, read, refusal, sole


def arff(attributes, data):
    return "% A comment\n@RELATION oils\n" + "".join(f"@attribute {each}\n" for each in attributes) + f"\n@DATA\n{data}"


def test_arff_with_a_string_id_and_an_age():
    attributes = ["id string", "age integer", *(f"'{t} nm' real" for t in GRID), "oil{olive, corn}"]
    rows = [[f"'{row[0]}'", 40, *row[2:], row[1]] for row in in_rows()[1:]]
    assert_clean(read(arff(attributes, as_text(rows))))


def test_arff_takes_its_last_attribute_for_the_class_whatever_it_is_called():
    attributes = [*(f"att{number} numeric" for number in range(1, 13)), "att13 {0,1}"]
    rows = [[*values, index % 2] for index, values in enumerate(VALUES.tolist())]
    assert_clean(read(arff(attributes, as_text(rows))), grid=range(1, 13), ids=None, labels=[0, 1] * 4)


def test_arff_with_quotes_gaps_and_sparse_rows():
    attributes = ["t1 real", "t2 real", "t3 real", "class {'it\\'s, a', corn}"]
    reading = read(arff(attributes, "1, ?, 3, 'it\\'s, a'\n{1 5, 3 corn}\n{0 2}\n"))
    assert reading.curves.labels == ["it's, a", LABELS[1], "it's, a"]
    np.testing.assert_array_equal(sole(reading).values, [[1, np.nan, 3], [0, 5, 0], [2, 0, 0]])


def test_arff_with_a_line_for_each_channel():
    attributes = ["bag relational", "t1 real", "t2 real\n@end bag", "move {run,walk}"]
    curves = read(arff(attributes, "'1,2\\n3,4',run\n\"5,6\\n7,8\",walk\n")).curves
    assert (curves.labels, curves.channels["channel_2"].values.tolist()) == (["run", "walk"], [[3, 4], [7, 8]])


def test_arff_with_a_value_too_few():
    refusal(arff(["t1 real", "t2 real", "class {a}"], "1,2,a\n1,a\n"), "unreadable_file", "Line 9 has 2 values")


POINTS = ["t1 real % first", "t2 real", "t3 real"]


def test_arff_with_comments_and_weights():
    data = "1,2,3,'a, 5%' % it's one\n4,5,6,b%two\n{0 7, 3 'a, 5%'}, {0.5} % three\n1,1,1,b, {2}\n"
    reading = read(arff([*POINTS, "class {b, 'a, 5%'} % {c}"], data))
    assert reading.curves.labels == ["a, 5%", "b", "a, 5%", "b"]
    assert sole(reading).values.tolist() == [[1, 2, 3], [4, 5, 6], [7, 0, 0], [1, 1, 1]]


def test_arff_whose_classes_have_a_bare_percent_sign():
    assert read(arff([*POINTS, "class {5%,10%}"], "1,2,3,5%\n4,5,6,10% % two\n")).curves.labels == ["5%", "10%"]


@pytest.mark.parametrize("ending", ["4,5,6,oli", "4,5,6,", "4,5", "{0 4, 1 5"])
def test_arff_that_is_cut_short(ending):
    refusal(arff([*POINTS, "class {corn,olive}"], f"1,2,3,corn\n{ending}"), "unreadable_file")
