"""Instruments' text exports: every number is read as what it is, or named as left out."""

import numpy as np
import pytest

from curvewise.readers.context import Expectation
from tests.support import exports
from tests.support.exports import HOURS, ONE_SPECTRUM, WELLS, X, lines, spectrum
from tests.support.files import as_text, as_zip, choices, codes, in_columns, in_rows, read, refusal, sole

SPECTRA = np.array([spectrum(seed) for seed in range(6)])
GROWTH = np.array([spectrum(seed, 12) for seed in range(6)])
PLATE_READERS = [
    (exports.gen5, 1),
    (exports.softmax, 1),
    (exports.tecan, 3600),
    (exports.tecan_in_columns, 3600),
    (exports.tecan_in_german, 3600),
]


def assert_spectra(reading, values=SPECTRA, grid=X):
    np.testing.assert_array_equal(sole(reading).values, values)
    np.testing.assert_array_equal(sole(reading).grid, grid)


@pytest.mark.parametrize("name", ONE_SPECTRUM)
def test_one_spectrum_alone_and_in_class_folders(name):
    write, unit, value = ONE_SPECTRUM[name]
    assert_spectra(alone := read(write(SPECTRA[0]), name), SPECTRA[:1])
    files = {f"{'ash' if seed < 3 else 'elm'}/{seed} {name}": write(own) for seed, own in enumerate(SPECTRA)}
    assert_spectra(together := read(as_zip(files)))
    assert together.curves.labels == ["ash"] * 3 + ["elm"] * 3
    for (channel,) in (alone.interpretation.channels, together.interpretation.channels):
        assert (channel.unit, channel.value) == (unit, value)


def test_side_columns_are_named_and_can_be_chosen():
    text = exports.avantes(SPECTRA[0])
    assert read(text).interpretation.unused == ["Sample", "Dark", "Reference"]
    assert "side_columns" in codes(read(text))
    assert_spectra(read(text, value=["Dark"]), [exports.readings(SPECTRA[0])[0]])


def test_two_finished_quantities_need_settling():
    text = "nm,Absorbance,%T\n" + lines(X, *SPECTRA[:2], by=",")
    assert choices(text) == [("value", "Absorbance"), ("value", "%T")]
    assert_spectra(read(text, value=["%T"]), SPECTRA[1:2])


@pytest.mark.parametrize(
    "names",
    [
        ("dark", "milk", "dark", "milk"),
        ("raw 1", "raw 2", "white 1", "white 2"),
        ("Reference", "S1", "S2", "S3"),
        ("ABS", "PET", "PP", "Reference"),
    ],
)
def test_samples_that_are_called_like_side_columns_stay(names):
    assert_spectra(read("nm," + ",".join(names) + "\n" + lines(X, *SPECTRA[:4], by=",")), SPECTRA[:4])


def test_unknown_columns_in_every_file_are_curves_only_if_alike():
    def files(factor):
        return as_zip({f"{n % 2}/{n}.csv": lines(X, SPECTRA[n], factor * SPECTRA[n + 2], by=",") for n in range(4)})

    assert (len((reading := read(files(1))).curves), codes(reading)) == (8, ["several_in_a_file"])
    assert choices(files(100)) == [("value", "2"), ("value", "3"), ("value", "2:3")]
    assert_spectra(read(files(100), value=["2"]), SPECTRA[[0, 2, 1, 3]])


@pytest.mark.parametrize(
    ("heading", "ids"),
    [
        ("[SpectrumHeader]\nTitle = Spot {}\nSpectrumSize = 24\n\n[SpectrumData]\n", "Spot {}"),
        ("Spot {}\nnm\tAbs\n", "Spot {}"),
        ("\n# Spot {}\n", "Spot {}"),
        ("Sample:\tS{}\nScans:\t16\n\nWavelength\tAbs\n", "S{}"),
        ("nm\tAbs\n", None),
        ("\n", None),
        ("", None),
    ],
)
def test_stacked_spectra(heading, ids):
    reading = read("".join(heading.format(n) + lines(X, own) for n, own in enumerate(SPECTRA)))
    assert_spectra(reading)
    assert reading.curves.ids == (ids and [ids.format(n) for n in range(6)])
    assert "several_tables" in codes(reading)


def test_stacked_spectra_of_unequal_length_with_their_class_in_the_heading():
    parts = [f"Name: s{n}\nKind: {'ab'[n % 2]}\n" + lines(X[n:], own[n:]) for n, own in enumerate(SPECTRA)]
    reading = read("".join(parts), label="Kind", where=["Name!=s5"])
    assert (reading.curves.labels, np.diff(sole(reading).offsets).tolist()) == (list("ababa"), [24, 23, 22, 21, 20])


