"""ANDI files as SciPy writes them, and Agilent's as rainbow reads them."""

import io
import struct

import numpy as np
import pytest
from scipy.io import netcdf_file

from tests.support.files import codes, read, refusal, sole
from tests.support.needs import library
from tests.support.recordings import MINUTES, TRACES, andi, chemstation


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("options", [{"interval": 0.1}, {"times": MINUTES}, {"times": MINUTES, "in_records": True}])
def test_andi_in_every_layout_that_scipy_writes(version, options):
    reading = read(andi(TRACES[0], "Minutes", version=version, **options))
    np.testing.assert_array_equal(sole(reading).values, TRACES[:1])
    np.testing.assert_allclose(sole(reading).grid, MINUTES)
    assert reading.interpretation.channels[0].unit == "min"


def test_andi_ms_gives_its_total_ion_current():
    with netcdf_file(file := io.BytesIO(), "w") as data:
        data.createDimension("scan_number", 30)
        for name, values in {"scan_acquisition_time": MINUTES, "total_intensity": TRACES[0]}.items():
            data.createVariable(name, "d", ("scan_number",))[:] = values
        data.flush()
        reading = read(file.getvalue())
    assert (sole(reading).values == TRACES[0]).all()
    assert "skipped_blocks" in codes(reading)


def test_andi_that_claims_more_points_than_it_has():
    content = andi(TRACES[0]).replace(b"point_number" + struct.pack(">I", 30), b"point_number\x7f\xff\xff\xff")
    refusal(content, "unreadable_file", "damaged")


@pytest.mark.parametrize("version", [30, 81, 130, 179, 181])
def test_every_version_of_chemstation(version):
    reading = read(chemstation(TRACES[0], version))
    np.testing.assert_array_equal(sole(reading).values, TRACES[:1])
    np.testing.assert_allclose(sole(reading).grid, MINUTES)
    assert reading.interpretation.channels[0].value == "Signal (mAU)"


@pytest.mark.parametrize("version", [30, 130, 179])
def test_chemstation_agrees_with_rainbow(version, tmp_path):
    (path := tmp_path / "DAD1A.ch").write_bytes(chemstation(TRACES[1], version))
    theirs, ours = library("rainbow.agilent.chemstation").parse_ch(str(path)), sole(read(path.read_bytes()))
    np.testing.assert_array_equal(ours.values, theirs.data.T)
    np.testing.assert_allclose(ours.grid, theirs.xlabels)


def test_chemstation_cut_between_two_values():
    refusal(chemstation(TRACES[0], 179)[:-16], "unreadable_file", "before its last value")


@pytest.mark.parametrize("folder", ["run.D/", "run/", ""])
def test_the_signals_of_a_run_are_channels_with_their_own_units(folder):
    files = {f"{folder}DAD1A.ch": chemstation(TRACES[0]), f"{folder}FID1A.ch": chemstation(TRACES[1], 179, "pA")}
    channels = read(files).interpretation.channels
    assert [(each.name, each.value) for each in channels] == [("DAD1A", "Signal (mAU)"), ("FID1A", "Signal (pA)")]
    reading = read(files, value=["fid1a"])
    assert (sole(reading).values == TRACES[1]).all()
    assert (reading.curves.ids, reading.interpretation.unused) == (["run"], ["DAD1A"])
