"""Labels that are kept in a table apart from the curves."""

import json

import numpy as np
import pytest

from curvewise.readers.context import Expectation
from tests.support import exports
from tests.support.exports import WELLS, X, lines, spectrum
from tests.support.files import GRID, IDS, LABELS, VALUES, as_text, as_xlsx, choices, codes, in_rows, read, refusal
from tests.support.instruments import WRITERS

KINDS = ["ripe", "green", "green", "ripe", "green", "ripe"]
FILES = {f"run/s0{n}.csv": lines(X, spectrum(n), by=",") for n in range(6)}
UNLABELLED = [row[:1] + row[2:] for row in in_rows()]


def sheet(name="s0{}.csv", header=("file", "label"), **columns):
    """In reverse order, so that matching in order would be wrong."""
    rows = [[name.format(n), KINDS[n], *(cells[n] for cells in columns.values())] for n in range(6)]
    return [[*header, *columns]] * bool(header) + rows[::-1]


def both_ways(table, files=FILES, name="samples.csv", **options):
    return [read(files | {name: table}, **options), read(files, labels_file=table, **options)]


@pytest.mark.parametrize("name", ["s0{}.csv", "S0{}", "run/s0{}.csv", "C:\\data\\run\\s0{}.csv", "s0{}.spc", "s {}"])
@pytest.mark.parametrize("header", [("file", "label"), ("Datei", "Sorte"), ()])
def test_rows_are_matched_by_file_name(name, header):
    for reading in both_ways(sheet(name, header)):
        assert (reading.curves.labels, codes(reading)) == (KINDS, [])


