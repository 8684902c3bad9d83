"""Many files as one set of curves."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest

from curvewise.readers import digest, name_of
from curvewise.readers.context import Expectation
from curvewise.readers.records import split
from tests.support.exports import X, lines, spectrum
from tests.support.files import as_file, as_text, as_zip, choices, codes, in_rows, read, refusal, sole
from tests.support.instruments import WRITERS

GRID = 4000.0 - 2 * np.arange(24)


def text(seed):
    return lines(X, spectrum(seed), by=",")


def jcamp(seed, **headers):
    fields = {"YUNITS": "ABSORBANCE", "FIRSTX": 1, "LASTX": 3, "NPOINTS": 3} | headers
    top = "".join(f"##{name}={value}\n" for name, value in fields.items())
    return f"##TITLE=oil\n{top}##XYDATA=(X++(Y..Y))\n1 {seed} 5 6\n##END=\n"


def seeds(reading):
    return [next(n for n in range(20) if np.allclose(own, spectrum(n))) for own in sole(reading).values]


@pytest.mark.parametrize("pack", [as_zip, dict], ids=["zip", "list"])
def test_folders_name_the_classes(pack):
    files = {
        "oils/olive/10.jdx": jcamp(3),
        "oils/olive/9.DX": jcamp(2),
        "oils/maïs/1.jdx": jcamp(1),
        "oils/README.txt": "Three spectra, 2024",
        "oils/olive/.DS_Store": b"\0\0",
        "__MACOSX/oils/olive/._9.DX": b"\0\5",
    }
    reading = read(pack(files))
    assert (reading.curves.ids, reading.curves.labels) == (["1", "9", "10"], ["maïs", "olive", "olive"])
    assert sole(reading).values[:, 0].tolist() == [1, 2, 3]
    assert codes(reading) == ["skipped_files"]


def test_folders_for_the_split():
    paths = [f"{split}\\{oil}\\a.csv" for split in ("test", "train") for oil in ("corn", "olive")]
    reading = read(as_zip({path: text(n) for n, path in enumerate(paths)}), where=["split=train"])
    assert (reading.curves.ids, reading.curves.labels) == (["train/corn/a", "train/olive/a"], ["corn", "olive"])
    assert seeds(reading) == [2, 3]


def test_two_levels_of_folders_need_settling():
    files = {f"{site}/{oil}/{n}.jdx": jcamp(n) for site in "ab" for oil in ("corn", "olive") for n in (1, 2)}
    assert choices(files) == [("label", "folder 1"), ("label", "folder 2")]
    curves = read(files, label="folder 2", batch="folder 1").curves
    assert (curves.labels, curves.batches) == (["corn", "corn", "olive", "olive"] * 2, list("aaaabbbb"))


def test_one_folder_is_a_class_only_if_the_model_knows_it():
    files = {"olive/a.jdx": jcamp(1), "olive/b.jdx": jcamp(2)}
    assert read(files).curves.labels is None
    assert read(files, expected=Expectation({"": np.arange(3.0)}, {}, ("corn", "olive"))).curves.labels == ["olive"] * 2


def test_spectra_on_different_grids_keep_their_own():
    reading = read({"a/1.csv": text(1), "b/2.csv": lines(X[:9], spectrum(2, 9), by=",")})
    assert sole(reading).offsets.tolist() == [0, 24, 33]


@pytest.mark.parametrize(
    ("other", "code", "phrase"),
    [
        ({"b/2.jdx": jcamp(1, YUNITS="TRANSMITTANCE")}, "unreadable_file", "'Absorbance', 'Transmittance'"),
        ({"b/2.jdx": jcamp(1, NPOINTS=9)}, "unreadable_file", "In 'b/2.jdx'"),
        ({"b/2.jdx": jcamp(2), "3.jdx": jcamp(3)}, "invalid_labels", "'3.jdx'"),
    ],
)
def test_a_file_that_does_not_belong_is_named(other, code, phrase):
    refusal(as_zip({"a/1.jdx": jcamp(1)} | other), code, phrase)


@pytest.mark.parametrize("damage", [b"", b"\0\1\2" * 50, b"Nothing was measured"])
@pytest.mark.parametrize("ending", [".csv", ".sed", ".0"])
def test_a_damaged_file_among_its_kind_is_refused_not_skipped(ending, damage):
    good = WRITERS["opus"](GRID, spectrum(1)) if ending == ".0" else text(1)
    files = {f"{kind}/{n}{ending}": good for kind in "ab" for n in range(3)}
    refusal(files | {f"b/bad{ending}": damage}, "unreadable_file", "b/bad")


def test_several_labelled_tables_are_mixed_only_if_asked():
    files = {"train.csv": in_rows(), "test.csv": in_rows()[:5]}
    assert choices(files) == [("where", "filename=test.csv"), ("where", "filename=train.csv")]
    assert read(files, where=["filename=test.csv"]).curves.labels == ["olive", "corn"] * 2
    assert len(read(files, label="label").curves) == 12


@pytest.mark.parametrize("name", ["{}.sed", "{}.TRM.ttt", "{}", "{}.csv.gz", "{}.001"])
def test_a_file_is_read_whatever_its_ending(name):
    pack = (lambda own: gzip.compress(own.encode())) if name.endswith("gz") else str
    files = {f"{'ab'[n // 2]}/{name.format(n)}": pack(text(n)) for n in range(4)}
    others = {"a/photo.jpg": b"\xff\xd8\xff\xe0" + bytes(50), "a/run.log": "Lamp on at 10:00, 1 of 2\nLamp off\n"}
    assert seeds(reading := read(as_zip(files | others))) == [0, 1, 2, 3]
    assert "'a/photo.jpg', 'a/run.log'" in reading.warnings[0].detail


def test_an_export_beside_its_spectrum_is_not_a_second_curve():
    files = {}
    for n, name in enumerate(["a/s1", "a/s2", "b/s3"]):
        files[f"{name}.0"] = WRITERS["opus"](GRID, spectrum(n))
        files[name + [".0.dpt", ".csv", ".txt"][n]] = lines(GRID, spectrum(n)) if n < 2 else "Operator: AB\n"
    assert seeds(read(files)) == [0, 1, 2]


def test_numbered_repeats_are_replicates():
    files = {f"{'ab'[n % 2]}/s{n}.{k}": WRITERS["opus"](GRID, spectrum(n)) for n in range(6) for k in range(2)}
    curves = read(files).curves
    assert (curves.ids[:2], len(set(curves.groups))) == (["s0.0", "s0.1"], 6)


def test_a_zip_for_each_class():
    files = {"ash.zip": as_zip({"1.csv": text(0), "2.csv": text(1)}), "elm.zip": as_zip({"3.csv": text(2)})}
    for content in (files, as_zip(files)):
        assert read(content).curves.labels == ["ash", "ash", "elm"]


def test_a_curve_set_in_json_reads_inside_a_zip():
    assert read(as_zip({"set.json": json.dumps({"curves": [[1, 2]], "labels": [True]})})).curves.labels == [True]


def test_names_in_a_code_page():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("AAAA/1.csv", text(1))
        archive.writestr("BBB/2.csv", text(2))
    content = file.getvalue().replace(b"AAAA/", "липа/".encode("cp866")).replace(b"BBB/", "дуб/".encode("cp866"))
    assert codes(read(content)) == ["encoding_guessed"]
    assert read(content, encoding="cp866").curves.labels == ["дуб", "липа"]


@pytest.mark.parametrize(
    "name", ["{kind}_{n}", "{kind}{n:03}", "{kind} ({n})", "{kind}_{n}_1", "s{n}_{kind}", "{kind}-x{n}a"]
)
def test_classes_in_file_names(name):
    files = {name.format(kind=kind, n=n) + ".csv": text(n) for n, kind in enumerate(["ash"] * 3 + ["elm"] * 3)}
    assert (reading := read(files)).curves.labels == ["ash"] * 3 + ["elm"] * 3
    assert codes(reading) == ["labels_from_names"]
    assert read(files, label="none").curves.labels is None


@pytest.mark.parametrize("line", ["##$KIND={}\n", "Kind: {}\n", "Kind,{}\n", "# kind = {}\n"])
def test_classes_in_a_header_field(line):
    files = {f"{n}.txt": line.format(kind) + "Operator: AB\n" + text(n) for n, kind in enumerate("pqpq")}
    assert read(files, label="kind").curves.labels == list("pqpq")
    assert read(files["1.txt"], label="kind").curves.labels == ["q"]
    assert seeds(read(files, where=["kind=q"])) == [1, 3]
    named = {
        name: own.replace("KIND", "CLASS").replace("ind", "lass").replace("Klass", "Class").replace("klass", "class")
        for name, own in files.items()
    }
    assert read(named).curves.labels == list("pqpq")


def test_ignore_reaches_each_file():
    files = {f"{kind}/1.csv": "t,blank,A,B\n" + lines(X, *map(spectrum, range(3)), by=",") for kind in "ab"}
    assert seeds(read(files, ignore=["blank"])) == [1, 2, 1, 2]
    refusal(files, "invalid_request", "'blnk'", ignore=["blnk"])


def test_positions_in_a_file_of_their_own():
    files = {"X.csv": [spectrum(n).tolist() for n in range(4)], "wavelengths.csv": lines(X), "y.csv": "0\n1\n0\n1\n"}
    reading = read(files)
    assert (seeds(reading), reading.curves.labels, sole(reading).grid.tolist()) == (
        [0, 1, 2, 3],
        [0, 1] * 2,
        X.tolist(),
    )


def test_what_expands_past_the_limit():
    refusal(as_zip({"a/1.csv": b" " * 2**21}), "too_large", "1,048,576", limit=2**20)
    refusal(gzip.compress(b" " * 2**21), "too_large", "1,048,576", limit=2**20)
    refusal(as_zip({f"{n}.gz": gzip.compress(b" " * 2**19) for n in range(9)}), "too_large", "limit", limit=2**20)
    refusal({f"{n}.zip": as_zip({"a.csv": b" " * 2**19}) for n in range(9)}, "too_large", "limit", limit=2**20)
    long = jcamp(1, NPOINTS=50_000).replace("1 1 5 6", "1AW0000")
    refusal(as_zip({f"a/{n}.jdx": long for n in range(9)}), "too_large", "limit", limit=2**20)


def test_what_a_set_of_files_is_called():
    files = [as_file("oils/a.csv", as_text([[1]])), as_file("oils\\b.csv", "2")]
    assert (name_of(files), name_of(files[:1])) == ("oils", "a.csv")
    assert digest(files) == digest(files[::-1]) != digest(files[:1])


@pytest.mark.parametrize(
    "other",
    [
        "nm\tAbs\n" + lines(X[::-1] + 1, spectrum(1)),
        "nm\tAbs\n" + lines(X, spectrum(1), decimal=","),
        "nm\tAbs\n" + lines(X, spectrum(1)).replace(str(spectrum(1)[5]), "NA"),
        "nm\tAbs\n" + lines(X, spectrum(1)) * 2,
        "nm\tAbs\n" + lines(X, spectrum(1), spectrum(2)).replace("\n", "\r\n"),
        "nm\tAbs\n" + lines(range(24), ["1,234"] * 23 + ["2.5"]),
    ],
)
def test_a_file_reads_the_same_after_one_like_it(other):
    first = "nm\tAbs\n" + lines(X, spectrum(0))
    other = other.replace("Abs", "Abs\tAbs") if "\r" in other else other
    together, alone = (split(sole(read(content))) for content in ({"1.txt": first, "2.txt": other}, other))
    np.testing.assert_equal(together[1:], alone)


def test_a_note_beside_ts_files_and_comments_above_a_map():
    series = "@problemName a\n@classLabel true a b\n@data\n1,2,3,4:a\n2,3,1,5:b\n"
    reading = read(as_zip({"a_TRAIN.ts": series, "a.txt": "The 2 classes were recorded in 2019, at 50 Hz.\n"}))
    assert (reading.curves.labels, codes(reading)) == (["a", "b"], ["skipped_files"])
    top = "#Acq. time (s)=\t2\n#Range=\t400...1300\n#Windows=\t1\n#Date=\t01.03.2024 10:00\n#Remark=\t\n"
    table = as_text([["", "", *X], *([n // 2, n % 2, *spectrum(n)] for n in range(4))], "\t")
    np.testing.assert_array_equal(sole(read(top + table)).values, sole(read(table)).values)
