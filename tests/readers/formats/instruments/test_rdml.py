import pytest

from tests.support.files import as_zip, codes, read, refusal, sole
from tests.support.recordings import TRACES, rdml

PLATE = rdml(*({"a": values} for values in TRACES))


@pytest.mark.parametrize(
    "content",
    [PLATE, PLATE.replace(b".0<", b",0<"), b"PK\x07\x08" + as_zip({"Run 7.xml": PLATE})],
    ids=["bare", "decimal commas", "Bio-Rad"],
)
def test_a_curve_for_each_well(content):
    reading = read(content, label="sample type")
    assert (sole(reading).values == TRACES).all()
    assert (reading.curves.ids, reading.curves.labels) == (["A12", "B1", "B2", "B3"], ["pos", "ntc"] * 2)


def test_melting_curves_if_named():
    reading = read(PLATE, value=["melting"])
    assert (sole(reading).values == TRACES[:, :9]).all()
    assert (sole(reading).grid[0], reading.interpretation.channels[0].unit) == (60, "°C")


def test_dyes_that_every_well_has_are_channels():
    channels = read(rdml({"b": TRACES[0], "a": TRACES[1]}, {"a": TRACES[2], "b": TRACES[3]})).curves.channels
    assert {dye: own.values.tolist() for dye, own in channels.items()} == {
        "FAM": TRACES[[1, 2]].tolist(),
        "HEX": TRACES[[0, 3]].tolist(),
    }


def test_other_dyes_are_curves_that_can_be_told_apart():
    content = rdml({"a": TRACES[0], "b": TRACES[1]}, {"a": TRACES[2]})
    assert "several_in_a_file" in codes(read(content))
    assert read(content, where=["dye=FAM"]).curves.ids == ["A12 a", "B1 a"]


def test_a_run_without_readings():
    refusal(rdml({}), "unreadable_file", "raw data")


def test_a_plate_in_a_folder_with_a_sheet_of_its_wells():
    sheet = [["well", "label"], ["B3", "x"], ["B2", "x"], ["B1", "y"], ["A12", "y"]]
    assert read({"run/plate.rdml": as_zip({"rdml_data.xml": PLATE}), "run/a.csv": sheet}).curves.labels == list("yyxx")
