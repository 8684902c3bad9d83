"""Finding the curves in a table, and refusing where that takes a guess."""

import numpy as np
import pytest

from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    VALUES,
    as_text,
    assert_clean,
    codes,
    in_columns,
    in_long_form,
    in_rows,
    read,
    refusal,
    sole,
    transposed,
)

NUMBERS = [str(number) for number in range(1, 9)]
GROWTH = np.cumsum(VALUES, axis=1).round(4)


def with_column(table, name, cells, at=2):
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(table, [name, *cells], strict=True)]


def without_column(table, at):
    return [row[:at] + row[at + 1 :] for row in table]


@pytest.mark.parametrize(
    "form",
    [
        "{} nm",
        "{}nm",
        "X{}",
        "X{}.nm",
        "nm_{}",
        "Abs ({} nm)",
        "{} cm-1",
        "{} cm⁻¹",
        "ch1_{}",
        "{}.0",
        "{:.3e}",
        "λ={}",
    ],
)
@pytest.mark.parametrize("separator", [",", "\t"])
def test_positions_in_words(form, separator):
    table = in_rows([form.format(t) for t in GRID])
    assert_clean(read(as_text(table, separator)))
    assert_clean(read(as_text(transposed(table), separator)))


@pytest.mark.parametrize(
    ("header", "grid"),
    [
        (["0 min", "30 min", "1 h", "2 h"], [0, 30, 60, 120]),
        (["Day 1", "Day 3", "Week 1", "Week 2"], [1, 3, 7, 14]),
        (["0", "15 min", "30 min", "45 min"], [0, 15, 30, 45]),
        (["X.10", "X.5", "X0", "X5"], [-10, -5, 0, 5]),
        (["t-1", "t-2", "t-3", "t-4"], [1, 2, 3, 4]),
        (["-0.2 s", "-0.1 s", "0 s", "0.1 s"], [-0.2, -0.1, 0, 0.1]),
        (["00:00", "00:30", "01:00", "25:00:00"], [0, 0.5, 1, 25]),
        (["Jan", "Feb", "Mar", "April"], [1, 2, 3, 4]),
        (["2024-02-28", "2024-02-29", "2024-03-01", "2024-03-11"], [0, 1, 2, 12]),
        (["28/02/2024", "29/02/2024", "01/03/2024", "11/03/2024"], [0, 1, 2, 12]),
        ([4000, 3000, 3500, 400], [4000, 3000, 3500, 400]),
    ],
)
def test_other_positions(header, grid):
    assert_clean(read([row[:6] for row in in_rows(header)]), grid=grid, values=VALUES[:, :4])


def test_dates_that_could_be_either_way_round():
    refusal([row[:5] for row in in_rows(["01/02/2024", "02/02/2024", "03/02/2024"])], "ambiguous_file", "2024-02-01")


@pytest.mark.parametrize("name", ["age", "Weight (kg)", "CD4", "day", "time", "dose 1", "T"])
@pytest.mark.parametrize("at", [0, 2, 7, 14])
def test_a_numeric_column_with_a_name_is_never_part_of_the_curve(name, at):
    reading = read(with_column(in_rows(), name, range(30, 38), at))
    assert_clean(reading)
    assert reading.interpretation.unused == [name]
    assert codes(reading) == ["unused_numbers"]


def test_a_few_scores_beside_the_curve_are_not_a_channel():
    table = in_rows([f"X{t}" for t in GRID])
    for number in (3, 2, 1):
        table = with_column(table, f"PC{number}", VALUES[:, number])
    assert_clean(read(table))


def test_channels_in_rows():
    header = [f"{axis}_{t}" for axis in ("left", "right") for t in range(6)]
    channels = read(in_rows(header)).curves.channels
    assert list(channels) == ["left", "right"]
    np.testing.assert_array_equal(channels["right"].values, VALUES[:, 6:])
    assert channels["right"].grid.tolist() == list(range(6))


@pytest.mark.parametrize("name", ["", "Unnamed: 0", "X"])
@pytest.mark.parametrize("table", [in_rows, in_long_form, in_columns])
def test_index_columns_of_pandas_and_r(table, name):
    rows = table()
    assert_clean(read(with_column(rows, name, range(len(rows) - 1), 0)))


