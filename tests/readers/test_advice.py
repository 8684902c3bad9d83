"""Following a refusal's advice works."""

import re

import numpy as np
import pytest

from curvewise.engine import InputError
from tests.support.files import (
    GRID,
    VALUES,
    as_text,
    as_xlsx,
    as_zip,
    choices,
    in_columns,
    in_long_form,
    in_rows,
    read,
    sole,
    transposed,
)


def advised(content, pattern, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return re.search(pattern, caught.value.detail)[1]


@pytest.mark.parametrize("cell", ["", "NaN", "#REF!"])
@pytest.mark.parametrize("turn", [list, transposed])
@pytest.mark.parametrize("header", [GRID, range(1, 13)])
@pytest.mark.parametrize("top", ["", "Oils\n\n"])
def test_ignoring_a_damaged_position(cell, turn, header, top):
    table = in_rows(list(header))
    table[0][5] = cell
    text = top + as_text(turn(table))
    reading = read(text, ignore=[advised(text, r"set `ignore` to '(.*)'")])
    np.testing.assert_array_equal(sole(reading).values, np.delete(VALUES, 3, axis=1))


@pytest.mark.parametrize("cell", ["trace", "1e999", "1.2.3", "<0,5"])
@pytest.mark.parametrize("table", [in_rows, in_columns, in_long_form])
def test_naming_a_cell_as_missing(cell, table):
    cells = table()
    cells[3][3], cells[4][3] = cell, 5
    reading = read(cells, missing=[advised(cells, r"^'(.*?)'.*`missing`")])
    assert np.isnan(sole(reading).values).sum() == 1


def test_naming_a_cell_as_missing_in_arff():
    text = "@relation r\n@attribute t1 real\n@attribute t2 real\n@data\n1,trace\n3,4\n"
    assert np.isnan(sole(read(text, missing=[advised(text, r"^'(.*?)'.*`missing`")])).values).sum() == 1


@pytest.mark.parametrize(("header", "turn"), [("label", list), ("label", transposed), ("", list)])
def test_leaving_out_a_curve_without_a_label(header, turn):
    table = in_rows(list(range(1, 13)))
    table[0][1], table[3][1] = header, ""
    assert len(read(turn(table), where=[advised(turn(table), r"`where` '(.*)'")]).curves) == 7


def test_leaving_out_a_file_beside_the_class_folders():
    spectrum = "##TITLE=a\n##FIRSTX=1\n##LASTX=3\n##XYDATA=(X++(Y..Y))\n1 4 5 6\n##END=\n"
    content = as_zip(dict.fromkeys(("a/1.jdx", "b/2.jdx", "3.jdx"), spectrum))
    assert read(content, where=[advised(content, r"`where` '(.*)'")]).curves.labels == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "field"),
    [
        (np.cumsum(VALUES, axis=1).round(4).tolist(), "header"),
        ([["", *GRID], *([t, *row] for t, row in zip(range(10, 90, 10), VALUES.tolist(), strict=True))], "layout"),
        ("id;1;2;3\na;1.234;987;5\nb;2.345;876;6\n", "decimal"),
        ([[n % 2, *row] for n, row in enumerate((VALUES * 100).astype(int))], "label"),
        (as_xlsx({"Monday": in_rows(), "Tuesday": in_rows()}), "sheet"),
        ([["id", "day", "week", "value"], *(["a", day, day / 7, 3] for day in range(4))], "position"),
        ([["id", "t", "eye", "value"], *(["a", t, eye, t] for t in range(4) for eye in "LR")], "channel"),
    ],
    ids=lambda entry: entry if isinstance(entry, str) and entry.isalpha() else "",
)
def test_each_choice_settles_its_question(content, field):
    assert {own for own, _ in choices(content)} == {field}


@pytest.mark.parametrize("layout", ["rows", "columns", "long"])
def test_advice_adds_to_the_filter_that_was_given(layout):
    table = [
        [row[0], row[1], "split" if n == 0 else "train" if n < 7 else "test", *row[2:]]
        for n, row in enumerate(in_rows())
    ]
    table[3][1] = ""
    if layout == "long":
        table = [
            [*table[0][:3], "t", "value"],
            *([*row[:3], *point] for row in table[1:] for point in zip(GRID, row[3:], strict=True)),
        ]
    table = transposed(table) if layout == "columns" else table
    advice = advised(table, r"`where` '(.*)'", where=["split=train"])
    assert advice == "split=train; label!="
    for where in ([advice], ["split=train", advice], ["split=train,label!="]):
        reading = read(table, where=where)
        assert reading.curves.ids == ["S1", "S2", "S4", "S5", "S6"]
        assert reading.interpretation.filtered.model_dump() == {"where": where, "n_left_out": 3}


@pytest.mark.parametrize("turn", [list, transposed])
def test_advice_adds_to_what_is_already_ignored(turn):
    table = in_rows()
    table[0][5] = table[0][8] = ""
    first = advised(turn(table), r"set `ignore` to '(.*)'")
    both = advised(turn(table), r"set `ignore` to '(.*)'", ignore=[first])
    np.testing.assert_array_equal(sole(read(turn(table), ignore=[both])).values, np.delete(VALUES, [3, 6], axis=1))


def test_a_question_is_put_in_plain_words():
    with pytest.raises(InputError) as caught:
        read({"train.csv": in_rows(), "test.csv": in_rows()})
    assert (caught.value.choices[0].field, caught.value.question) == ("where", "Which curves should be kept?")
