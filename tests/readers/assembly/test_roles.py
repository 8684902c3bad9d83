"""Labels, ids, groups, covariates and `where`, at training and beside a model."""

import numpy as np
import pytest

from curvewise.readers.context import Expectation
from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    VALUES,
    assert_clean,
    codes,
    in_long_form,
    in_rows,
    read,
    refusal,
    sole,
    transposed,
)


def table_with(**fields):
    return transposed([[name, *cells] for name, cells in fields.items()] + transposed(in_rows())[2:])


def model(grid=GRID, covariates=None, classes=("corn", "olive"), channels=("",)):
    return Expectation(dict.fromkeys(channels, np.array(grid, float)), covariates or {}, classes)


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (["-1", "1"], [-1, 1]),
        (["1.0", "2.0"], [1, 2]),
        (["007", "7"], ["007", "7"]),
        (["true", "false"], ["true", "false"]),
        ([" a ", "A"], ["a", "A"]),
        (["=1+1", "<script>"], ["=1+1", "<script>"]),
        (['="007"', "None"], ["007", "None"]),
        (["Na", "-"], ["Na", "-"]),
        (["1e3", "12345678901234567890"], ["1e3", "12345678901234567890"]),
    ],
)
def test_labels_stay_as_written(cells, labels):
    assert_clean(read(table_with(id=IDS, label=cells * 4)), labels=labels * 4)


@pytest.mark.parametrize("cell", ["", "NA", "#N/A", "2.5"])
def test_a_label_that_is_no_class_matters_only_where_labels_do(cell):
    table = table_with(id=IDS, label=[1, 2, cell, 2, 1, 2, 1, 2])
    refusal(table, "invalid_labels", "B4")
    assert_clean(read(table, expected=model()), labels=None)


def test_the_only_column_of_repeated_words_is_the_label():
    reading = read(table_with(name=IDS, split=["train", "test"] * 4, oil=LABELS))
    assert_clean(reading)
    assert codes(reading) == ["label_guessed"]


def test_two_such_columns_need_settling():
    table = table_with(id=IDS, site=["north"] * 4 + ["south"] * 4, oil=LABELS)
    refusal(table, "ambiguous_file", "`label`", "'site', 'oil'")
    assert_clean(read(table, label="OIL"))
    assert_clean(read(table, label="3"))
    assert_clean(read(table, covariates=["site"]))
    assert_clean(read(table, expected=model()))
    refusal(table, "invalid_request", "Did you mean 'oil'?", label="oils")


def test_groups():
    pairs = [f"G{index // 2}" for index in range(8)]
    assert read(table_with(label=LABELS, group=pairs)).curves.groups == pairs
    assert read(table_with(label=LABELS, bottle=pairs), group="bottle").curves.groups == pairs
    assert read(table_with(label=LABELS, group=pairs), group="none").curves.groups is None
    assert read(table_with(group=LABELS)).curves.labels == LABELS
    replicated = [*IDS[:6], *IDS[:2]]
    assert read(table_with(id=replicated, label=LABELS)).curves.groups == replicated


def test_covariates():
    table = table_with(label=LABELS, age=[30, "NA", "41,5", *range(5)], site=["01", "02", "", *["03"] * 5])
    expected = {"age": [30, None, 41.5, *range(5)], "site": ["01", "02", None, *["03"] * 5]}
    assert read(table, covariates=["age, site"]).curves.covariates == expected
    assert read(transposed(table), covariates=["age", "site"]).curves.covariates == expected
    refusal(table_with(label=LABELS, age=[*range(7), "old"]), "unreadable_file", "'old'", "B9", covariates=["age"])


def test_a_model_finds_its_covariates_unasked_and_keeps_their_kind():
    expected = model(covariates={"age": True, "stage": False})
    curves = read(table_with(Age=range(8), STAGE=[1, 2] * 4), expected=expected).curves
    assert curves.covariates == {"age": list(range(8)), "stage": ["1", "2"] * 4}
    refusal(table_with(age=range(8)), "missing_input", "'stage'", expected=expected)


def test_the_training_form_works_on_a_file_without_labels():
    assert_clean(read(table_with(id=IDS), label="oil", group="bottle", expected=model()), labels=None)


