"""What a model keeps of how its training file was read."""

import numpy as np
import pytest

from curvewise.engine import Quantities
from curvewise.readers.context import Expectation
from curvewise.readers.quantities import describe
from tests.support.exports import X, lines, spectrum
from tests.support.files import as_text, as_xlsx, codes, read, sole

SPECTRA = np.array([spectrum(seed) for seed in range(6)]) + 1
GRID = np.arange(2.0, 50, 2)
ROWS = [["id", *GRID], *([f"S{n}", *own] for n, own in enumerate(SPECTRA))]
PLAIN = [
    ROWS,
    "nm,a,b,c,d,e,f\n" + lines(GRID, *SPECTRA, by=","),
    lines(GRID, *SPECTRA.round(3), by=";"),
    SPECTRA.tolist(),
    as_text(ROWS).replace("S1", "Öl"),
]
AWKWARD = [
    ("nm,Absorbance,%T\n" + lines(GRID, *SPECTRA[:2], by=","), {"value": ["%T"]}),
    (lines(GRID, *SPECTRA[:3], by=","), {"value": ["3"]}),
    ([["", *GRID], *([10 * n + 10, *own] for n, own in enumerate(SPECTRA))], {"layout": "rows"}),
    ([["", *range(10, 70, 10)], *zip(GRID, *SPECTRA, strict=True)], {"layout": "columns"}),
    ("t;a;b\n;1;2\n" + lines(GRID, *SPECTRA[:2], by=";"), {"ignore": ["2"]}),
    (lines(GRID.astype(int), ["1.234"] * 23 + ["987"], by=";"), {"decimal": "comma"}),
    (as_text(ROWS).encode("utf-16-be"), {"encoding": "utf-16-be", "header": True}),
    (as_text(ROWS).replace("S1", "smør").encode("cp850"), {"encoding": "cp850"}),
    (as_text(ROWS).replace(str(SPECTRA[0, 3]), "trace"), {"missing": ["trace", "-999"]}),
    ([[*row, "AB"] if row[0] != "id" else [*row, "tag"] for row in ROWS], {"id": "id,tag", "group": "tag"}),
]


def model_of(reading):
    curves = reading.curves
    return Expectation({"": sole(reading).grid}, {}, ("a", "b"), curves.quantities, reading.interpretation.remembered)


def assert_same(reading, other):
    np.testing.assert_equal(vars(sole(reading)), vars(sole(other)))
    assert reading.curves.ids == other.curves.ids


@pytest.mark.parametrize(("content", "options"), AWKWARD, ids=[",".join(options) for _, options in AWKWARD])
def test_the_same_kind_of_file_needs_no_options_and_others_are_not_harmed(content, options):
    model = model_of(trained := read(content, **options))
    assert_same(read(content, expected=model), trained)
    for plain in PLAIN:
        assert_same(read(plain, expected=model), read(plain, expected=Expectation(model.grids, {}, model.classes)))


def test_a_sheet_is_remembered_but_the_form_comes_first():
    workbook = as_xlsx({"Raw": ROWS[:3], "Final": ROWS[:4]})
    model = model_of(read(workbook, sheet="Final"))
    assert [len(read(workbook, expected=model, **form).curves) for form in ({}, {"sheet": "Raw"})] == [3, 2]
    assert len(read(as_xlsx({"Other": ROWS}), expected=model).curves) == 6


def test_where_is_not_remembered():
    assert len(read(ROWS, expected=model_of(read(ROWS, where=["id=S1,S2"]))).curves) == 6


def test_nonsense_in_an_imported_model_is_passed_over():
    remembered = {"layout": "sideways", "value": "[[", "ignore": "[1]", "unheard": "of", "encoding": "zlib"}
    assert len(read(ROWS, expected=Expectation({"": GRID}, {}, (), {}, remembered)).curves) == 6


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (("Wavenumber [1/cm]", "%T"), ("Wavenumber", "cm⁻¹", "Transmittance (%)")),
        (("NANOMETERS", "ABSORBANCE"), ("Wavelength", "nm", "Absorbance")),
        (("RamanShift (cm-1)", "Counts"), ("Raman shift", "cm⁻¹", "Intensity")),
        (("time_min", "Glucose (mmol/L)"), ("Time", "min", "Glucose (mmol/L)")),
        (("Depth (mg/s)", "value"), ("Depth", "mg/s", None)),
        (("t", "y"), (None, None, None)),
    ],
)
def test_names_and_units(labels, expected):
    assert describe(*labels) == Quantities(*expected)


@pytest.mark.parametrize(
    ("header", "warned"),
    [("cm-1,%T", "Transmittance"), ("nm,Abs", "'nm'"), ("Wavenumber (1/cm),A", None), ("x,y", None)],
)
def test_a_file_in_other_units_than_the_model_s(header, warned):
    body = "\n" + lines(X, SPECTRA[0], by=",")
    reading = read(header + body, expected=model_of(read("Wavenumber (cm⁻¹),Absorbance" + body)))
    assert codes(reading) == ["other_units"] * bool(warned)
    assert all(warned in warning.detail for warning in reading.warnings)
