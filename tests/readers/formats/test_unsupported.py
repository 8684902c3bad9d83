import bz2
import io
import pickle
import tarfile

import pytest

from tests.support.files import VALUES, as_text, in_rows, read, refusal, sole

COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(1016)


def tar():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return file.getvalue()


KINDS = {
    "HDF5": b"\x89HDF\r\n\x1a\n" + bytes(99),
    "netCDF": b"CDF\5" + bytes(99),
    "Shimadzu": COMPOUND + "DataSetGroup\0".encode("utf-16-le"),
    ".srs": b"Spectral Exte File" + bytes(400),
    "mzXML": b'<?xml version="1.0"?>\n<mzXML xmlns="x">',
    "pickle": pickle.dumps(VALUES),
    "picture": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "7z": b"7z\xbc\xaf\x27\x1c\0\4",
    "bzip2": bz2.compress(as_text(in_rows()).encode()),
    "tar": tar(),
    "Bruker OPUS": bytes(range(256)),
}


@pytest.mark.parametrize("phrase", KINDS)
def test_what_is_not_read_is_named(phrase):
    refusal(KINDS[phrase], "unreadable_file", phrase)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-be"])
@pytest.mark.parametrize("corner", ["FEA1", "AVS81", "ASD", "OK", "ML", "Label", "PEPE", "PAR1", "WDF1"])
def test_a_table_that_starts_like_a_signature_is_a_table(corner, encoding):
    table = [[corner, *in_rows()[0][2:]], *([row[0], *row[2:]] for row in in_rows()[1:])]
    assert (sole(read(as_text(table).encode(encoding), label="none")).values == VALUES).all()