@pytest.mark.parametrize("turn", [list, transposed])
def test_where(turn):
    table = turn(table_with(id=IDS, label=LABELS, split=["train"] * 6 + ["test"] * 2, day=[1, 1, 2, 2, 3, 3, 1, 1]))
    assert_clean(read(table, where=["Split = TEST"]), ids=IDS[6:], labels=LABELS[6:], values=VALUES[6:])
    assert read(table, where=["split=train", "day=1", "day=3"]).curves.ids == ["S1", "S2", "S5", "S6"]
    assert read(table, where=["label!=corn"]).curves.ids == IDS[::2]
    refusal(table, "invalid_request", "'train', 'test'", where=["split=valid"])
    refusal(table, "invalid_request", "split=train", where=["train"])


def test_where_leaves_bad_cells_unread():
    rows, long = in_rows(), in_long_form()
    rows[8][4] = long[-3][3] = "saturated"
    for table in (rows, long):
        assert_clean(read(table, where=["id!=S8"]), ids=IDS[:7], labels=LABELS[:7], values=VALUES[:7])


def test_a_model_settles_a_file_without_a_header():
    coded = [[1, *VALUES[0]]]
    assert_clean(read(coded, expected=model(classes=(0, 1))), grid=None, ids=None, labels=[1], values=VALUES[:1])
    assert sole(read(coded, expected=model(range(13)))).values.shape == (1, 13)


def test_points_match_in_order_only_where_one_side_has_no_positions():
    numbered = in_rows([f"V{number}" for number in range(1, 13)])
    assert sole(read(numbered, expected=model())).grid is None
    assert sole(read(in_rows(), expected=model(np.linspace(0, 1, 12)))).grid is None
    assert sole(read(numbered, expected=model(range(12)))).grid.tolist() == list(range(1, 13))
    microns = [t / 1000 for t in GRID]
    assert sole(read(in_rows(microns), expected=model())).grid.tolist() == microns


def test_numbered_channels_take_the_names_of_the_model():
    reading = read("@classLabel false\n@data\n1,2:3,4\n", expected=model([0, 1], channels=("left", "right")))
    assert reading.curves.channels["right"].values.tolist() == [[3, 4]]
    assert codes(reading) == ["channels_by_order"]


def many(**fields):
    """Twelve curves, with these columns before them."""
    return [
        [*fields, *GRID],
        *([*(cells[i] for cells in fields.values()), *VALUES[i % len(VALUES)]] for i in range(12)),
    ]


@pytest.mark.parametrize("origin", [["Spain", "Italy"] * 4 + [""] * 4, ["1", "2", "3"] * 4], ids=["partial", "coded"])
def test_no_column_is_guessed_to_be_the_label_while_another_could_be(origin):
    table = many(Origin=origin, Operator=["AB"] * 6 + ["CD"] * 6)
    refusal(table, "ambiguous_file", "Origin", "Operator")
    assert read(table, label="Origin", where=["Origin!="]).interpretation.label == "Origin"


def test_replicate_numbers_do_not_stop_a_guess():
    assert read(many(Origin=["Spain", "Italy"] * 6, Replicate=["1", "1", "2"] * 4)).interpretation.label == "Origin"


@pytest.mark.parametrize("pattern", ["S{}_rep{}", "S{} Replicate {}", "{}r{}"])
def test_replicates_are_known_by_their_ids(pattern):
    ids = [pattern.format(*divmod(i, 2)) for i in range(12)]
    groups = read(many(id=ids, label=["a"] * 6 + ["b"] * 6)).curves.groups
    assert (groups[::2] == groups[1::2], len(set(groups))) == (True, 6)
    assert read(many(id=ids, label=list("aabbccddeeff"))).curves.groups is None


@pytest.mark.parametrize("turn", [list, transposed])
def test_where_takes_a_list_and_names_what_matches_nothing(turn):
    table = turn(table_with(Sample=["a,b", *IDS[1:]], label=LABELS))
    assert read(table, where=["Sample!=S7, S2"]).curves.ids == ["a,b", "S3", "S4", "S5", "S6", "S8"]
    assert read(table, where=["Sample=a,b"]).curves.ids == ["a,b"]
    for condition in ("Sample!=S77", "Sample=S2,S77"):
        (warning,) = read(table, where=[condition]).warnings
        assert (warning.code, "'S77'" in warning.detail) == ("where_unmatched", True)


def test_batches():
    days = ["mon"] * 4 + ["tue"] * 4
    assert read(table_with(label=LABELS, day=days), batch="day").curves.batches == days
    assert read(table_with(oil=LABELS, Batch=days)).curves.batches == days
    assert read(table_with(label=LABELS, batch=days), batch="none").curves.batches is None
    assert read(table_with(batch=days)).curves.labels == days