def test_r_write_table_leaves_out_the_first_header():
    table = in_rows([f"X{t}" for t in GRID])
    assert_clean(read(as_text([table[0][1:], *table[1:]], " ")))
    long = in_long_form()
    assert_clean(read(as_text([long[0], *([number, *row] for number, row in enumerate(long[1:], 1))], " ")))


def test_headers_of_two_rows():
    header, *body = in_rows()
    assert_clean(read([["id", "label", "Wavelength (nm)"], ["", "", *GRID], *body]))
    assert_clean(read([["", "", *range(1, 13)], header, *body]))
    assert_clean(read([header, ["", "", *["AU"] * 12], *body]))
    header, *body = in_long_form()
    assert_clean(read([header, ["", "", "nm", "AU"], *body]))
    assert_clean(read([header, ["", "", "-", "-"], *body]))
    assert_clean(read([["Sample", "", "Measured", ""], header, *body]))


def test_totals_are_not_curves():
    means = VALUES.mean(axis=0).tolist()
    for extra in ([["Mean", "", *means], ["SD", "", *means]], [["", "Total", *means]], [["Mean", "olive", *means]]):
        assert_clean(reading := read(in_rows() + extra))
        assert codes(reading) == ["skipped_rows"]
    assert_clean(read(with_column(in_columns(), "Average", ["", *means], 9)))
    assert_clean(read([*in_columns(), ["Total", *VALUES.sum(axis=1)]]))
    assert_clean(read([*in_long_form(), ["Total", "", 99999, 150.5]]))


def test_a_class_called_average_and_a_subject_called_max_stay():
    text = as_text(in_rows()).replace("corn", "average").replace("S8", "Max")
    assert_clean(read(text), ids=[*IDS[:7], "Max"], labels=["olive", "average"] * 4)


def test_files_that_were_joined():
    for table in (in_rows(), in_long_form()):
        assert_clean(read([*table[:5], table[0], *table[5:]]))
    refusal(in_rows() + in_rows([t + 1 for t in GRID]), "unreadable_file", "Row 10", "second table")


@pytest.mark.parametrize("row", [1, 4, 8])
def test_a_curve_without_values_is_refused_not_skipped(row):
    table = in_rows()
    table[row][2:] = [""] * 12
    refusal(table, "empty_curve", IDS[row - 1])
    refusal(transposed(table), "empty_curve", IDS[row - 1])


@pytest.mark.parametrize("cell", ["", "NaN", "#REF!"])
def test_a_damaged_position_is_refused(cell):
    table = in_rows()
    table[0][5] = cell
    refusal(table, "unreadable_file", "F1")
    refusal(transposed(table), "unreadable_file", "A6")


def test_rows_of_unequal_length():
    table = [row[: len(row) - index % 3] for index, row in enumerate(in_rows())]
    assert codes(reading := read(table)) == ["short_rows"]
    assert np.isnan(sole(reading).values).sum(axis=1).tolist() == [1, 2, 0, 1, 2, 0, 1, 2]


def test_no_header():
    body = in_rows()[1:]
    assert_clean(read(body), grid=None)
    assert_clean(read([[*row[2:], row[1]] for row in body]), grid=None, ids=None)
    assert_clean(read(VALUES.tolist()), grid=None, ids=None, labels=None)
    assert_clean(read(VALUES[:1].tolist()), grid=None, ids=None, labels=None, values=VALUES[:1])
    assert_clean(read([GRID, *VALUES.tolist()]), ids=None, labels=None)


def test_the_first_of_some_rising_curves_is_not_taken_for_a_header():
    body = [[label, *values] for label, values in zip(LABELS, GROWTH.tolist(), strict=True)]
    assert_clean(read(body), grid=None, ids=None, values=GROWTH)
    coded = [[index % 2, *values] for index, values in enumerate(GROWTH.tolist())]
    assert_clean(read(as_text(coded, "\t"), "Growth_TRAIN.tsv"), grid=None, ids=None, labels=[0, 1] * 4, values=GROWTH)
    refusal(GROWTH.tolist(), "ambiguous_file", "`header`")
    assert_clean(read(GROWTH.tolist(), header=False), grid=None, ids=None, labels=None, values=GROWTH)


def test_the_old_ucr_format_writes_classes_as_floats():
    text = "".join(
        "  " + "  ".join(f"{x:.7e}" for x in (index % 2 * 2 - 1, *row)) + "\n" for index, row in enumerate(VALUES)
    )
    assert_clean(read(text, "Oils_TRAIN.txt"), grid=None, ids=None, labels=[-1, 1] * 4)


