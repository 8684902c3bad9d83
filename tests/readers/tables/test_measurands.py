"""What measures different things is never samples of one kind, whichever instrument wrote it."""

import numpy as np
import pytest

from tests.support.exports import X, lines, spectrum
from tests.support.files import as_zip, choices, codes, in_rows, read, refusal, sole

Y, OTHER = spectrum(0), spectrum(1)
LONG = np.arange(300.0, 420)
SIGNAL = spectrum(2, len(LONG))


@pytest.mark.parametrize(
    "header",
    [
        "Time (min),Step (s),Value (mAU)",
        "Time,Oven Temp.,FID",
        "t [s],Pump A Pressure [bar],UV [mAU]",
        "2theta,Attenuation,I",
        "Time/min,Temp./°C,DSC/(mW/mg)",
        "t,Ts,Value\n[s],[°C],[mW]",
        "Wavelength,HT [V],CD [mdeg]",
    ],
)
def test_a_condition_of_the_run_is_left_out_and_named(header):
    reading = read(f"{header}\n" + lines(X, 30 + OTHER, Y, by=","))
    np.testing.assert_array_equal(sole(reading).values, [Y])
    assert reading.interpretation.unused[-1].startswith(header.split(",")[1])


@pytest.mark.parametrize(
    "header",
    [
        "Time (s),TG (mg),HeatFlow (mW)",
        "time/s,Ewe/V,<I>/mA",
        "Time,Extension,Load\n(s),(mm),(kN)",
        "Volume (ml),UV (mAU),Cond (mS/cm)",
        "time_s,acc_mg,sound_dB",
        "Time,Voltage,Current",
        "Time,Unsubtracted,Baseline\n,Heat Flow,Heat Flow",
        "Wavelength,CircularDichroism,Absorbance",
        "Time,mAU,mS/cm",
        "Time,Temperature,Pressure",
    ],
)
def test_columns_of_different_quantities_are_a_question_or_channels(header):
    text = f"{header}\n" + lines(X, OTHER, Y, by=",")
    _, second, both = (value for _, value in choices(text))
    np.testing.assert_array_equal(sole(read(text, value=[second])).values, [Y])
    curves = read(text, value=[both]).curves
    assert (len(curves), len(curves.channels)) == (1, 2)


@pytest.mark.parametrize(
    "names",
    [
        ("Oil (A)", "Oil (C)", "Oil (K)", "Oil (V)"),
        ("Pressure 1", "Pressure 2", "Control 1", "Control 2"),
        ("Glucose 5 mM", "Glucose 50 uM", "Glucose 1 M", "water"),
        ("Oslo (°C)", "Rome (°C)", "Lima (°C)", "Pune (°C)"),
        ("Temperature 1", "Temperature 2", "Temperature 3", "Temperature 4"),
        ("Mg", "Au", "Foil (Mg)", "MA"),
        ("s1", "s2", "rat_m2", "rat_m3"),
        ("V1", "V2", "V3", "V4"),
        ("Mass A", "Mass B", "Mass C", "soy"),
        ("stress", "stress", "load", "load"),
        ("high pressure oil", "cold press", "free flow", "T1"),
        ("Tür", "Tee", "Tôle", "Té 1"),
    ],
)
def test_samples_whose_names_only_resemble_quantities_stay(names):
    assert len(read("Time," + ",".join(names) + "\n" + lines(X, Y, OTHER, Y, OTHER, by=",")).curves) == 4


@pytest.mark.parametrize("names", ["time,ax,ay,az", "'Elapsed time','MLII','V5'", "I,II,III,aVR,V1,V2,V3"])
def test_leads_and_axes_are_channels_of_one_curve(names):
    has_time, size = "time" in names, names.count(",") + 1
    reading = read(f"{names}\n" + lines(*[LONG] * has_time, *[SIGNAL] * (size - has_time), by=","))
    assert (len(reading.curves), len(reading.curves.channels)) == (1, size - has_time)
    assert "channels_guessed" in codes(reading)


def test_rows_of_different_quantities():
    table = [["Time (s)", *X], ["TG (mg)", *OTHER], ["HeatFlow (mW)", *Y]]
    _, (_, second) = choices(table)
    np.testing.assert_array_equal(sole(read(table, where=[second])).values, [Y])


def test_pairs_of_columns_in_different_units():
    text = "Time,UV (mAU),Time,Cond (mS/cm)\n" + lines(X, Y, X + 1, OTHER, by=",")
    assert len(choices(text)) == 3
    np.testing.assert_array_equal(sole(read(text, value=["Cond"])).grid, X + 1)


