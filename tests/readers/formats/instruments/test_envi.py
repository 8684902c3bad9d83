import numpy as np

from tests.support.files import read, refusal, sole
from tests.support.needs import library
from tests.support.recordings import MINUTES, TRACES, envi


def test_a_library_that_spectral_wrote(tmp_path):
    spectral, names = library("spectral.io.envi"), ["quartz 1", "quartz 2", "talc 1", "talc 2"]
    header = {"wavelength": list(MINUTES), "wavelength units": "Nanometers", "spectra names": names}
    spectral.SpectralLibrary(TRACES / 7, header).save(str(tmp_path / "minerals"))
    theirs = spectral.open(str(tmp_path / "minerals.hdr"))
    reading = read({f"folder/{path.name}": path.read_bytes() for path in tmp_path.iterdir()})
    np.testing.assert_array_equal(sole(reading).values, theirs.spectra)
    np.testing.assert_array_equal(sole(reading).grid, theirs.bands.centers)
    assert (reading.curves.ids, reading.interpretation.channels[0].unit) == (names, "nm")


def test_ignored_values_are_gaps_and_a_scale_is_a_unit():
    extra = "data ignore value = -0.1\nreflectance scale factor = 10000\n"
    header, data = envi([-0.1, -1.23e34, *TRACES[0, 2:]], extra=extra).values()
    reading = read({"a.sli.hdr": header, "a.sli": data})
    np.testing.assert_array_equal(sole(reading).values[0], [np.nan, np.nan, *TRACES[0, 2:]])
    assert reading.interpretation.channels[0].value == "Reflectance (× 10000)"


def test_what_is_not_a_whole_library_says_so():
    header, data = envi(TRACES).values()
    refusal({"a.hdr": header}, "unreadable_file", ".sli")
    refusal({"a.sli": data}, "unreadable_file", ".hdr")
    refusal({"a.hdr": header.replace(b"Spectral Library", b"Standard"), "a.img": data}, "unreadable_file", "image")
    refusal({"a.hdr": header.replace(b"lines = 4", b"lines = 4000000000"), "a.sli": data}, "unreadable_file", "damaged")