def test_codes_beside_counts_need_settling():
    counts = (VALUES * 100).astype(int)
    table = [[index % 2, *row] for index, row in enumerate(counts)]
    refusal(table, "ambiguous_file", "`label`")
    assert_clean(read(table, label="1"), grid=None, ids=None, labels=[0, 1] * 4, values=counts)
    assert sole(read(table, label="none")).values.shape == (8, 13)


def test_labels_under_a_header_that_pandas_numbered():
    table = [range(13), *([index % 2, *row] for index, row in enumerate(VALUES.tolist()))]
    refusal(table, "ambiguous_file", "`label` to 1")
    assert_clean(read(table, label="1"), grid=range(1, 13), ids=None, labels=[0, 1] * 4)


def test_a_header_without_positions():
    table = in_rows(list("abcdefghijkl"))
    refusal(table, "ambiguous_file", "`value`")
    assert_clean(read(table, value=["a:l"]), grid=None)


@pytest.mark.parametrize("corner", ["id", "", "Wavenumber (cm-1)", "Time [s]", "sample", "Longueur d'onde"])
def test_columns_under_any_corner(corner):
    assert_clean(read(in_columns(corner)))
    unlabelled = in_columns(corner)
    del unlabelled[1]
    assert_clean(read(unlabelled), labels=None)


def test_columns_with_numbers_for_ids_and_positions():
    table = [["id", *NUMBERS], ["split", *["train"] * 8], *in_columns()[1:]]
    for position, row in enumerate(table[3:], 1):
        row[0] = position
    assert_clean(read(table), ids=NUMBERS, grid=range(1, 13))


def test_columns_with_labels_elsewhere():
    header, labels, *body = in_columns()
    assert_clean(read([header, *body, labels]))
    assert_clean(read([labels, header, *body]))
    assert_clean(read([["wavelength", *LABELS], *body]), ids=None)
    assert_clean(read([["wavelength", *[1, 2] * 4], *body]), ids=None, labels=[1, 2] * 4)
    assert_clean(read([header, ["label", *[1, 2] * 4], *body]), labels=[1, 2] * 4)
    names = [f"{label}_{number}" for number, label in enumerate(LABELS)]
    assert_clean(reading := read([["nm", *names], *body]), ids=names)
    assert codes(reading) == ["labels_from_names"]


def test_columns_in_reverse():
    reading = read([row[::-1] for row in in_columns()])
    assert_clean(reading, ids=IDS[::-1], labels=LABELS[::-1], values=VALUES[::-1])


def test_columns_without_positions():
    table = [LABELS, *GROWTH.T.tolist()]
    assert_clean(read(table, layout="columns"), grid=None, ids=None, values=GROWTH)


def test_columns_in_pairs_as_spectrometers_write_them():
    names = [cell for name in IDS[:3] for cell in (name, "")]
    body = [[cell for curve in range(3) for cell in (t + curve, VALUES[curve, point])] for point, t in enumerate(GRID)]
    reading = read([names, ["Wavelength (nm)", "Abs"] * 3, *body])
    assert reading.curves.ids == IDS[:3]
    assert sole(reading).values.tolist() == VALUES[:3].ravel().tolist()
    assert sole(reading).positions.tolist() == [t + curve for curve in range(3) for t in GRID]


def test_a_plate_reader_logs_the_temperature_too():
    times = [f"{minutes // 60}:{minutes % 60:02}:00" for minutes in range(0, 180, 15)]
    table = [
        ["Time", "T° 600", *IDS],
        *([time, 37.1, *row] for time, row in zip(times, VALUES.T.tolist(), strict=True)),
    ]
    assert_clean(read(table), grid=np.arange(12) / 4, labels=None)


@pytest.mark.parametrize("top", ["", "nm,Abs\n", "TITLE,oil\nNPOINTS,12\nFIRSTX,980\nXYDATA\n", "Wavelength;Value\n"])
def test_one_spectrum(top):
    reading = read(top + as_text(zip(GRID, VALUES[0].tolist(), strict=True), ";" if ";" in top else ","))
    assert sole(reading).values.tolist() == VALUES[:1].tolist()
    assert sole(reading).grid.tolist() == GRID


