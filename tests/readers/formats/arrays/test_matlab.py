import struct
import sys
import zlib

import h5py
import numpy as np
import pytest
from scipy.io.matlab import MatlabObject

from tests.support.arrays import cells, mat
from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    VALUES,
    assert_clean,
    codes,
    read,
    refusal,
)
from tests.support.needs import library

CODES = [1, 2] * 4


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}, {"oned_as": "column"}])
def test_every_level_of_matlab_file(options):
    content = mat({"spectra": VALUES, "wl": GRID, "labels": LABELS, "ids": IDS, "gain": 3}, **options)
    assert_clean(reading := read(content))
    assert reading.interpretation.unused == ["gain"]


@pytest.mark.parametrize(
    "variables",
    [
        {"X": VALUES, "y": cells(LABELS), "names": cells(IDS), "lambda": GRID},
        {"oils": {"data": VALUES, "class": cells(LABELS), "id": IDS, "axis": GRID}},
        {"A": VALUES.T, "nm": GRID, "info": cells(list(zip(IDS, LABELS, strict=True)))},
        {"X": cells(list(VALUES)), "y": LABELS, "id": IDS, "varlabels": [f"{t} nm" for t in GRID]},
        {
            "s": np.array(
                [(*row, np.array(GRID)) for row in zip(IDS, LABELS, VALUES, strict=True)],
                [(name, object) for name in ("id", "label", "spectrum", "wavelength")],
            )
        },
    ],
    ids=["cells", "structure", "columns", "cell of curves", "array of structures"],
)
def test_matlab_containers(variables):
    assert_clean(read(mat(variables)))


def test_a_pls_toolbox_dataset():
    none = np.empty((0, 0))
    fields = {
        "name": "oils",
        "data": VALUES,
        "label": cells([[np.array(IDS), "sample"], [none, ""]]),
        "axisscale": cells([[none, ""], [np.array(GRID), "nm"]]),
        "class": cells([[np.array(CODES), "oil"], [none, ""]]),
        "classlookup": cells([cells([[0, "Class 0"], [1, "olive"], [2, "corn"]]), none]),
        "include": cells([np.arange(1, 9), np.arange(1, 13)]),
    }
    dataset = np.array([tuple(fields.values())], [(name, object) for name in fields])
    assert_clean(read(mat({"oils": MatlabObject(dataset, "dataset")})))


def test_a_matlab_string_array_is_named_with_what_to_do():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    opaque = element(6, struct.pack("<II", 17, 0)) + b"".join(element(1, each) for each in (b"y", b"MCOS", b"string"))
    reading = read(mat({"X": VALUES}) + element(14, opaque))
    assert codes(reading) == ["skipped_variables", "no_labels"]
    assert "'y' is of the kind 'string': convert it with cellstr" in reading.warnings[0].detail


def test_a_matlab_variable_that_expands_too_far():
    refusal(mat({"X": np.zeros((400, 400))}, do_compression=True), "too_large", limit=2**20)
    boast = zlib.compress(struct.pack("<II", 14, 2**27))
    refusal(mat({}) + struct.pack("<II", 15, len(boast)) + boast, "unreadable_file")


def version_7_3(path, edit):
    with h5py.File(path, "w", userblock_size=512) as file:
        edit(file)
        for name in file:
            if isinstance(file.get(name, getlink=True), h5py.HardLink):
                file[name].attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + path.read_bytes()[128:]


def test_version_7_3_as_hdf5storage_writes_it(tmp_path):
    about = {"class": cells(LABELS), "id": cells(IDS), "unset": np.empty((0, 0))}
    variables = {"oils": {"X": VALUES, "wavelength": np.array(GRID, "i4")} | about, "z": np.array([1j])}
    library("hdf5storage").savemat(str(tmp_path / "a.mat"), variables, store_python_metadata=False)
    reading = read((tmp_path / "a.mat").read_bytes())
    assert_clean(reading)
    assert "complex" in reading.warnings[0].detail


@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_version_7_3_never_opens_another_file(kind, tmp_path):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["X"] = VALUES

    def refer(file):
        if kind == "link":
            file["X"] = h5py.ExternalLink(str(other), "X")
        elif kind == "storage":
            file.create_dataset("X", (8, 12), "u1", external=[(str(other), 0, 96)])
        else:
            layout = h5py.VirtualLayout(VALUES.shape, "f8")
            layout[:] = h5py.VirtualSource(str(other), "X", VALUES.shape)
            file.create_virtual_dataset("X", layout)

    refusal(version_7_3(tmp_path / "a.mat", refer), "unreadable_file", "other files")


def test_version_7_3_that_is_cut_or_claims_terabytes(tmp_path):
    content = version_7_3(tmp_path / "a.mat", lambda file: file.create_dataset("X", (10**6,) * 2, "f8", chunks=True))
    refusal(content, "too_large", "limit")
    refusal(content[:-100], "unreadable_file", "damaged")


def test_version_7_3_without_its_library_gives_the_command(tmp_path, monkeypatch):
    content = version_7_3(tmp_path / "a.mat", lambda file: file.create_dataset("X", data=VALUES))
    monkeypatch.setitem(sys.modules, "h5py", None)
    refusal(content, "unreadable_file", 'pip install "curvewise[formats]"')
