"""Damaged files are read or refused, never anything else. CURVEWISE_TEST_FUZZ_ROUNDS makes the run longer."""

import os
import random
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest

from curvewise._file_options import FileOptions
from curvewise.engine import InputError
from curvewise.readers.context import Context
from curvewise.readers.formats.catalogue import read_single
from tests.support import exports
from tests.support import instruments as write
from tests.support import recordings as record
from tests.support.arrays import cells, mat, npy, npz, parquet
from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    LIMIT,
    VALUES,
    as_text,
    as_zip,
    in_columns,
    in_long_form,
    in_rows,
    read,
)
from tests.support.instruments import SPECTRA, WAVENUMBERS, WRITERS
from tests.support.recordings import TRACES

ROUNDS = int(os.environ.get("CURVEWISE_TEST_FUZZ_ROUNDS", "100"))
VARIABLES = {"X": VALUES[:, :4], "y": LABELS, "t": GRID[:4]}
JCAMP = "##TITLE=a\n##FIRSTX=1\n##LASTX=9\n##NPOINTS=9\n##YFACTOR=0.5\n##XYDATA=(X++(Y..Y))\n{}\n##END=\n"
INSTRUMENTS = {name: writer(WAVENUMBERS, SPECTRA[0]) for name, writer in WRITERS.items()} | {
    "opus series": write.opus_of(write.opus_block(write.ABSORBANCE | write.SERIES, WAVENUMBERS, SPECTRA[:2])),
    "spc multifile": write.spc(WAVENUMBERS, SPECTRA[:2], 3, 0x81, log=b"a=1\r\n"),
    "spc xyxy": write.spc([[15, 43, 57], [29, 43]], [np.ones(3), np.ones(2)], flags=0xC0),
    "spc old": write.old_spc(WAVENUMBERS, SPECTRA[:2]),
    "spg": write.spa(WAVENUMBERS, SPECTRA[:2], titles="ab"),
    "wdf map": write.wdf(WAVENUMBERS, SPECTRA[:2], planned=3),
}
READS = dict.fromkeys(("600", "GFP"), dict.fromkeys(exports.WELLS, exports.spectrum(0, 12).round(1)))
OTHERS = {
    "stacked reads": exports.gen5(READS).encode(),
    "reads in rows": exports.tecan(READS).encode(),
    "pictures of a plate": exports.softmax_plates(READS).encode(),
    "stacked lists": exports.truematch([exports.spectrum(0)] * 2).encode(),
    "side columns": exports.avantes(exports.spectrum(0)).encode(),
    "map": "".join(exports.lines(n, 0, exports.X, exports.spectrum(n)) for n in (1, 2)).encode(),
    "peak lists": b"Name: a\nNum Peaks: 2\n15 200; 29 4.5e2;\n\nBEGIN IONS\nTITLE=b\n43.1 9\nEND IONS\n",
    "matlab": mat(VARIABLES),
    "matlab 4": mat(VARIABLES, format="4"),
    "matlab packed": mat(VARIABLES, do_compression=True),
    "matlab nested": mat({"s": VARIABLES | {"id": cells(IDS), "c": cells([[1, "a"], [2, "b"]])}}),
    "matlab dataset": mat(
        {"d": {"data": VALUES[:2, :3]} | dict.fromkeys(("label", "axisscale", "class"), cells([[1, 2]] * 2))}
    ),
    "npy": npy(VALUES[:3, :4]),
    "npy records": npy(np.array([("a", [1, 2, 3])] * 2, [("label", "U2"), ("x", "f4", 3)])),
    "npz": npz(VARIABLES),
    "parquet": parquet([row[:5] for row in in_rows()], compression="uncompressed"),
    "jcamp": JCAMP.format("1 1 2,3 4E1 5\n6+6-7 ? 9").encode(),
    "jcamp folded": JCAMP.format("1A0JU%\n5A3kT\n7IbT").encode(),
    "jcamp pages": b"##TITLE=a\n##NTUPLES=a\n##SYMBOL=X,Y\n##DATA TABLE=(XY..XY),PEAKS\n1,2;3,4\n##END=\n",
    "ts": b"@classLabel true a b\n@data\n1,2,3:4,?,6:a\n7,8,9:1,2,3:b\n",
    "ts timed": b"@timeStamps true\n@classLabel true a b\n@data\n(0,1),(2.5,3):a\n(1,4),(2,5):b\n",
    "arff": b"@attribute t1 real\n@attribute t2 real\n@attribute c {a,'b c'}\n@data\n1,2,a %c\n{1 4,2 'b c'}",
    "arff nested": b"@attribute b relational\n@attribute t real\n@end b\n@attribute c {a}\n@data\n'1\\n2',a",
    "rows": as_text(in_rows()).encode(),
    "columns": as_text(in_columns(), ";", ",").encode(),
    "long": as_text(in_long_form()[:30]).encode(),
}
WORDS = [bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\0\0\x80\x7f", b"\1\0\x80\x7f", b"\1\0\0\0"]
TEXTS = [b"\n", b",", b"'", b"%", b"{", b":", b"##", b"=", b"-", b"1e999", b"999999999999", b"s99999", b"nan", b"("]


def damage(content, rng):
    damaged = bytearray(content)
    # Most of a header is padding, so its other bytes are chosen more often.
    telling = [place for place, byte in enumerate(content) if byte]
    for _ in range(rng.choice([1, 1, 2, 5])):
        place = rng.choice(telling) if rng.random() < 0.7 else rng.randrange(len(content))
        match rng.randrange(7):
            case 0:
                del damaged[max(place, 1) :]
            case 1:
                del damaged[place : place + rng.choice([1, 4, 16])]
            case 2:
                damaged[place:place] = rng.choice(TEXTS)
            case 3 | 4:
                damaged[place & ~3 : (place & ~3) + 4] = rng.choice(WORDS)
            case _:
                damaged[place : place + 1] = bytes([rng.choice([rng.randrange(256), content[place] ^ 1])])
    return bytes(damaged)


@pytest.mark.parametrize("name", INSTRUMENTS | OTHERS)
def test_damage_never_crashes(name):
    content, rng = (INSTRUMENTS | OTHERS)[name], random.Random(name)
    read(content)
    # Each Parquet file starts a process.
    for _ in range(ROUNDS // 20 if name == "parquet" else ROUNDS):
        damaged = damage(content, rng)
        try:
            with warnings.catch_warnings(action="error"):
                read(damaged)
        except InputError:
            pass
        except Exception as error:
            error.add_note(repr(damaged))
            raise


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_damaged_spectrum_is_called_unreadable_and_takes_little_memory(name):
    rng = random.Random(name)
    tracemalloc.start()
    try:
        for _ in range(ROUNDS):
            context = Context(FileOptions(), LIMIT)
            try:
                read_single(damage(INSTRUMENTS[name], rng), context)
            except InputError as error:
                code, detail = error.code, error.detail
                assert code == "unreadable_file" or context.findings.format == "text", detail
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def r_objects():
    frame = record.r_frame({"class": record.r_item([1, 2], levels=["a", "b"]), "NIR": TRACES[:2, :6]}, 2)
    named = record.r_item(TRACES[:2, :3], dimnames={"rows": ["a", "b"], "columns": ["900", "910", "920"]})
    return {"r matrix": record.rda(d=frame), "r names": record.rda(X=named, about=record.r_frame({"n": [3, 4]}, 2))}


# For each, its files, and whether they are the members of one zip. Damage to a zip seldom gets past its checksum.
RECORDINGS = (
    {name: (write("a", TRACES[0]), False) for name, (write, _, _) in record.FORMATS.items()}
    | {f"ch {version}": ({"a.ch": record.chemstation(TRACES[0], version)}, False) for version in (30, 81, 179, 181)}
    | {name: ({"a.rda": content}, False) for name, content in r_objects().items()}
    | {
        "andi in records": ({"a.cdf": record.andi(TRACES[0], times=record.MINUTES, in_records=True)}, False),
        "brml members": (record.brml_members(TRACES[0, :30]), True),
        "rasx members": (record.rasx_members(TRACES[0]), True),
        "raw 3": ({"a.raw": record.bruker_raw(TRACES[0], 3)}, False),
        "rdml bare": ({"a.xml": record.rdml({"a": TRACES[0, :4], "b": TRACES[1, :4]}, {"a": TRACES[2, :4]})}, False),
        "mzml run": (
            {"a.mzML": record.mzml(TRACES[0], form=1000127, traces={"TIC": TRACES[1]}, is_packed=False)},
            False,
        ),
        "jws flat": ({"a.jws": record.flat_jws(TRACES[0])}, False),
        "jws listed": ({"a.jws": record.jws(*TRACES[:2], listed=record.MINUTES)}, False),
        "bdf": ({"a.bdf": b"\xffBIOSEMI" + record.edf(TRACES[0])[8:] + bytes(57)}, False),
        "wfdb packed": ({"a.hea": b"a 2 9 8\na.dat 212x2:1+3 5(1)/mV\na.dat 212\n", "a.dat": bytes(range(99))}, False),
    }
)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_damaged_recording_never_crashes_and_takes_little_memory(name):
    (files, is_zipped), rng = RECORDINGS[name], random.Random(name)
    paths = [path for path, content in files.items() if any(content)]
    tracemalloc.start()
    try:
        for _ in range(ROUNDS // 2):
            path = rng.choice(paths)
            damaged = files | {path: damage(files[path], rng)}
            try:
                with suppress(InputError), warnings.catch_warnings(action="error"):
                    read(as_zip(damaged) if is_zipped else damaged)
            except Exception as error:
                error.add_note(f"{path}: {damaged[path]!r}")
                raise
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