def test_one_bare_column():
    assert sole(read("\n".join(map(str, VALUES[0])))).values.tolist() == VALUES[:1].tolist()


def test_a_table_that_reads_either_way():
    table = [["", *GRID], *([t, *row] for t, row in zip(range(10, 90, 10), VALUES.tolist(), strict=True))]
    refusal(table, "ambiguous_file", "`layout`")
    np.testing.assert_array_equal(sole(read(table, layout="rows")).values, VALUES)
    np.testing.assert_array_equal(sole(read(table, layout="columns")).values, VALUES.T)


@pytest.mark.parametrize("first", [0, 1, 1001])
@pytest.mark.parametrize("header", [GRID, range(1, 13)])
def test_numeric_ids_without_labels_are_not_positions(first, header):
    ids = [str(first + index) for index in range(8)]
    table = [["id", *header], *([name, *row] for name, row in zip(ids, VALUES.tolist(), strict=True))]
    assert_clean(read(table), grid=header, ids=ids, labels=None)


@pytest.mark.parametrize(
    "header",
    [
        ("Patient ID", "Diagnosis", "Time (min)", "Glucose (mmol/L)"),
        ("subject", "group", "age", "height"),
        ("sample", "class", "wavelength_nm", "absorbance"),
        ("mouse_id", "treatment", "day", "weight"),
        ("id", "label", "x", "y"),
    ],
)
def test_long_form_under_other_names(header):
    assert_clean(read(in_long_form(header)))


def test_long_form_with_unknown_names():
    table = in_long_form(("a", "b", "c", "d"))
    refusal(table, "ambiguous_file", "`layout`")
    refusal(table, "ambiguous_file", "`id`", layout="long")
    assert_clean(read(table, layout="long", id="a", position="c"))
    assert_clean(read(table[1:], layout="long", id="1", label="2", position="3", value=["4"]))


def test_long_form_in_any_order_with_the_label_given_once():
    header, *body = in_long_form()
    body = [[row[0], row[1] * (row[2] == GRID[0]), *row[2:]] for row in sorted(body, key=lambda row: -row[2])]
    assert_clean(read([header, *body]))


def test_long_form_with_own_positions_and_dates():
    visits = [["a", "x", "2024-01-01", 1], ["a", "x", "2024-01-31", 2], ["b", "y", "2023-05-02", 3], ["b", "y", "", ""]]
    reading = read([["id", "label", "date", "value"], *visits])
    assert (sole(reading).positions.tolist(), sole(reading).offsets.tolist()) == ([0, 30, 0], [0, 2, 3])
    assert codes(reading) == ["dates_as_positions"]


def test_long_form_keeps_age_out_of_the_channels():
    table = in_long_form(("id", "label", "day", "left"))
    table = with_column(table, "right", [2 * row[3] for row in table[1:]], 4)
    table = with_column(table, "age", [40 + int(row[0][1]) for row in table[1:]])
    curves = read(table, covariates=["age"]).curves
    assert list(curves.channels) == ["left", "right"]
    np.testing.assert_array_equal(curves.channels["right"].values, 2 * VALUES)
    assert curves.covariates == {"age": list(range(41, 49))}


def test_long_form_with_replicates_under_one_id():
    header, *body = in_long_form()
    table = [[*header, "replicate"], *([*row, replicate] for replicate in (1, 2) for row in body)]
    refusal(table, "ambiguous_file", "'replicate'", "`id`")
    assert read(table, id="id,replicate").curves.ids == [f"{name}/{number}" for number in (1, 2) for name in IDS]
    assert codes(read(table, ignore=["replicate"])) == ["repeated_positions"]


def test_long_form_refuses_two_labels_for_one_curve():
    table = in_long_form()
    table[5][1] = "corn"
    refusal(table, "unreadable_file", "B6", "'olive'")


def test_long_form_refuses_two_clocks():
    table = in_long_form(("id", "label", "day", "value"))
    table = with_column(table, "week", [row[2] / 7 for row in table[1:]])
    refusal(table, "ambiguous_file", "`position`")
    assert_clean(read(table, position="day"))


def test_a_label_row_shows_the_layout_even_above_two_points_with_a_gap():
    reading = read("id,1,2\nlabel,0,1\n-3,0.2,0.4\n-5,0.5,\n")
    assert (reading.interpretation.layout, reading.curves.labels) == ("columns", [0, 1])
