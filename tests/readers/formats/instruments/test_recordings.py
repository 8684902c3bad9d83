"""WFDB records as the wfdb library writes and reads them, and EDF and BDF files as edfio does."""

import numpy as np
import pytest

from tests.support.arrays import mat
from tests.support.files import codes, read, refusal
from tests.support.needs import library
from tests.support.recordings import TRACES, edf, wfdb


def values_of(reading):
    return [channel.values[0] for channel in reading.curves.channels.values()]


def read_folder(folder, **options):
    return read({path.name: path.read_bytes() for path in folder.iterdir()}, **options)


@pytest.mark.parametrize("storage", ["16", "24", "32", "80", "212"])
def test_records_that_wfdb_wrote(storage, tmp_path):
    theirs, signals = library("wfdb"), TRACES[:3, :29].T / 1000
    signals[4, 1] = np.nan
    theirs.wrsamp(
        "r", 360, ["mV", "uV", "mmHg"], ["I", "lead II", "ABP"], signals, fmt=[storage] * 3, write_dir=tmp_path
    )
    reading = read_folder(tmp_path)
    np.testing.assert_allclose(values_of(reading), theirs.rdrecord(tmp_path / "r").p_signal.T)
    found = [(each.name, each.value, each.stop) for each in reading.interpretation.channels[1:]]
    assert found == [("lead II", "Signal (µV)", 28 / 360), ("ABP", "Signal (mmHg)", 28 / 360)]


@pytest.mark.parametrize("storage", ["8", "61", "160", "212", "310", "311", "16x2", "212:3", "16+24"])
def test_any_bytes_decode_as_in_wfdb(storage, tmp_path):
    """The library reads more formats than it writes."""
    plain = storage.split("x")[0].split(":")[0]
    (tmp_path / "r.dat").write_bytes((np.random.default_rng(0).integers(2**32, size=120) >> 2).astype("<u4").tobytes())
    (tmp_path / "r.hea").write_text(f"r 2 250 30\nr.dat {storage} 50(3)/mV 0 7 2 0 0 a\nr.dat {plain} 0 0 7 4 0 0 b\n")
    theirs = library("wfdb").rdrecord(tmp_path / "r", smooth_frames=False).e_p_signal
    for ours, expected in zip(values_of(read_folder(tmp_path)), theirs, strict=True):
        np.testing.assert_allclose(ours, expected)


def test_a_wfdb_database_with_its_annotations_and_lists():
    files = wfdb(TRACES[0], "a") | wfdb(TRACES[1], "b") | {"RECORDS": "a\nb\n", "a.atr": b"\0\1", "a.txt": "1\n2\n3"}
    reading = read(files, label="Dx")
    assert (reading.curves.ids, reading.curves.labels) == (["a", "b"], [1642, 1642])
    assert "skipped_files" in codes(reading)


def test_half_of_a_record_says_what_it_lacks():
    for name, content in wfdb(TRACES[0]).items():
        refusal({name: content}, "unreadable_file", "'r.dat'" if name == "r.hea" else ".hea")


def test_a_path_in_a_header_is_not_followed(tmp_path):
    (path := tmp_path / "r.dat").write_bytes(wfdb(TRACES[0])["r.dat"])
    for name in (path.as_posix(), "../r.dat"):
        files = {"in/r.hea": wfdb(TRACES[0], data=name)["r.hea"], "r.bin": path.read_bytes()}
        refusal(files, "unreadable_file", "not beside it")


def test_a_long_record_is_refused_unless_fewer_channels_are_asked_for():
    files = wfdb(np.zeros(150_000))
    refusal(files, "limit_exceeded", "`value`")
    assert len(values_of(read(files, value=["II"]))[0]) == 150_000


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_files_that_edfio_wrote(kind, tmp_path):
    edfio = library("edfio")
    signal = getattr(edfio, f"{kind}Signal")
    signals = [signal(TRACES[0] / 7, 10, label="Fp1", physical_dimension="uV"), signal(TRACES[1, :15], 5, label="Fp1")]
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(1, None, "blink")]).write(path := tmp_path / "a")
    reading = read(path.read_bytes())
    for ours, theirs in zip(values_of(reading), getattr(edfio, f"read_{kind.lower()}")(path).signals, strict=True):
        np.testing.assert_allclose(ours, theirs.data, atol=1e-9)
    assert [(each.name, each.stop) for each in reading.interpretation.channels] == [("Fp1", 2.9), ("Fp1 #2", 2.8)]


def test_the_pauses_of_an_edf_recording_stay_on_its_axis():
    grid = read(edf(TRACES[0], onsets=(0, 1, 60))).curves.channels["ECG"].grid
    assert grid[[19, 20]].tolist() == [1.9, 60]


def test_an_edf_recording_that_was_never_closed():
    content = edf(TRACES[0])
    assert (values_of(read(content[:236] + b"-1      " + content[244:]))[0] == TRACES[0]).all()


LEADS = np.random.default_rng(1).normal(size=(12, 200))


@pytest.mark.parametrize("variables", [{"val": LEADS}, {"ECG": {"age": 50, "data": LEADS}}, {"ecg": LEADS.T}])
def test_a_matrix_of_leads_is_one_curve(variables):
    assert (np.array(values_of(read(mat(variables)))) == LEADS).all()
    assert len(read(mat(variables), layout="columns" if "ecg" in variables else "rows").curves) == 12


def test_bare_matrices_of_twelve_rows_need_settling():
    files = {f"{name}.mat": mat({"x": LEADS}) for name in "ab"}
    refusal(files, "ambiguous_file", "`channel`")
    assert [len(read(files, **{field: "rows"}).curves) for field in ("channel", "layout")] == [2, 24]
    assert "several_in_a_file" in codes(read({f"{name}.mat": mat({"x": LEADS[:3]}) for name in "ab"}))


def test_a_table_of_numbers_is_not_taken_for_a_wfdb_header():
    assert read("1000 2\n1.1e3 16\n" + "".join(f"{n}00 7\n" for n in range(12, 40))).interpretation.format == "text"
