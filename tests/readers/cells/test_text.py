"""However a table is saved as text, it gives the same curves or a refusal that names the cause."""

import csv
import gzip

import numpy as np
import pytest

from tests.support.files import (
    GRID,
    LABELS,
    VALUES,
    as_text,
    as_zip,
    assert_clean,
    codes,
    in_columns,
    in_long_form,
    in_rows,
    read,
    refusal,
    sole,
)

LAYOUTS = pytest.mark.parametrize("table", [in_rows, in_columns, in_long_form])
SAVINGS = {
    "bom": lambda table: as_text(table).encode("utf-8-sig"),
    "utf-16": lambda table: as_text(table, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda table: as_text(table).encode("utf-16-be"),
    "utf-32": lambda table: as_text(table).encode("utf-32"),
    "crlf": lambda table: as_text(table, lineterminator="\r\n"),
    "doubled cr": lambda table: as_text(table, lineterminator="\r\r\n"),
    "cr": lambda table: as_text(table, lineterminator="\r"),
    "semicolons": lambda table: as_text(table, ";"),
    "decimal commas": lambda table: as_text(table, ";", ","),
    "decimal commas and tabs": lambda table: as_text(table, "\t", ","),
    "quoted decimal commas": lambda table: as_text(table, ",", ","),
    "pipes": lambda table: as_text(table, "|"),
    "aligned with spaces": lambda table: as_text(table).replace(",", "   "),
    "all quoted": lambda table: as_text(table, quoting=csv.QUOTE_ALL),
    "padded": lambda table: as_text(table).replace(",", " , "),
    "declared separator": lambda table: "sep=;\n" + as_text(table, ";"),
    "title": lambda table: "Oils, batch 2 (2024)\n\n" + as_text(table),
    "padded title": lambda table: as_text([["Oils"] + [""] * (len(table[0]) - 1), *table]),
    "details above": lambda table: (
        "Instrument:,NIR 5000\nDate,2024-03-01\nScans,32\nRange,980,1035\n\n" + as_text(table)
    ),
    "comments": lambda table: "# exported; do not edit\n# version 2.1\n" + as_text(table),
    "blank rows": lambda table: as_text([table[0], [], *table[1:4], [""] * 4, [" "], *table[4:], [], [""] * 4]),
    "blank columns": lambda table: as_text([["", *row, "", ""] for row in table]),
    "notes below": lambda table: as_text(table) + "\nMeasured twice by the lab.\nExported by,Ann\n",
    "capitals": lambda table: as_text(
        [
            [str(cell).upper() if cell in ("id", "label", "t", "value", "wavelength") else cell for cell in row]
            for row in table
        ]
    ),
    "end-of-file mark": lambda table: as_text(table) + "\x1a",
    "gzip": lambda table: gzip.compress(as_text(table).encode()),
    "zip": lambda table: as_zip({"oils/oils.csv": as_text(table), "__MACOSX/oils/._oils.csv": b"\0\5\26\7"}),
}


@LAYOUTS
@pytest.mark.parametrize("saving", SAVINGS)
def test_the_way_of_saving_changes_nothing(table, saving):
    assert_clean(read(SAVINGS[saving](table())))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ("Olivenöl", "maïs")),
        ("cp1251", ("Оливка", "кукуруза")),
        ("gbk", ("橄榄油", "玉米油")),
        ("cp932", ("オリーブ油", "とうもろこし")),
        ("cp949", ("올리브", "옥수수")),
    ],
)
def test_legacy_code_pages(encoding, names):
    content = as_text(in_rows()).replace("olive", names[0]).replace("corn", names[1]).encode(encoding)
    assert_clean(guessed := read(content), labels=list(names) * 4)
    assert codes(guessed) == ["encoding_guessed"]
    assert_clean(told := read(content, encoding=encoding), labels=list(names) * 4)
    assert codes(told) == []


def test_a_stray_byte_does_not_garble_utf8():
    content = as_text(in_rows()).replace("olive", "Öl").encode().replace(b"corn", b"ma\xefs")
    assert read(content).curves.labels[:2] == ["Öl", "maïs"]


def test_both_ways_of_writing_an_accent_are_one_class():
    assert set(read(as_text(in_rows()).replace("olive", "e\u0301", 1).replace("olive", "é")).curves.labels) == {
        "é",
        "corn",
    }