@pytest.mark.parametrize("name", ["labels.csv", "run/labels.csv", "run/a list.txt", "about/metadata.tsv"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_sheet_is_found_wherever_it_lies(name, separator):
    reading = read(FILES | {name: "Harvest of 2024\n\n" + as_text(sheet(), separator)})
    assert (reading.curves.labels, reading.interpretation.labels_file) == (KINDS, name)


def test_opus_files_and_a_spreadsheet():
    files = {
        f"fruit/{n + 1:03}.{k}": WRITERS["opus"](4000.0 - np.arange(24), spectrum(n)) for n in range(6) for k in (0, 1)
    }
    rows = [[n + 1, kind, 10.5 + n] for n, kind in enumerate(KINDS)]
    workbook = as_xlsx({"About": [["Measured by AB"]], "List": [["Sample", "Ripeness", "Brix"], *rows[::-1]]})
    for reading in both_ways(workbook, files, "fruit/Book1.xlsx"):
        assert reading.curves.labels == np.repeat(KINDS, 2).tolist()
        assert reading.curves.groups == [str(n // 2 + 1) for n in range(12)]


def test_groups_batches_covariates_and_where():
    table = sheet(group="aabbcc", batch="xyxyxy", age=range(30, 36), split=["train"] * 5 + ["test"])
    for reading in both_ways(table, covariates=["age"], where=["split=train"]):
        curves = reading.curves
        assert (curves.labels, curves.groups, curves.batches) == (KINDS[:5], list("aabbc"), list("xyxyx"))
        assert curves.covariates == {"age": [30, 31, 32, 33, 34]}
    model = Expectation({"": X}, {"age": True}, ("green", "ripe"))
    assert read(FILES, labels_file=table, expected=model).curves.covariates == {"age": list(range(30, 36))}


def test_two_columns_that_could_be_the_classes():
    table = sheet(header=("file", "Oil"), Operator=["AB"] * 3 + ["CD"] * 3)
    assert choices(FILES, labels_file=table) == [("label", "Oil"), ("label", "Operator")]


def test_a_column_called_label_outranks_folders():
    files = {name.replace("run", f"day {n // 3}"): own for n, (name, own) in enumerate(FILES.items())}
    for reading in both_ways(sheet(), files):
        assert reading.curves.labels == KINDS
    found, given = both_ways(sheet(header=("file", "operator")), files)
    assert (found.curves.labels[0], given.curves.labels) == ("day 0", KINDS)


def test_replicates_share_their_sample_s_row():
    files = {f"s0{n}_rep{k}.csv": FILES[f"run/s0{n}.csv"] for n in range(6) for k in (1, 2)}
    curves = read(files, labels_file=sheet("s0{}", ("sample", "class"))).curves
    assert (curves.labels, len(set(curves.groups))) == (np.repeat(KINDS, 2).tolist(), 6)


def test_a_curve_without_a_row_is_refused_with_advice_that_works():
    refusal(FILES, "invalid_labels", "no row for 's00'", "'label!='", labels_file=sheet()[:-1])
    reading = read(FILES, labels_file=[*sheet()[:-1], ["s99.csv", "ripe"]], where=["label!="])
    assert (reading.curves.labels, codes(reading)) == (KINDS[1:], ["unmatched_curves", "unmatched_rows"])


def test_two_rows_that_disagree():
    refusal(FILES, "invalid_labels", "Rows 7 and 8", labels_file=[*sheet(), ["s00.csv", "green"]])


@pytest.mark.parametrize(
    "table",
    [
        [["label"], *zip(LABELS)],
        [*zip(LABELS)],
        [LABELS],
        [["oil"], *zip(LABELS)],
        [["", "0"], *enumerate(LABELS)],
    ],
)
@pytest.mark.parametrize("matrix", [[GRID, *VALUES.tolist()], VALUES.tolist()])
def test_a_matrix_and_a_column_of_labels(matrix, table):
    for reading in both_ways(table, {"X.csv": matrix}, "y.csv"):
        assert (reading.curves.labels, codes(reading)) == (LABELS, ["labels_by_order"])


@pytest.mark.parametrize("rows", [[["label"], *zip(LABELS[1:])], [*zip(LABELS), ["corn"]]])
def test_too_few_or_too_many_labels(rows):
    refusal(UNLABELLED, "length_mismatch", "8 curves", labels_file=rows)


@pytest.mark.parametrize("layout", ["rows", "columns", "json"])
def test_one_table_of_curves_is_matched_by_id(layout):
    content = {
        "rows": UNLABELLED,
        "columns": [["nm", *IDS], *zip(GRID, *VALUES.tolist(), strict=True)],
        "json": json.dumps({"curves": VALUES.tolist(), "ids": IDS}),
    }[layout]
    table = [["name", "code"], *zip(IDS[::-1], [2, 1] * 4, strict=True)]
    assert read(content, labels_file=table).curves.labels == [1, 2] * 4


@pytest.mark.parametrize(
    "table",
    [
        [["Well", "Strain"], *([f"{well[0]}0{well[1]}", kind] for well, kind in zip(WELLS, KINDS, strict=True))],
        [["", 1, 2, 3, 4], ["A", *KINDS[:3], ""], ["B", *KINDS[3:], ""]],
    ],
    ids=["list", "map"],
)
def test_a_plate_s_layout(table):
    plate = exports.gen5({"600": {well: spectrum(n, 12) for n, well in enumerate(WELLS)}})
    assert (reading := read(plate, labels_file=table)).curves.labels == KINDS
    assert "unmatched_rows" not in codes(reading)


def test_a_table_about_something_else_is_left_out():
    reading = read(FILES | {"orders.csv": [["item", "firm"], ["lamp", "A"], ["cell", "A"]]})
    assert (reading.curves.labels, codes(reading)) == (None, ["skipped_files", "no_labels"])


def test_a_sheet_with_numbered_measurements_of_its_own():
    table = sheet(**{f"assay {n}": [1.5 * n] * 6 for n in range(1, 6)})
    assert read(FILES | {"meta.csv": table}).curves.labels == KINDS


def test_two_matrices_with_their_labels_are_not_pooled():
    files = {f"X_{part}.csv": VALUES.tolist() for part in ("train", "test")}
    refusal(files | {f"y_{part}.csv": [*zip(LABELS)] for part in ("train", "test")}, "ambiguous_file", "`labels_file`")


@pytest.mark.parametrize(
    ("file", "name"),
    [("20260105_S0{}.csv", "S0{}"), ("run7-s{}-b.csv", "S0{}"), ("day2S{}.csv", "S{}"), ("S{}.csv", "20260105_S0{}_x")],
)
def test_ids_that_are_the_same_part_of_every_name(file, name):
    files = {file.format(n): text for n, text in enumerate(FILES.values())}
    for reading in both_ways(sheet(name, ("id", "label")), files):
        assert (reading.curves.labels, codes(reading)) == (KINDS, ["labels_by_part"])


@pytest.mark.parametrize(
    "table",
    [sheet("leaf {}0"), sheet("90{}", ("sample", "label")), sheet("x{}x", ("what", "label")), [["label"], *zip(KINDS)]],
)
def test_files_are_never_matched_by_order(table):
    refusal(FILES, "invalid_labels", "'s00'", labels_file=table)
    refusal(FILES | {"labels.csv": table}, "invalid_labels", "'s00'")


def test_ids_that_fit_only_some_names_or_fit_in_two_ways():
    table = sheet("S{}", ("id", "label"))
    refusal({f"d_S{n + 1}.csv": text for n, text in enumerate(FILES.values())}, "invalid_labels", labels_file=table)
    refusal(
        {f"d_S{n}_S{5 - n}.csv": text for n, text in enumerate(FILES.values())}, "invalid_labels", labels_file=table
    )


def test_named_rows_are_not_matched_by_order_to_other_names():
    table = [["id", "label"], *((f"oil {n}0", label) for n, label in enumerate(LABELS))]
    refusal(UNLABELLED, "invalid_labels", "'oil 00'", "'S1'", labels_file=table)


@pytest.mark.parametrize(
    "curves",
    [FILES, as_xlsx({"Spectra": [["id", *X], *([f"s0{n}", *spectrum(n)] for n in range(6))]})],
    ids=["files", "workbook"],
)
def test_a_workbook_with_two_sheets_of_labels(curves):
    draft = [["file", "label"], *([f"s0{n}", "ab"[n % 2]] for n in range(6))]
    book = as_xlsx({"Draft": draft, "Notes": [["Measured by"], ["AB"]], "Final": sheet("s0{}")})
    assert choices(curves, labels_file=book) == [("sheet", "Draft"), ("sheet", "Final")]
    assert read(curves, labels_file=book, sheet="Final").curves.labels == KINDS
