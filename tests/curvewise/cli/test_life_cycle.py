"""A model's whole life from the command line, which runs in this process to spare the start of one for each command."""

import csv
import json
import sys
from importlib.metadata import version

import numpy as np
import pytest
import typer

import curvewise
from curvewise.cli import main
from curvewise.cli.flags import parse_pairs


@pytest.fixture
def run(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CURVEWISE_URL", server.url)

    def command(line, code=0):
        monkeypatch.setattr(sys, "argv", ["curvewise", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        shown = capsys.readouterr()
        assert ended.value.code == code, shown.err
        return shown

    return command


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_spectrum(path, grid, values):
    np.savetxt(path, np.column_stack([400 + 10 * grid, values]), "%.6f", ",")


def test_the_verdict_leads_and_an_unknown_curve_has_no_class(run, spectra, waves, api, tmp_path):
    grid, curves, _ = waves
    trained = run("train spectra --labels-file sheet.csv --batch when --name verdicts --family lda").out
    assert "On a batch that it has not seen" in trained
    assert [line.split()[0] for line in trained.splitlines() if line.startswith("class_")] == [
        "class_1",
        "class_2",
        "class_10",
    ]

    write_spectrum(tmp_path / "usual.csv", grid, curves[1])
    write_spectrum(tmp_path / "wild.csv", grid, 30 * curves[0])
    shown = run("predict verdicts usual.csv wild.csv --explain --class-prior class_1=1,class_2=2,class_10=1")
    header, _, usual, wild = shown.out.splitlines()
    assert header.split()[:3] == ["curve", "verdict", "class"]
    assert usual.split()[1:3] == ["accepted", "class_2"]
    assert wild.split()[1] == "unknown"
    assert wild[header.index("class") : header.index("outlier p")].isspace()
    assert " to " in wild[header.index("because of") :]
    assert "1 accepted, 1 unknown" in shown.err

    run("predict verdicts spectra --sets per_class --level 0.9 -o out.csv")
    assert (tmp_path / "out.csv").read_bytes() == api.predict_csv("verdicts", spectra[0], sets="per_class", level=0.9)
    assert list(rows_of(tmp_path / "out.csv")[0])[-3:] == ["prediction_set", "outlier_p", "verdict"]
    assert "sample " in run("predict verdicts spectra --labels-file sheet.csv --group class --label none").out


def test_review_correct_test_and_release(run, spectra, waves, api, tmp_path):
    grid, curves, _ = waves
    folder, sheet = spectra
    right = sheet.read_text(encoding="utf-8")
    sheet.write_text(right.replace("\ns2.csv,class_2,", "\ns2.csv,class_10,"), encoding="utf-8")
    write_spectrum(folder / "s4.csv", grid, curves[3] + 40 * (grid == grid[12]))
    run("train spectra --labels-file sheet.csv --name life --family lda")
    suspects = [line.split()[0] for line in run("review life -o review.csv").out.splitlines()[2:4]]
    wrecked, mislabelled = suspects
    assert [name.removesuffix(".csv").rpartition("/")[2] for name in suspects] == ["s4", "s2"]
    assert len(rows_of(tmp_path / "review.csv")) == 60

    (tmp_path / "new.csv").write_text(f"id,label,{','.join(map(str, 400 + 10 * grid))}\nnew,class_1,{'0.1,' * 24}0")
    changes = f"--exclude {wrecked} --relabel {mislabelled}=class_2 --rename class_10=twice --add new.csv"
    assert "curvewise pin life 2" in run(f"retrain life {changes} --no-serve").out
    assert (api.model("life")["version"], api.model("life", 2)["class_counts"]) == (1, [20, 20, 20])
    assert "s99" in run("retrain life --exclude s99", code=1).err

    sheet.write_text(right.replace("class_10", "twice"), encoding="utf-8")
    kept = run("evaluate life spectra --labels-file sheet.csv --version 2 --keep")
    assert ("Failed: 0 of 1 right" in kept.out, "trained on 59 of these 60" in kept.err) == (True, True)
    run("evaluate life spectra --labels-file sheet.csv --version 2 -o scores.csv")
    (scores,) = rows_of(tmp_path / "scores.csv")
    assert float(scores["error_lower"]) <= float(scores["error"]) < float(scores["error_upper"])
    assert "None yet" in run("evaluations life").out
    run("pin life 2")
    listed = " ".join(run("evaluations life").out.splitlines()[2].split())
    assert (listed[:12], listed.split()[-1]) == ("2 spectra 1 ", "failed")
    assert [line.split()[:2] for line in run("versions life").out.splitlines()[2:]] == [["2", "pinned"], ["1", "lda"]]

    run("export life")
    assert curvewise.load("life-2.curvewise").classes_.tolist() == ["class_1", "class_2", "twice"]
    assert json.loads(run("import life life-2.curvewise --json").out)["version"] == 3
    assert "Version 3 of life serves" in run("pin life --lift").out
    run("pin life", code=2)
    run("delete life --version 3")
    assert [each["version"] for each in api.versions("life")] == [2, 1]
    run("delete life")
    run("models life", code=1)


def test_one_class_from_unlabelled_files(run, spectra, waves, tmp_path):
    once = " ".join(f"spectra/s{number}.csv" for number in range(2, 61, 3))
    assert "--family one_class" in run(f"train {once} --labels-file sheet.csv --name authentic", code=1).err
    assert "no_labels" not in run(f"train {once} --name authentic --family one_class").err
    write_spectrum(tmp_path / "fake.csv", waves[0], 3 * waves[1][2])
    shown = run("predict authentic fake.csv --level 0.9").out
    assert "unknown" in shown
    assert "probability" not in shown


def test_coefficients_and_draws(run, waves, api, tmp_path):
    grid, curves, labels = waves
    api.train("inside", curves, labels, grid=grid, family="logistic", basis={"sizes": [5]}, sampler={"chains": 2})
    run("coefficients inside --level 0.5")
    function = api.coefficients("inside", level=0.5)[-1]
    assert [float(row["upper"]) for row in rows_of(tmp_path / "inside-coefficients.csv")[-25:]] == function["upper"]
    run("draws inside")
    with np.load(tmp_path / "inside-draws.npz") as saved:
        assert (len(saved["theta"]), *saved["theta"].shape[2:]) == (2, 3, 5)


def test_convert_needs_no_server_and_overwrites_no_curves(run, spectra, monkeypatch, tmp_path):
    monkeypatch.setenv("CURVEWISE_URL", "no address")
    assert "Read 60 curves" in run("convert spectra all.csv --labels-file sheet.csv").err
    converted, original = curvewise.read("all.csv"), curvewise.read("spectra", labels_file="sheet.csv")
    np.testing.assert_array_equal(converted, original)
    np.testing.assert_array_equal(converted.labels, original.labels)

    before = (tmp_path / "spectra/s3.csv").read_bytes()
    for forgotten in ("spectra/s1.csv spectra/s2.csv", "spectra", "spectra/s3.csv"):
        run(f"convert {forgotten} spectra/s3.csv", code=2)
    assert (tmp_path / "spectra/s3.csv").read_bytes() == before
    (tmp_path / "junk.bin").write_bytes(bytes(range(256)))
    assert "unreadable_file" in run("convert junk.bin junk.csv", code=1).err
    assert not (tmp_path / "junk.csv").exists()


def test_version(run):
    assert run("--version").out == f"curvewise {version('curvewise')}\n"


def test_pairs():
    assert parse_pairs(["1=a, 2=b", "Oil, old=olive", "x=1=c"], "", "") == {
        "1": "a",
        "2": "b",
        "Oil, old": "olive",
        "x=1": "c",
    }
    with pytest.raises(typer.BadParameter):
        parse_pairs(["17"], "--relabel", "17=olive")


def test_an_instrument_is_added_from_a_folder_of_its_own_files(run, spectra, waves, api, tmp_path):
    grid, curves, _ = waves
    run("train spectra --labels-file sheet.csv --name carried --family lda")
    assert "--add FILE --batch" in run("standards carried --count 6 -o standards.csv").err
    (tmp_path / "again").mkdir()
    for sample in (chosen := rows_of(tmp_path / "standards.csv")):
        name = sample["id"]
        write_spectrum(tmp_path / "again" / f"{name.upper()}.txt", grid, curves[int(name[1:]) - 1] + 0.5)
    assert chosen == api.standards("carried", count=6)
    shown = run("retrain carried --add again --batch B --exclude s60 --relabel s59=class_2")
    assert "6 curves were added as the batch B, and 6 of them were paired" in shown.err
    assert "Within the batch B (6 curves, 6 paired)" in shown.out

    run("predict carried again --batch B --keep")
    api.predict("carried", tmp_path / "again", batches=["original", "B"] * 3, keep=True)
    assert sorted(result["batch"] for result in api.results("carried")) == ["B"] * 9 + ["original"] * 3
    third = api.retrain("carried", add=curves[:3] - 0.5, grid=400 + 10 * grid, groups=["s1", "s2", "s3"], batch=3)
    assert [(each["batch"], each["n_paired"]) for each in third["batches"]][1:] == [("B", 6), (3, 3)]


def test_results_are_kept_referenced_and_trained_on(run, spectra, waves, tmp_path):
    grid, curves, _ = waves
    run("train spectra --labels-file sheet.csv --name followed --family lda")
    (tmp_path / "new.csv").write_text(f"id,{','.join(map(str, 400 + 10 * grid))}\n=N5,{','.join(map(str, curves[1]))}")
    assert "/models/followed/runs/" in run("predict followed new.csv --keep -o kept.csv").err
    assert [(row["id"], row["model"], row["version"]) for row in rows_of(tmp_path / "kept.csv")] == [
        ("'=N5", "followed", "1")
    ]

    run("results followed -o results.csv")
    (tmp_path / "gc.csv").write_text(
        (tmp_path / "results.csv").read_text().replace(",,,followed", ",class_1,,followed")
    )
    assert "changed: 1" in run("references followed gc.csv").out
    assert run("results followed --id =N5").out.splitlines()[2].split()[4] == "class_1"
    assert "not a date" in run("results followed --since soon", code=1).err
    assert run("monitoring followed").out.splitlines()[2].split()[6] == "1"

    assert "61 curves" in run("retrain followed --references --no-serve").out
    told = " ".join(run("retrain followed --no-serve").err.split())
    assert ("Retraining from version 1" in told, "version 2 is newer" in told) == (True, True)
    assert "referenced" in run("events followed").out
