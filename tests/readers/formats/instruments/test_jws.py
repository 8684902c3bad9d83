import struct

import numpy as np
import pytest

from tests.support.files import read, refusal, sole
from tests.support.needs import library
from tests.support.recordings import MINUTES, TRACES, flat_jws, jws


def assert_agrees(path, **options):
    positions, *channels = library("jws2txt.helpers.helpers").JWSFile(str(path)).unpacked_data
    ours = sole(read(path.read_bytes(), **options))
    np.testing.assert_array_equal([ours.grid, ours.values[0]], [positions, channels[bool(options)]])


def test_it_agrees_with_jws2txt_on_that_project_s_file(shared_data):
    assert_agrees(shared_data.parent / "files" / "more" / "real" / "fluorescence.jws")


@pytest.mark.parametrize("options", [{}, {"value": ["HT"]}])
def test_the_detector_s_voltage_is_read_only_if_named(options, tmp_path):
    (path := tmp_path / "a.jws").write_bytes(jws(*TRACES[:2]))
    assert_agrees(path, **options)


def test_an_axis_that_is_listed():
    np.testing.assert_allclose(sole(read(jws(TRACES[0], listed=MINUTES**2))).grid, MINUTES**2, rtol=1e-6)


def test_the_flat_kind_with_an_invalid_point():
    reading = read(flat_jws([*TRACES[0], -np.finfo("f4").tiny]))
    np.testing.assert_array_equal(sole(reading).values[0], [*TRACES[0], np.nan])
    assert (sole(reading).grid[-1], reading.interpretation.channels[0].value) == (230, "Transmittance (%)")


def test_a_stream_that_claims_gigabytes():
    content = bytearray(jws(TRACES[0]))
    struct.pack_into("<I", content, content.index("Y-Data".encode("utf-16-le")) + 120, 2**31)
    refusal(bytes(content), "unreadable_file", "container")
