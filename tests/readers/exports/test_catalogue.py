"""Exports that are known by their signatures. The numbers are invented."""

import csv
import io

import numpy as np
import pytest

from curvewise.readers.records import split
from tests.support.exports import X, lines, spectrum
from tests.support.files import as_text, as_xlsx, as_zip, choices, codes, read, refusal, sole

Y, OTHER = spectrum(0), spectrum(1)
STEPS = np.arange(24)
MINUTES, DEGREES = STEPS / 8, 25 + 2.5 * STEPS


def wrapped(numbers):
    return "".join(", ".join(map(str, row)) + ",\n" for row in np.reshape(numbers, (-1, 4)).tolist())


def shimadzu_section(title, values, unit="mV"):
    top = f"[{title}]\n# of Points\t24\nIntensity Units\t{unit}\nIntensity Multiplier\t0.5\nR.Time (min)\tIntensity\n"
    return top + lines(MINUTES, 2 * values) + "\n"


LABSOLUTIONS = (
    "[Header]\nApplication Name\tLabSolutions\n\n[Peak Table(Detector A)]\nPeak#\tR.Time\tArea\n"
    + lines(np.arange(1, 9), MINUTES[:8], 100)
    + shimadzu_section("LC Status Trace(Pump A Pressure)", 80 + OTHER, "bar")
    + shimadzu_section("LC Chromatogram(Detector A-Ch1)", Y)
)
# Each export with the positions and the unit of its one curve, whose values are Y.
EXPORTS = {
    "Shimadzu LabSolutions": (LABSOLUTIONS, MINUTES, "min"),
    "Shimadzu LabSolutions for GC-MS": (
        "[Header]\nData File Name\ta.qgd\n\n[MS Chromatogram]\nm/z\t1-1 TIC\n# of Points\t24\n"
        "Ret.Time\tAbsolute Intensity\tRelative Intensity\n"
        + lines(MINUTES, Y, OTHER)
        + "\n[MS Chromatogram]\nm/z\t1-1 57.00\nRet.Time\tAbsolute Intensity\n"
        + lines(MINUTES, OTHER),
        MINUTES,
        "min",
    ),
    "Thermo Chromeleon": (
        "Injection Information:\nInjection\tmix\nData Points\t24\n\nChromatogram Data:\n"
        "Time (min)\tStep (s)\tValue (mAU)\n" + lines(MINUTES, ["n.a.", *["7.5"] * 23], Y),
        MINUTES,
        "min",
    ),
    "Waters Empower across": ('"SampleName"\t"Injection"\n"27"\t"1"\n' + lines(MINUTES, Y), MINUTES, "min"),
    "Waters Empower down": ('"SampleName"\t27\n"Channel"\t"254nm"\n' + lines(MINUTES, Y), MINUTES, "min"),
    "TA Universal Analysis": (
        "CLOSED\nNsig\t4\nSig1\tTime (min)\nSig2\tTemperature (øC)\nSig3\tHeat Flow (mW)\n"
        "Sig4\tSample Purge Flow (mL/min)\nStartOfData\n-3.0\t1.0\t50.0\t0.0\n" + lines(MINUTES, DEGREES, Y, 50.0),
        DEGREES,
        "°C",
    ),
    "TA TRIOS, heating and cooling": (
        "Filename\twax\n"
        + "".join(
            "[step]\nRamp\nTime\tTemperature\tHeat Flow (Normalized)\nmin\t°C\tW/g\n"
            + lines(MINUTES[own], ramp, Y[own])
            for own, ramp in ((slice(12), DEGREES[:12]), (slice(12, 24), DEGREES[11::-1]))
        ),
        MINUTES,
        "min",
    ),
    "Netzsch Proteus": (
        "#EXPORTTYPE:;DATA ALL\n#FORMAT:;NETZSCH5\n\n##Temp./°C;Time/min;DSC/(mW/mg);Sensit./(uV/mW);Segment\n"
        + lines(DEGREES, MINUTES, Y, OTHER, 1, by=";", decimal=","),
        DEGREES,
        "°C",
    ),
    "Rigaku .ras": (
        "*RAS_DATA_START\n*RAS_HEADER_START\n"
        + '*HW_SLITS "a, 1,2,3"\n'
        + '*HW_NOTE "none"\n' * 400
        + '*MEAS_DATA_COUNT "24"\n*RAS_HEADER_END\n*RAS_INT_START\n'
        + lines(DEGREES, Y / (1 + STEPS // 12), 1.0 + STEPS // 12, by=" ")
        + "*RAS_INT_END\n*RAS_DATA_END\n",
        DEGREES,
        "°",
    ),
    "Rigaku .asc": (
        f"*TYPE\t\t=  Raw\n*BEGIN\n*START\t\t=  25\n*STEP\t\t=  2.5\n*COUNT\t\t=  24\n{wrapped(Y)}*END\n*EOF\n",
        DEGREES,
        "°",
    ),
    "Bruker DIFFRAC": (
        "; a note\n_FILEVERSION=2\n_START=25\n_STEPSIZE=2.5\n_COUNTS\n" + wrapped(Y).replace(",", ""),
        DEGREES,
        "°",
    ),
    "EMSA/MAS": (
        "#FORMAT      : EMSA/MAS Spectral Data File\n#NPOINTS     : 24.\n#XUNITS      : eV\n#DATATYPE    : Y\n"
        f"#XPERCHAN -eV: 2.5\n#OFFSET      : 25.\n#SPECTRUM    :\n{wrapped(Y)}#ENDOFDATA   :\n",
        DEGREES,
        "eV",
    ),
    "EMSA/MAS with positions": (
        "#FORMAT : EMSA/MAS\n#NPOINTS : 24\n#XUNITS : keV\n#DATATYPE : XY\n#SPECTRUM :\n"
        f"{wrapped(np.c_[X, Y])}#ENDOFDATA :\n",
        X,
        "keV",
    ),
    "Spectra Vista": (
        "/*** Spectra Vista SIG Data ***/\nfactors= 0.85, 0.92, 1.00 [Overlap: Remove @ 990,1895]\ndata= \n"
        + lines(X, 100 + OTHER, 9 * OTHER, Y, by="  "),
        X,
        "nm",
    ),
    "Ocean Optics Jaz": (
        "Jaz Absolute Irradiance File\n>>>>>Begin Processed Spectral Data<<<<<\nW\tD\tS\tP\n"
        + lines(X, 900, OTHER, Y)
        + ">>>>>End Processed Spectral Data<<<<<\n>>>>>Begin Calibration Data<<<<<\n[uJoule/count]\n"
        + lines(OTHER),
        X,
        "nm",
    ),
    "Ocean Optics OceanView": (
        "Number of Pixels in Spectrum: 24\n>>>>>Begin Spectral Data<<<<<\n" + lines(X, Y),
        X,
        "nm",
    ),
    "Wasatch ENLIGHTEN": (
        "ENLIGHTEN Version,4.0\nLabel,10:00 WP-1\n\nPixel,Wavelength,Wavenumber,Processed,Raw\n"
        + lines(STEPS, X, DEGREES, Y, OTHER, by=","),
        X,
        None,
    ),
    "JASCO Spectra Manager": (
        "TITLE\tprotein\nXUNITS\tNANOMETERS\nYUNITS\tCD[mdeg]\nY2UNITS\tHT[V]\nNPOINTS\t24\nXYDATA\n"
        + lines(X, Y, 260 + OTHER),
        X,
        "nm",
    ),
    "Apple Watch": ("Name,\nSample Rate,8 hertz\n\nLead,Lead I\nUnit,µV\n\n" + lines(Y), MINUTES, "s"),
    "Apple Watch with decimal commas": (
        "Name,\nMessrate,8 Hertz\n\nAbleitung,I\nEinheit,µV\n\n" + lines(Y, decimal=","),
        MINUTES,
        "s",
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_one_curve_alone_and_in_class_folders(name):
    text, grid, unit = EXPORTS[name]
    together = read(as_zip({f"{kind}/{kind} {n}.out": text for kind in ("ash", "elm") for n in (1, 2)}))
    assert together.curves.labels == ["ash", "ash", "elm", "elm"]
    for reading, size in ((read(text), 1), (together, 4)):
        np.testing.assert_allclose(sole(reading).values, [Y] * size)
        np.testing.assert_allclose(sole(reading).grid, grid)
        assert reading.interpretation.channels[0].unit == unit
        assert name.startswith(reading.interpretation.instrument)


@pytest.mark.parametrize("name", [name for name in EXPORTS if "\t" in EXPORTS[name][0] and "Rigaku" not in name])
def test_an_export_that_a_spreadsheet_saved_again(name):
    rows = list(csv.reader(io.StringIO(EXPORTS[name][0]), delimiter="\t"))
    padded = [["", *row, *[""] * (9 - len(row))] for row in rows]
    np.testing.assert_allclose(sole(read("\ufeff" + as_text(padded, ";"))).values, [Y])


@pytest.mark.parametrize(
    "name",
    [
        "Shimadzu LabSolutions",
        "Thermo Chromeleon",
        "Rigaku .ras",
        "Rigaku .asc",
        "EMSA/MAS",
        "Ocean Optics OceanView",
        "JASCO Spectra Manager",
    ],
)
def test_an_export_that_was_cut_short(name):
    text = EXPORTS[name][0]
    cut = "".join(text.splitlines(keepends=True)[:-4])
    refusal(cut, "unreadable_file", "cut short")
    refusal({"a/1.txt": text, "b/2.txt": cut}, "unreadable_file", "cut short", "b/2.txt")


def test_detectors_are_channels_and_what_is_left_out_can_be_chosen():
    text = LABSOLUTIONS + shimadzu_section("LC Chromatogram(Detector B-Ch1)", OTHER)
    reading = read(text)
    assert list(reading.curves.channels) == ["Detector A-Ch1", "Detector B-Ch1"]
    assert reading.interpretation.unused == ["Pump A Pressure"]
    np.testing.assert_allclose(sole(read(text, value=["Pump A Pressure"])).values, [80 + OTHER])
    np.testing.assert_allclose(sole(read(text, ignore=["Detector A-Ch1"])).values, [OTHER])


def test_runs_in_different_units_or_with_different_multipliers():
    text = "[Header]\nApplication Name\tLabSolutions\n" + shimadzu_section("LC Chromatogram(A)", Y)
    refusal({"a/1.txt": text, "b/2.txt": text.replace("mV", "uV")}, "unreadable_file", "mV", "µV")
    files = {"a/1.txt": text.replace("plier\t0.5", "plier\t1"), "b/2.txt": text}
    np.testing.assert_allclose(sole(read(files)).values, [2 * Y, Y])


def test_mass_and_heat_flow_are_channels():
    text = "#FORMAT:;NETZSCH5\n##Temp./°C;Time/min;DSC/(mW/mg);Mass/%\n" + lines(DEGREES, MINUTES, Y, OTHER, by=";")
    assert list(read(text).curves.channels) == ["DSC (mW/mg)", "Mass (%)"]
    np.testing.assert_array_equal(sole(read(text, value=["Mass"], position="Time")).grid, MINUTES)


def test_a_diode_array_s_wavelengths_are_not_samples():
    text = '"SampleName"\t"Channel"\n"mix"\t"PDA"\nWavelength\t210.5\t254.5\nTime\n' + lines(MINUTES, OTHER, Y)
    assert choices(text) == [("value", "210.5"), ("value", "254.5")]
    np.testing.assert_array_equal(sole(read(text, value=["254.5"])).values, [Y])


def test_a_wasatch_session():
    text = "ENLIGHTEN Version,2.2\nLabel,,leaf,,bark\nPixel,Wavelength,Processed,Raw,Processed,Raw\n"
    reading = read(text + lines(STEPS, X, Y, 1 + Y, OTHER, 1 + OTHER, by=","))
    np.testing.assert_array_equal(sole(reading).values, [Y, OTHER])
    assert reading.curves.ids == ["leaf", "bark"]


def test_a_table_of_one_s_own_with_a_column_called_sample_name():
    reading = read([["SampleName", "label", *X], *([f"S{n}", "ab"[n % 2], *Y] for n in range(12))])
    assert (len(reading.curves), reading.interpretation.instrument, codes(reading)) == (12, None, [])


def test_an_unknown_kind_of_a_known_export_is_read_with_a_warning():
    reading = read("ENLIGHTEN Version,9\nnm,S1,S2\n" + lines(X, Y, OTHER, by=","))
    assert (len(reading.curves), reading.interpretation.instrument) == (2, None)
    assert "layout_guessed" in codes(reading)


def reading_of(plate, row, column, time):
    return round(plate + row / 10 + column / 100 + time / 1000, 3)


def softmax_plate(number, rows=range(8), columns=range(1, 13), times=("0:00", "0:30", "1:00")):
    heads = "\t".join(map(str, range(1, 13)))
    text = f"Plate:\tP{number}\t1.3\tPlateFormat\tKinetic\n\tTemperature(¡C)\t{heads}\t\n"
    for point, time in enumerate(times):
        for row in range(8):
            cells = [reading_of(number, row, j, point) if row in rows and j in columns else "" for j in range(1, 13)]
            text += "\t".join(map(str, [*((time, 37.0) if row == rows[0] else ("", "")), *cells])) + "\n"
        text += "\t\t\n"
    return text + f"\t\t{heads}\n" + ("\t" + "\t9.5" * 12 + "\n") * 8 + "~End\n"


@pytest.mark.parametrize(("rows", "columns"), [(range(8), range(1, 13)), (range(1, 7), range(2, 12)), ([2, 5], [4])])
def test_pictures_of_a_plate_give_a_curve_for_each_well(rows, columns):
    reading = read("##BLOCKS= 2\nNote:\nA protocol\n~End\n" + softmax_plate(1, rows, columns))
    wells = [(row, column) for row in rows for column in columns]
    assert reading.curves.ids == [f"{'ABCDEFGH'[row]}{column}" for row, column in wells]
    assert sole(reading).values.tolist() == [[reading_of(1, *well, time) for time in range(3)] for well in wells]
    np.testing.assert_allclose(sole(reading).grid * 3600, [0, 30, 60])


def test_pictures_of_a_plate_from_any_reader():
    def picture(time):
        rows = [[letter, *(reading_of(1, row, j, time) for j in range(1, 13))] for row, letter in enumerate("ABCDEFGH")]
        return as_text([[f"Cycle {time}"], ["<>", *range(1, 13)], *rows, []])

    reading = read("".join(map(picture, range(4))))
    assert (len(reading.curves), reading.curves.ids[13]) == (96, "B2")
    assert sole(reading).values[13].tolist() == [reading_of(1, 1, 2, time) for time in range(4)]
    assert choices(picture(0)) == [("layout", "rows")]


def test_several_plates_are_further_curves():
    curves = read("##BLOCKS= 2\n" + softmax_plate(1, [0], [1, 2]) + softmax_plate(2, [0], [1, 2])).curves
    assert (curves.ids, curves.labels, len(curves.channels)) == (["P1/A1", "P1/A2", "P2/A1", "P2/A2"], None, 1)


def test_a_plate_that_is_no_set_of_curves():
    refusal("##BLOCKS= 1\n" + softmax_plate(1, times=[""]), "unreadable_file", "one reading for each well")
    refusal("##BLOCKS= 1\n" + softmax_plate(1)[:900], "unreadable_file", "cut short")


@pytest.mark.parametrize("temperature", ["T° 600", "T∞ 600", "T\ufffd 600", "TÂ° 600", "T? 600"])
@pytest.mark.parametrize("wells", [("A1", "A2"), ("wt", "ko")])
@pytest.mark.parametrize("logged", [30.0, ""])
def test_a_plate_reader_s_temperature_however_it_is_spelt(temperature, wells, logged):
    times = [f"0:{minute:02}:00" for minute in STEPS]
    reading = read("\t".join(["Time", temperature, *wells]) + "\n" + lines(times, logged, Y, OTHER))
    np.testing.assert_array_equal(sole(reading).values, [Y, OTHER])
    assert reading.interpretation.unused == [temperature]


def quantstudio(targets=("geneA",)):
    text = "* Block Type = 96-Well\n\n[Sample Setup]\n"
    text += "Well\tWell Position\tSample Name\n1\tA1\tsick\n2\tA2\twell\n3\tA3\t\n"
    text += "\n[Amplification Data]\nWell\tCycle\tTarget Name\tRn\tDelta Rn\n"
    text += "".join(lines(n, STEPS + 1, target, n * Y, OTHER) for n in (1, 2) for target in targets)
    text += lines(3, STEPS + 1, "", "", "") + "\n[Melt Curve Raw Data]\nWell\tReading\tTemperature\tFluorescence\n"
    return text + "".join(lines(n, STEPS + 1, DEGREES, n * OTHER) for n in (1, 2))


def test_quantstudio():
    reading = read(quantstudio(), label="Sample Name")
    np.testing.assert_array_equal(sole(reading).values, [Y, 2 * Y])
    assert (reading.curves.ids, reading.curves.labels) == (["A1", "A2"], ["sick", "well"])
    assert "blank_wells" in codes(reading)
    np.testing.assert_array_equal(sole(read(quantstudio(), value=["Fluorescence"])).grid, DEGREES)
    assert read(quantstudio(("x", "y"))).curves.ids == ["A1 x", "A1 y", "A2 x", "A2 y"]


def test_quantstudio_s_workbook_with_unused_wells():
    rows = [[well, cycle, *(["geneA", y, 0] if well < 3 else [])] for well in (1, 2, 3) for cycle, y in enumerate(Y, 1)]
    content = as_xlsx(
        {"Amplification Data": [["Block Type", "96"], [], ["Well", "Cycle", "Target Name", "Rn", "Delta Rn"], *rows]}
    )
    np.testing.assert_array_equal(sole(read(content)).values, [Y, Y])


def test_lightcycler_s_amplification_and_melt():
    text = "Raw Data\nSamplePos\tSampleName\tProg#\tSeg#\tCycle#\tTime\tTemp\t465-510\t\n"
    for well, values in (("A1", Y), ("A2", OTHER)):
        text += lines(well, "S", 2, 2, STEPS + 1, 40_000 * STEPS, 60 + OTHER, values, "")
        text += lines(well, "S", 3, 3, 1, 10**6 + STEPS, DEGREES, 2 * values, "")
    np.testing.assert_array_equal(sole(reading := read(text)).values, [Y, OTHER])
    assert "'Prog#=3'" in reading.warnings[0].detail
    (positions, values), _ = split(sole(read(text, where=["Prog#=3"])))
    assert (positions.tolist(), values.tolist()) == (DEGREES.tolist(), (2 * Y).tolist())
