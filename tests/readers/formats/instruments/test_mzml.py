import numpy as np
import pytest

from tests.support.files import codes, read, refusal, sole
from tests.support.needs import library
from tests.support.recordings import MINUTES, TRACES, mzml

HEIGHTS = np.abs(TRACES)


@pytest.mark.parametrize("storage", [{}, {"dtype": "<f4", "is_packed": False}])
def test_it_agrees_with_pymzml(storage, tmp_path):
    (path := tmp_path / "a.mzML").write_bytes(mzml(*HEIGHTS, **storage))
    with library("pymzml").run.Reader(str(path)) as run:
        theirs = [(spectrum.mz, spectrum.i) for spectrum in run]
    ours = sole(read(path.read_bytes()))
    np.testing.assert_array_equal([(ours.grid, values) for values in ours.values], theirs)


def test_fragment_spectra_and_chromatograms_are_read_only_if_named():
    content = mzml(*HEIGHTS, levels=(1, 2), traces={"TIC": HEIGHTS[0]})
    reading = read(content)
    assert (sole(reading).values == HEIGHTS[::2]).all()
    assert (reading.curves.ids, reading.interpretation.unused) == (["scan=1", "scan=3"], ["MS2 profile spectra", "TIC"])
    assert (sole(read(content, value=["MS2 profile spectra"])).values == HEIGHTS[1::2]).all()
    reading = read(content, value=["TIC"])
    assert (sole(reading).grid.tolist(), reading.interpretation.channels[0].unit) == (MINUTES.tolist(), "min")


def test_transitions_are_the_channels_of_one_curve():
    assert list(read(mzml(traces={"a": HEIGHTS[0], "b": HEIGHTS[1]})).curves.channels) == ["a", "b"]


def test_centroids_are_a_peak_list():
    assert "peak_list" in codes(read(mzml(HEIGHTS[0], form=1000127)))


def test_numpress_is_named():
    content = mzml(HEIGHTS[0]).replace(b'1000574" name="zlib', b'1002312" name="MS-Numpress linear prediction')
    refusal(content, "unreadable_file", "Numpress")


def test_an_array_that_unpacks_past_the_limit():
    refusal(mzml(np.zeros(300_000)), "limit_exceeded", "200,000")