def test_stacked_lists_of_values_under_one_list_of_positions():
    assert_spectra(reading := read(exports.truematch(SPECTRA)))
    assert reading.curves.ids == [f"Spot {n}" for n in range(6)]


def test_times_in_hours_and_minutes():
    times = [f"{int(hour)} h" + " 30 min" * (hour % 1 > 0) for hour in HOURS.tolist()]
    assert_spectra(read([["Well", *times], *([w, *own] for w, own in zip(WELLS, GROWTH, strict=True))]), GROWTH, HOURS)


def test_a_heading_on_each_page_does_not_cut_a_spectrum():
    assert_spectra(
        read("".join("nm\tAbs\n" + lines(X[own], SPECTRA[0][own]) for own in np.split(np.arange(24), 2))), SPECTRA[:1]
    )


@pytest.mark.parametrize("header", ["#X\t\t#Y\t\t#Wave\t\t#Intensity\n", "X\tY\tRaman shift\tCounts\n", ""])
def test_a_map_in_long_form(header):
    reading = read(header + "".join(lines(n // 3 * 1.5, n % 3, X[::-1], own) for n, own in enumerate(SPECTRA)))
    assert_spectra(reading, grid=X[::-1])
    assert (reading.curves.ids[-1], reading.curves.labels) == ("1.5/2", None)


@pytest.mark.parametrize("name", ["Time", "Z"])
def test_a_series_in_long_form(name):
    text = f"#{name}\t\t#Wave\t\t#Intensity\n" + "".join(lines(n * 2.5, X, own) for n, own in enumerate(SPECTRA))
    assert_spectra(read(text))


@pytest.mark.parametrize("top", ["", "#Acq. time (s)=\t2\n#AxisUnit[1]=\t1/cm\n"])
@pytest.mark.parametrize("stage", [lambda n: [n * 4.75], lambda n: [n // 3, n % 3], lambda n: [-1.5, n * 0.25]])
def test_a_map_or_series_in_rows(top, stage):
    table = [[""] * len(stage(0)) + X.tolist(), *([*stage(n), *own] for n, own in enumerate(SPECTRA.tolist()))]
    assert_spectra(reading := read(top + as_text(table, "\t")))
    assert reading.curves.labels is None


@pytest.mark.parametrize("lengths", [(8, 24, 24), (24, 8, 16), (24, 24, 8)])
@pytest.mark.parametrize("top", ["tea,,mate,,malt,,\n" + "Wavelength (nm),Abs," * 3 + "\n", "x1,y1,x2,y2,x3,y3\n", ""])
def test_pairs_of_columns_of_unequal_length(lengths, top):
    grid = 700 - 5.0 * np.arange(24)
    pairs = [[grid[:size] + n, SPECTRA[n][:size]] for n, size in enumerate(lengths)]
    columns = [[*column.tolist(), *[""] * (24 - len(column))] for pair in pairs for column in pair]
    end = "\ntea,\nCollection Time: 3/1/2024\nScan Rate (nm/min)  600\n" * top.startswith("tea")
    curves = sole(read(top + as_text(zip(*columns, strict=True)) + end))
    assert curves.positions.tolist() == np.concatenate([x for x, _ in pairs]).tolist()
    assert curves.values.tolist() == np.concatenate([y for _, y in pairs]).tolist()


@pytest.mark.parametrize("names", [("Wavelength (nm)", "Wavenumber (cm-1)"), ("id", "")])
def test_a_second_axis_row(names):
    table = [[names[0], *X], [names[1], *(1e7 / X).round(1)], *([f"S{n}", *own] for n, own in enumerate(SPECTRA))]
    assert_spectra(reading := read(table))
    assert "row 2" in reading.warnings[0].detail


@pytest.mark.parametrize(("write", "unit"), PLATE_READERS)
def test_a_plate_with_blank_wells_and_a_saturated_reading(write, unit):
    wells = dict(zip(WELLS, GROWTH.astype(str).astype(object), strict=True))
    wells["A1"] = wells["B2"] = [""] * 12
    wells["A3"][4] = "OVRFLW"
    expected = GROWTH[[1, 2, 3, 5]]
    expected[1, 4] = np.nan
    assert_spectra(reading := read(write({"600": wells})), expected, HOURS * unit)
    assert reading.curves.ids == ["A2", "A3", "B1", "B3"]
    assert {"blank_wells", "off_scale"} <= set(codes(reading))


@pytest.mark.parametrize(("write", "unit"), [*PLATE_READERS, (exports.softmax_plates, 1), (exports.wells_in_rows, 1)])
def test_a_plate_s_reads_are_channels(write, unit):
    reads = {"OD600": dict(zip(WELLS, GROWTH, strict=True)), "GFP:485 528": dict(zip(WELLS, 8 * GROWTH, strict=True))}
    curves = read(write(reads)).curves
    assert list(curves.channels) == (["read 1", "read 2"] if "softmax" in write.__name__ else list(reads))
    assert (curves.ids, curves.labels) == (WELLS, None)
    for channel, factor in zip(curves.channels.values(), (1, 8), strict=True):
        np.testing.assert_array_equal(channel.values, factor * GROWTH)
        np.testing.assert_array_equal(channel.grid, HOURS * unit)


@pytest.mark.parametrize("word", ["<LOD", "< LOQ", "OVER", "#SAT", "n.d.", "?????", "inf", "-Inf"])
def test_words_for_a_reading_off_the_scale(word):
    table = in_rows()
    table[2][5] = word
    assert np.argwhere(np.isnan(sole(reading := read(table)).values)).tolist() == [[1, 3]]
    assert word in reading.warnings[0].detail


@pytest.mark.parametrize("word", ["trace", "<0,5", -999])
@pytest.mark.parametrize("table", [in_rows, in_columns])
def test_words_that_the_form_names_as_missing(table, word):
    cells = table()
    cells[3][3] = word
    assert np.isnan(sole(read(cells, missing=[f"{word}"])).values).sum() == 1


@pytest.mark.parametrize("top", ["", "\nGrowth\n\n"])
def test_a_row_without_a_name_is_ignored_by_its_number_in_the_file(top):
    text = top + "time;wt;ko;wt;ko\n;1;1;2;2\n" + lines(np.arange(12), *GROWTH[:4], by=";")
    for options in ({}, {"ignore": [str(2 + top.count("\n"))]}):
        assert_spectra(reading := read(text, **options), GROWTH[:4], np.arange(12))
        assert reading.curves.labels == ["wt", "ko"] * 2


PEAKS = [[(15, 200), (29, 450), (57, 999)], [(15, 100), (43, 999), (44, 30), (86, 150)]]
PEAK_FORMS = {
    "massbank": lambda peaks: (
        "ACCESSION: X1\nCH$NAME: 1,2-made\nPK$ANNOTATION: m/z ion\n  15.02 CH3+\n"
        + f"PK$NUM_PEAK: {len(peaks)}\nPK$PEAK: m/z int. rel.int.\n"
        + "".join(f"  {mass}.03 {height} 9\n" for mass, height in peaks)
        + "//\n"
    ),
    "msp": lambda peaks: f"Name: made\nNum Peaks: {len(peaks)}\n" + " ".join(f"{m} {h};" for m, h in peaks) + "\n\n",
    "mgf": lambda peaks: "BEGIN IONS\nTITLE=made\nPEPMASS=86.1 200\n" + as_text(peaks, " ") + "END IONS\n",
    "csv": lambda peaks: as_text([("m/z", "Intensity"), *peaks]),
}


@pytest.mark.parametrize("form", PEAK_FORMS)
def test_a_peak_list_is_zero_where_it_lists_nothing(form):
    expected = np.zeros((2, 72))
    for row, peaks in zip(expected, PEAKS, strict=True):
        row[[mass - 15 for mass, _ in peaks]] = [height for _, height in peaks]
    texts = list(map(PEAK_FORMS[form], PEAKS))
    assert_spectra(read(as_zip({"a/1.txt": texts[0], "b/2.txt": texts[1]})), expected, np.arange(15, 87))
    if form != "csv":
        assert_spectra(read("".join(texts)), expected, np.arange(15, 87))
    # At prediction the zeros reach as far as the model's span, whatever the list's own.
    model = Expectation({"": np.arange(15.0, 87)}, {}, ("a", "b"))
    assert_spectra(read(texts[0], expected=model), expected[:1], np.arange(15, 87))


def test_a_peak_list_that_is_cut_short():
    refusal(PEAK_FORMS["msp"](PEAKS[1])[:-12], "unreadable_file", "3 of 4 peaks")


def test_a_mass_profile_is_no_peak_list():
    grid = (np.linspace(10, 12, 24) ** 2).round(3)
    assert_spectra(read("m/z,Intensity\n" + lines(grid, SPECTRA[0], by=",")), SPECTRA[:1], grid)
