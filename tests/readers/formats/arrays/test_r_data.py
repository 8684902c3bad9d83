import bz2
import gzip
import lzma
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from curvewise.readers.formats.arrays.r_serialization import unserialize
from curvewise.readers.formats.binary import Binary
from tests.support.files import GRID, IDS, LABELS, LIMIT, VALUES, assert_clean, choices, in_rows, read, refusal
from tests.support.needs import library
from tests.support.recordings import r_frame, r_item, rda

FACTOR = r_item([2, 1] * 4, levels=["corn", "olive"], class_=["factor"])
NAMED = r_item(VALUES, dimnames={"rows": IDS, "columns": [f"{position} nm" for position in GRID]})
TABLE = r_frame({"id": IDS, "label": FACTOR} | dict(zip(map(str, GRID), VALUES.T, strict=True)), 8)


@pytest.mark.filterwarnings("ignore")
def test_every_file_of_r_s_that_rdata_ships():
    """Functions, environments and the like must be got past, and vectors must have the same values."""
    rdata, parsed, compared = library("rdata"), 0, 0
    for path in sorted((Path(rdata.__file__).parent / "tests" / "data").rglob("*.rd[as]")):
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
        if content[(start := 5 * content.startswith(b"RD")) :][:2] not in (b"X\n", b"B\n"):
            continue
        ours = unserialize(Binary(content, "R"), start, LIMIT)
        parsed += 1
        if not start and isinstance(ours.value, np.ndarray) and ours.value.dtype.kind in "fi":
            theirs = rdata.parser.parse_file(path).object.value
            if isinstance(theirs, np.ndarray) and theirs.dtype.kind in "fi":
                np.testing.assert_array_equal(ours.value, np.ma.filled(theirs, -(2**31)), path.name)
                compared += 1
        with pytest.raises(ValueError, match="damaged"):
            unserialize(Binary(content[:-1], "R"), start, LIMIT)
    assert parsed >= 3
    assert compared or parsed == 3


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_a_data_frame_that_rdata_wrote(compression, tmp_path):
    frame = pd.DataFrame(in_rows()[1:], columns=list(map(str, in_rows()[0]))).astype(
        {"id": object, "label": "category"}
    )
    library("rdata").write_rds(tmp_path / "a", frame, compression=compression)
    library("rdata").write_rda(tmp_path / "b", {"oils": frame}, compression=compression)
    for path in tmp_path.iterdir():
        assert_clean(read(path.read_bytes()))


@pytest.mark.parametrize(
    "objects",
    [
        {"oils": TABLE, "note": ["a"]},
        {"oils": r_frame({"class": FACTOR, "NIR": NAMED}, 8)},
        {"X": NAMED, "y": FACTOR},
        {"spectra.raw": VALUES, "wavelength": GRID, "about": r_frame({"id": IDS, "class": FACTOR}, 8)},
        {"oils": {"freq": GRID, "data": VALUES, "id": IDS, "class": FACTOR}},
        {"X": r_item(VALUES.T, dimnames={"rows": list(map(str, GRID)), "columns": IDS}), "y": FACTOR},
    ],
    ids=["data frame", "matrix column", "matrix", "matrix and data frame", "list", "in columns"],
)
def test_the_ways_in_which_r_keeps_spectra(objects):
    assert_clean(read(rda(**objects)))


def test_several_data_frames_need_settling():
    assert choices(rda(train=TABLE, test=TABLE)) == [("sheet", "train"), ("sheet", "test")]


def test_a_data_frame_may_be_the_sheet_of_labels():
    sheet = rda(about=r_frame({"id": IDS[::-1], "label": LABELS[::-1]}, 8))
    assert_clean(read(rda(X=NAMED), labels_file=sheet))


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_compressed_data_that_is_cut_or_unpacks_past_the_limit(compress):
    refusal(compress(rda(X=NAMED))[:-4], "unreadable_file", "damaged")
    refusal(compress(rda(X=np.zeros(200_000))), "too_large", "limit", limit=2**20)


def test_a_sequence_that_stands_for_billions_of_numbers():
    name = struct.pack(">4i", 2, 1, 9, 14) + b"compact_intseq" + struct.pack(">i", 254)
    refusal(rda(X=struct.pack(">i", 238) + name + r_item([4e9, 1, 1]) + struct.pack(">i", 254)), "too_large", "limit")