@pytest.mark.parametrize(
    "heading", ["{name}\nTime\tValue\n", "[Trace({name})]\nUnits\t{unit}\nTime\tValue\n", "Time\t{name} ({unit})\n"]
)
def test_blocks_of_different_quantities(heading):
    def block(name, unit, values):
        return "\n" + heading.format(name=name, unit=unit) + lines(X, values)

    text = block("Pump Pressure", "bar", 80 + OTHER) + block("Voltage", "mV", Y)
    np.testing.assert_array_equal(sole(reading := read(text)).values, [Y])
    assert "Pump Pressure" in reading.warnings[0].detail
    text += block("Conductivity", "mS/cm", OTHER)
    _, (_, second) = choices(text)
    np.testing.assert_array_equal(sole(read(text, value=[second])).values, [OTHER])


def test_a_condition_in_long_form_is_a_channel_with_a_warning_and_a_counter_is_none():
    text = "well,time,segment,temperature,signal\n" + "".join(
        lines(w, range(24), [1, 2] * 12, OTHER, Y, by=",") for w in "ab"
    )
    reading = read(text)
    assert list(reading.curves.channels) == ["temperature", "signal"]
    assert "channels_guessed" in codes(reading)


@pytest.mark.parametrize("third", [1.0, 5000 + SIGNAL * 900])
def test_unnamed_columns_that_are_unlike(third):
    assert choices(lines(LONG, SIGNAL, third)) == [("value", "2"), ("value", "3"), ("value", "2:3")]


def test_unnamed_columns_that_are_alike_are_said_to_be_curves():
    assert "several_in_a_file" in codes(read(lines(LONG, SIGNAL, SIGNAL[::-1])))


@pytest.mark.parametrize("name", [42, "leaf"])
def test_long_form_without_a_header(name):
    np.testing.assert_array_equal(sole(read(lines(name, LONG, SIGNAL, by=","))).values, [SIGNAL])


def test_long_form_without_a_header_but_with_classes():
    reading = read("".join(lines(f"S{n}", "ab"[n % 2], X, Y, by=",") for n in range(4)))
    assert (reading.curves.labels, sole(reading).values.shape) == (list("abab"), (4, 24))


@pytest.mark.parametrize(
    "columns",
    [(SIGNAL, LONG, SIGNAL), (SIGNAL, SIGNAL, SIGNAL, SIGNAL), (["ok", "low"] * 60, LONG, SIGNAL, SIGNAL)],
)
def test_many_curves_of_a_few_points_are_a_question(columns):
    refusal(text := lines(*columns, by=","), "ambiguous_file", "120 curves", "`layout`")
    assert len(read(text, layout="rows").curves) == 120


def test_many_short_curves_under_a_header_that_says_so():
    text = "id,label,0,6,12\n" + lines([f"S{n}" for n in range(120)], ["a", "b"] * 60, SIGNAL, SIGNAL, SIGNAL, by=",")
    assert len(read(text).curves) == 120


def test_one_number_a_line_below_fields():
    top, values = "Device,Holter 2\nLead,II\n", (1000 * SIGNAL - 400).round(3)
    np.testing.assert_array_equal(sole(read(top + lines(values))).values, [values])
    refusal(top + lines(values, decimal=","), "ambiguous_file", "`decimal`")
    np.testing.assert_array_equal(sole(read(top + lines(values, decimal=","), decimal=",")).values, [values])


def test_samples_called_t1_t2_are_not_times():
    reading = read([["wavelength (nm)", *range(1550, 1574)], *([f"T{n}", *Y] for n in range(1, 13))])
    assert sole(reading).values.shape == (12, 24)


def test_a_library_s_mark_for_a_deleted_point():
    values = np.where(np.isin(np.arange(24), [0, 1, 9]), -1.23e34, Y)
    reading = read("wavelength,reflectance\n" + lines(X, values, by=","))
    np.testing.assert_array_equal(sole(reading).values, [np.where(values < 0, np.nan, Y)[2:]])
    assert "-1.23e+34" in reading.warnings[0].detail


def test_a_common_code_for_a_gap_is_pointed_out():
    table = in_rows()
    table[2][4] = -999
    assert (codes(read(table)), codes(read(table, missing=["-999"]))) == (["possible_gap_code"], [])


@pytest.mark.parametrize("names", [("Reflect. %", "Reflect. [1.0]"), ("%T", "Transmittance"), ("Reflectance",) * 2])
def test_files_in_percent_and_in_fractions(names):
    files = {f"{n}/{n}.csv": f"nm,{name}\n" + lines(X, 100 ** (1 - n) * Y, by=",") for n, name in enumerate(names)}
    refusal(as_zip(files), "unreadable_file", "same units", "1/1.csv")


def test_a_dark_sample_in_percent_and_unnamed_files_on_two_scales():
    files = {f"{n}/{n}.csv": lines(X, 100**n * Y, by=",") for n in range(2)}
    assert codes(read({name: "nm,%R\n" + text for name, text in files.items()})) == []
    assert codes(read(files)) == ["mixed_scales"]
