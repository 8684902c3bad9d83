import numpy as np
import pytest

from curvewise.readers.records import split
from tests.support import instruments as write
from tests.support.files import as_zip, codes, read, refusal, sole
from tests.support.instruments import SPECTRA, WAVENUMBERS, WRITERS

ONE, OTHER = SPECTRA[:2]
LABELS = ["flax", "flax", "flax", "wool", "wool", "wool"]


def assert_holds(reading, values, grid=WAVENUMBERS):
    np.testing.assert_array_equal(sole(reading).values, np.atleast_2d(values))
    np.testing.assert_allclose(sole(reading).grid, grid)


@pytest.mark.parametrize("name", WRITERS)
def test_a_spectrum_is_told_by_its_content(name):
    reading = read(WRITERS[name](WAVENUMBERS, ONE), filename="misnamed.csv")
    assert_holds(reading, ONE)
    assert reading.interpretation.format == name


@pytest.mark.parametrize("name", WRITERS)
def test_spectra_in_class_folders(name):
    files = {f"{LABELS[n]}/s{n}.0": WRITERS[name](WAVENUMBERS, values) for n, values in enumerate(SPECTRA)}
    reading = read(as_zip(files))
    assert_holds(reading, SPECTRA)
    assert reading.curves.labels == LABELS


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "asp"])
def test_a_file_cut_anywhere_is_refused(name):
    content = WRITERS[name](WAVENUMBERS, ONE)
    for length in [*range(64, len(content), 7), len(content) - 1]:
        refusal(content[:length], "unreadable_file")


@pytest.mark.parametrize("name", ["opus", "spc", "spa", "wdf", "sp", "asd"])
def test_an_infinite_value_is_damage_and_nan_a_gap(name):
    refusal(WRITERS[name](WAVENUMBERS, np.r_[np.inf, ONE[1:]]), "unreadable_file", "infinite")
    assert_holds(read(WRITERS[name](WAVENUMBERS, np.r_[np.nan, ONE[1:]])), np.r_[np.nan, ONE[1:]])


@pytest.mark.parametrize("field", ["SNM", "sample name"])
def test_a_header_field_may_be_the_label(field):
    assert read(write.opus(WAVENUMBERS, ONE, "maïs"), label=field).curves.labels == ["maïs"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("values", [ONE - 1, SPECTRA[:3] - 1], ids=["single", "multifile"])
@pytest.mark.parametrize(("exponent", "flags"), [(-128, 0), (-128, 0x80), (3, 0), (3, 0x01), (3, 0x81)])
def test_spc_in_every_number_form(order, values, exponent, flags):
    grid = WAVENUMBERS - np.arange(33) ** 2 / 16 * bool(flags & 0x80)
    assert_holds(read(write.spc(grid, values, exponent, flags, order)), values, grid)


@pytest.mark.parametrize("values", [ONE - 1, SPECTRA[:3] - 1], ids=["single", "multifile"])
def test_spc_in_the_old_format(values):
    assert_holds(read(content := write.old_spc(WAVENUMBERS, values)), values)
    refusal(content[:-8], "unreadable_file")


def test_spc_with_an_axis_for_each_spectrum():
    grids, rows = [[15, 43, 57], [29, 43]], [np.array([1.0, 2, 3]), np.array([4.0, 5])]
    curves = split(sole(read(write.spc(grids, rows, flags=0xC0))))
    assert [(x.tolist(), y.tolist()) for x, y in curves] == [(grids[0], [1, 2, 3]), (grids[1], [4, 5])]
    masses = sole(read(write.spc(grids, rows, flags=0xC0, x_type=9)))
    assert masses.values[:, np.searchsorted(masses.grid, [15, 29, 43, 57])].tolist() == [[1, 0, 2, 3], [0, 4, 5, 0]]


def test_spc_log_holds_header_fields():
    content = write.spc(WAVENUMBERS, ONE, log=b"Laser=785\r\nGrade = fine\r\n")
    assert read(content, label="grade").curves.labels == ["fine"]
    refusal(content[:-6], "unreadable_file", "log")


def test_omnic_group_and_interferogram():
    group = read(write.spa(WAVENUMBERS, SPECTRA, titles=LABELS), label="title")
    assert_holds(group, SPECTRA)
    assert group.curves.labels == LABELS
    assert_holds(read(write.spa(WAVENUMBERS, ONE), value=["sample interferogram"]), np.arange(64), np.arange(64))


def test_wdf_map_that_was_stopped_early():
    content = write.wdf(WAVENUMBERS, SPECTRA, planned=9)
    assert_holds(reading := read(content), SPECTRA)
    assert "incomplete_measurement" in codes(reading)
    assert_holds(read(content, where=["X=2.5"]), SPECTRA[2:4])


def test_units_are_kept():
    (own,) = read(write.sp(WAVENUMBERS, ONE, "%T")).curves.quantities.values()
    assert (own.axis, own.unit, own.value) == ("Wavenumber", "cm⁻¹", "Transmittance (%)")


def test_asd_without_a_reference():
    assert_holds(read(write.asd(WAVENUMBERS, ONE, b"ASD")), ONE)
    assert_holds(counts := read(write.asd(WAVENUMBERS, ONE, has_reference=False)), ONE)
    assert "raw_spectrum" in codes(counts)


def test_asp_must_have_its_count_of_values():
    refusal(write.asp(WAVENUMBERS, ONE[:-1]), "unreadable_file", "33 values, and has 32")
    assert_holds(read(write.asp(WAVENUMBERS, ONE).replace(b".", b",")), ONE)


def test_a_column_of_counts_is_not_taken_for_asp():
    counts = [900, 1200, 700, 31, 12, 9, 8, 40, 300, 800]
    assert sole(read("".join(f"{count}\n" for count in counts))).values.tolist() == [counts]
