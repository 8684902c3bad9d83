import numpy as np
import pytest

from tests.support import instruments as write
from tests.support.files import as_zip, codes, read, refusal, sole
from tests.support.instruments import ABSORBANCE, AS_MEASURED, REFERENCE, SAMPLE, SPECTRA, WAVENUMBERS

ONE, OTHER = SPECTRA[:2]


def assert_holds(reading, values, grid=WAVENUMBERS):
    np.testing.assert_array_equal(sole(reading).values, np.atleast_2d(values))
    np.testing.assert_allclose(sole(reading).grid, grid)


def block(code, values, **options):
    return write.opus_block(code, WAVENUMBERS, values, **options)


def test_opus_says_which_block_it_took_and_gives_another_if_asked():
    content = write.opus_of(block(REFERENCE, SPECTRA[2]) + block(SAMPLE, OTHER) + block(ABSORBANCE, ONE, scale=0.25))
    reading = read(content)
    assert_holds(reading, ONE)
    assert "absorbance (AB)" in reading.interpretation.summary
    assert reading.interpretation.unused == ["sample single channel (ScSm)", "reference single channel (ScRf)"]
    for name in ("scsm", "Sample single channel", reading.interpretation.unused[0]):
        assert_holds(read(content, value=[name]), OTHER)
    refusal(content, "invalid_request", "'TR'", "absorbance (AB)", value=["TR"])


@pytest.mark.parametrize("order", [1, -1])
def test_opus_takes_the_processed_version_wherever_it_lies(order):
    versions = [block(ABSORBANCE | AS_MEASURED, OTHER), block(ABSORBANCE, ONE)][::order]
    content = write.opus_of(versions[0] + versions[1])
    assert_holds(read(content), ONE)
    assert_holds(read(content, value=["earlier absorbance 1"]), OTHER)


def test_opus_matches_blocks_of_one_type_to_their_own_parameters():
    (old, old_status), (new, new_status) = block(ABSORBANCE, OTHER), write.opus_block(ABSORBANCE, [9, 8, 7], [1, 2, 5])
    assert_holds(read(write.opus_of([new_status, old, new, old_status])), [1, 2, 5], [9, 8, 7])
    assert_holds(read(write.opus_of([old_status, new, old, new_status])), OTHER)


def test_opus_series_and_compact_blocks():
    assert_holds(read(write.opus_of(block(ABSORBANCE | write.SERIES, SPECTRA) + block(ABSORBANCE, ONE))), SPECTRA)
    assert_holds(read(write.opus_of(block(ABSORBANCE | write.COMPACT, ONE))), ONE)


def test_opus_with_only_a_background_says_so():
    assert "raw_spectrum" in codes(read(write.opus_of(block(REFERENCE, ONE))))


def test_opus_absorbance_is_not_mixed_with_transmittance():
    files = {"a/1.0": write.opus(WAVENUMBERS, ONE), "b/2.0": write.opus_of(block(write.TRANSMITTANCE, ONE))}
    refusal(as_zip(files), "unreadable_file", "Absorbance", "Transmittance")


def test_opus_with_the_report_of_a_quality_test():
    report = [(ABSORBANCE | 0x600000, bytes(range(200)))]
    assert_holds(read(write.opus_of(block(ABSORBANCE, ONE) + report)), ONE)