@pytest.mark.parametrize("mark", ["", "NA", "NaN", "n/a", "#N/A", "#DIV/0!", "#WERT!", "-", "?", "null"])
def test_gaps(mark):
    table, values = in_rows(), VALUES.copy()
    table[1][2] = table[3][8] = table[8][-1] = mark
    values[0, 0] = values[2, 6] = values[7, -1] = np.nan
    assert_clean(read(table), values=values)


@pytest.mark.parametrize("cell", ["1e999", "<0.01", "1_000", "0.3 AU", "12%", "TRUE", "1.2.3", "0x10"])
def test_a_cell_that_is_no_number_is_named(cell):
    table = in_rows()
    table[3][5] = cell
    refusal("A title\n\n" + as_text(table), "unreadable_file", repr(cell), "row 6, column 6", "F6")


@pytest.mark.parametrize(
    ("separator", "cells", "numbers"),
    [
        (",", ["1,234.5", "987", "2,000"], [1234.5, 987, 2000]),
        (";", ["1.234,5", "987", "2.000"], [1234.5, 987, 2000]),
        (";", ["1\u00a0234,5", "987", "2 000"], [1234.5, 987, 2000]),
        (";", ["1'234.5", "−987", "２"], [1234.5, -987, 2]),
        (";", ["1,234", "2,345", "3,456"], [1.234, 2.345, 3.456]),
        (";", ["1.234", "2.345", "3.456"], [1.234, 2.345, 3.456]),
        (";", ["1,5E-03", "-,5", "+2"], [0.0015, -0.5, 2]),
        (",", ["1.5D+02", "1.234", "987"], [150, 1.234, 987]),
    ],
)
def test_notations(separator, cells, numbers):
    table = [["id", "label", 10, 20, 30], ["a", "x", *cells], ["b", "y", *cells]]
    assert sole(read(as_text(table, separator))).values.tolist() == [numbers] * 2


@pytest.mark.parametrize(("separator", "cell"), [(",", "1,234"), (";", "1.234"), (";", "1,234"), ("\t", "1,234")])
def test_a_mark_that_could_be_either_needs_settling(separator, cell):
    text = as_text([["id", "label", 10, 20], ["a", "x", cell, 987], ["b", "y", 654, 321]], separator)
    refusal(text, "ambiguous_file", "`decimal`", cell)
    assert sole(read(text, decimal=cell[1])).values[0, 0] == 1.234
    assert sole(read(text, decimal="point" if cell[1] == "," else "comma")).values[0, 0] == 1234


def test_three_decimals_beside_a_whole_number_in_a_tab_separated_file():
    text = as_text([["id", "label", 10, 20], ["a", "x", "11.234", 12], ["b", "y", "11.236", "12.001"]], "\t")
    assert sole(read(text)).values.tolist() == [[11.234, 12], [11.236, 12.001]]


@pytest.mark.parametrize(("decimal", "thousands"), [(".", ","), (",", "."), (",", " ")])
def test_thousands_in_the_header(decimal, thousands):
    assert_clean(read(as_text(in_rows([f"{t:,}".replace(",", thousands) for t in GRID]), ";", decimal)))


def test_the_header_keeps_its_decimal_point_in_r_write_csv2():
    grid = [t + 0.125 for t in GRID]
    assert_clean(read(as_text(in_rows([f"X{t}" for t in grid]), ";", ",")), grid=grid)


@LAYOUTS
def test_unquoted_decimal_commas_between_commas_are_refused(table):
    refusal(as_text(table()).replace(".", ","), "unreadable_file", "no header")


@LAYOUTS
def test_a_row_that_lacks_a_cell_is_refused(table):
    rows = table()
    del rows[4][2]
    refusal(rows, "unreadable_file", "Row 5")


def test_an_open_quotation_mark_does_not_swallow_the_rest():
    refusal(as_text(in_rows()).replace("S6", '"S6'), "unreadable_file", "Row 7", "quotation mark")


def test_line_breaks_and_separators_in_quotes_stay_text():
    assert read(as_text(in_rows()).replace("olive", '"extra,\nvirgin"')).curves.labels[:2] == [
        "extra,\nvirgin",
        LABELS[1],
    ]


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"", "empty"),
        (b"id,label,850,852\n", "no measurements"),
        (b"just some words\n", "No measurements"),
        (b"%PDF-1.7\n1 0 obj", "not a kind of file"),
        (bytes(range(256)) * 4, "not a kind of file"),
        (b"<html><table><tr><td>1</td></tr></table>", "HTML"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\x1f\x8b\x08 and no more", "damaged"),
        (bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600), "damaged"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_holds_no_curves(content, phrase):
    refusal(content, "unreadable_file", phrase)
