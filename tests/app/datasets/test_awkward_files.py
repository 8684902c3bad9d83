"""Each kind of awkward file gets its answer over HTTP. The readers' own tests vary each kind."""

import numpy as np
import pytest

from tests.support import exports
from tests.support.exports import WELLS, X, lines, spectrum
from tests.support.files import as_file, as_text, as_xlsx, as_zip, in_rows, transposed

Y, OTHER = spectrum(0), spectrum(1)
FILES = {f"20260105_S0{n}.csv": lines(X, spectrum(n), by=",") for n in range(4)}
LABELS = [["id", "label"], *([f"S0{n}", "ab"[n // 3]] for n in (3, 1, 0, 2))]
SERIES = "@problemName a\n@classLabel true a b\n@data\n1,2,3,4:a\n2,3,1,5:b\n"


def with_cell(cell, row=2, column=4):
    table = in_rows()
    table[row][column] = cell
    return table


# A file, a sheet of labels and the form; then the number of curves and a warning's code and words.
READ = {
    "dark and reference columns": (exports.avantes(Y), None, {}, 1, "side_columns", "Dark"),
    "a comment with many cells": ("# taken on, a, windy, day\n" + lines(X, Y, by=","), None, {}, 1, "no_labels", ""),
    "stacked spectra": ("nm\tAbs\n" + lines(X, Y) + "nm\tAbs\n" + lines(X, OTHER), None, {}, 2, "several_tables", ""),
    "classes in file names": (
        as_zip({f"{k}_{n}.csv": lines(X, Y) for k in ("oak", "elm") for n in (1, 2)}),
        None,
        {},
        4,
        "labels_from_names",
        "oak",
    ),
    "a blank well": (
        exports.gen5({"600": dict.fromkeys(WELLS, Y[:12]) | {"A2": [""] * 12}}),
        None,
        {},
        5,
        "blank_wells",
        "A2",
    ),
    "an overflow": (with_cell("OVRFLW"), None, {}, 8, "off_scale", "OVRFLW"),
    "inf": (with_cell("inf"), None, {}, 8, "off_scale", "'inf'"),
    "a peak list": ("m/z,Intensity\n15,200\n29,450\n57,999\n58,30\n86,9\n", None, {}, 1, "peak_list", ""),
    "a filter that matches nothing": (in_rows(), None, {"where": "id!=S1,S99"}, 7, "where_unmatched", "S99"),
    "a pressure": (
        "Time,Pressure (bar),UV (mAU)\n" + lines(X, OTHER, Y, by=","),
        None,
        {},
        1,
        "skipped_columns",
        "Pressure",
    ),
    "ids inside file names": (as_zip(FILES), LABELS, {}, 4, "labels_by_part", "S00"),
    "a named sheet of labels": (
        as_zip(FILES),
        as_xlsx({"Old": [LABELS[0], *([row[0], "x"] for row in LABELS[1:])], "New": LABELS}),
        {"sheet": "New"},
        4,
        "labels_by_part",
        "",
    ),
    "OLIVE beside olive": (with_cell("OLIVE", 1, 1), None, {}, 8, "similar_labels", "OLIVE"),
    "a map below comments": (
        "#Acq. time (s)=\t2\n#Remark=\t\n" + as_text([["", "", *X], *([n // 2, n % 2, *Y] for n in range(4))], "\t"),
        None,
        {},
        4,
        "no_labels",
        "",
    ),
    "a note beside .ts files": (
        as_zip({"a.ts": SERIES, "a.txt": "Recorded in 2019.\n"}),
        None,
        {},
        2,
        "skipped_files",
        "a.txt",
    ),
}
# Likewise, with the refusal's code and words.
REFUSED = {
    "different units": ("Time,TG (mg),DSC (mW)\n" + lines(X, OTHER, Y, by=","), None, {}, "ambiguous_file", "`value`"),
    "hundreds of short rows": (np.reshape(spectrum(2, 900), (300, 3)).tolist(), None, {}, "ambiguous_file", "`layout`"),
    "% and fractions": (
        as_zip({"a/1.csv": "nm,%R\n" + lines(X, 100 * Y, by=","), "b/2.csv": "nm,Reflectance\n" + lines(X, Y, by=",")}),
        None,
        {},
        "unreadable_file",
        "same units",
    ),
    "ids that match no file": (
        as_zip(FILES),
        [LABELS[0], *([f"oil {n}5", "ab"[n % 2]] for n in range(4))],
        {},
        "invalid_labels",
        "oil 05",
    ),
    "two sheets of labels": (*READ["a named sheet of labels"][:2], {}, "ambiguous_file", "`sheet`"),
    "cut short": (exports.jasco(Y)[:300], None, {}, "unreadable_file", "cut short"),
    "ignoring what is not there": (transposed(in_rows()), None, {"ignore": "weight"}, "invalid_request", "weight"),
}


def send(client, content, labels, form):
    files = {"file": content} | ({} if labels is None else {"labels_file": labels})
    return client.post(
        "/v1/datasets", files={name: (name, as_file(name, own).content) for name, own in files.items()}, data=form
    )


@pytest.mark.parametrize("kind", READ)
def test_it_is_read_and_the_guess_is_stated(client, kind):
    *request, n_curves, code, words = READ[kind]
    dataset = send(client, *request).json()
    assert dataset.get("n_curves") == n_curves, dataset
    assert [words in warning["detail"] for warning in dataset["warnings"] if warning["code"] == code] == [True]


@pytest.mark.parametrize("kind", REFUSED)
def test_it_is_refused_with_the_cause(client, kind):
    *request, code, words = REFUSED[kind]
    answer = send(client, *request)
    assert (answer.status_code, answer.json()["code"]) == (422, code)
    assert words in answer.json()["detail"]
