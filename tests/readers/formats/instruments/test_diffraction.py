import numpy as np
import pytest

from tests.support.files import as_zip, codes, read, refusal, sole
from tests.support.needs import library
from tests.support.recordings import TRACES, brml_members, bruker_raw, rasx_members, xrdml

COUNTS = np.abs(TRACES)
FACTORS = np.where(np.arange(30) < 10, 100.0, 1.0)
FILES = {
    "a.xrdml": xrdml(COUNTS[0], factors=FACTORS),
    "b.xrdml": xrdml(COUNTS[0], factors=FACTORS, tag="counts"),
    "a.brml": as_zip(brml_members(COUNTS[0])),
    "a.rasx": as_zip(rasx_members(COUNTS[0])),
    "a.raw": bruker_raw(COUNTS[0], 3),
    "b.raw": bruker_raw(COUNTS[0], 4),
}


@pytest.mark.parametrize("name", FILES)
def test_it_agrees_with_geddes(name, tmp_path):
    (path := tmp_path / name).write_bytes(FILES[name])
    theirs, ours = library("geddes").read(str(path)), sole(read(FILES[name]))
    np.testing.assert_allclose([ours.grid, ours.values[0]], [theirs.x, theirs.y])


@pytest.mark.parametrize("is_applied", [False, True])
def test_a_rigaku_attenuator_is_allowed_for_once(is_applied):
    true = np.geomspace(1e6, 1e4, 30).round(-2)
    reading = read(as_zip(rasx_members(true if is_applied else true / FACTORS, FACTORS)))
    np.testing.assert_allclose(sole(reading).values[0], true)


def test_scans_along_another_axis_are_not_further_curves():
    content = xrdml(*COUNTS, axes=("Omega", "2Theta"))
    reading = read(content)
    assert (sole(reading).values == COUNTS[1::2]).all()
    assert (reading.interpretation.unused, "several_in_a_file" in codes(reading)) == (["Omega"], True)
    assert (sole(read(content, value=["omega"])).values == COUNTS[::2]).all()


def test_steps_that_bruker_did_not_measure_are_left_out():
    assert sole(read(as_zip(brml_members([*COUNTS[0, :28], -9999, -9999])))).values.shape == (1, 28)


def test_frames_of_a_detector_are_refused():
    members = {name: content.replace(b'Length="1"', b'Length="9"') for name, content in brml_members(COUNTS[0]).items()}
    refusal(as_zip(members), "unreadable_file", "frames")
