"""Chromatograms and recordings by every way in: the API, the page, the terminal and Python."""

import numpy as np
import pytest
from typer.testing import CliRunner

import curvewise
from curvewise.cli import cli
from tests.support import instruments
from tests.support.exports import X, lines, spectrum
from tests.support.recordings import FORMATS, TRACES, andi, chemstation

pytestmark = pytest.mark.filterwarnings("ignore:.*went unread")


def in_classes(name):
    write, labels = FORMATS[name][0], ["ash", "ash", "elm", "elm"]
    return {
        f"woods/{labels[number]}/{path}": content
        for number, values in enumerate(TRACES)
        for path, content in write(f"s{number}", values).items()
    }


def save(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


@pytest.mark.parametrize("name", FORMATS)
def test_a_folder_by_every_way_in(name, client, tmp_path):
    files = in_classes(name)
    dataset = client.post("/v1/datasets", files=[("file", each) for each in files.items()]).json()
    save(files, tmp_path)
    curves = curvewise.read(tmp_path / "woods")
    assert dataset["class_counts"] == {"ash": 2, "elm": 2}
    assert dataset["interpretation"]["channels"] == curves.interpretation["channels"]
    assert curves.interpretation["channels"][0]["unit"] == FORMATS[name][2][1]
    page = client.post("/datasets", files=[("file", each) for each in files.items()], follow_redirects=True)
    assert "Read 4 curves" in page.text
    done = CliRunner().invoke(cli, ["convert", str(tmp_path / "woods"), str(tmp_path / "all.csv")])
    assert done.exit_code == 0, done.output
    assert curvewise.read(tmp_path / "all.csv").labels.tolist() == ["ash", "ash", "elm", "elm"]


@pytest.mark.parametrize("name", ["wfdb", "envi"])
def test_the_path_of_one_file_of_a_pair_brings_the_other(name, tmp_path):
    save(files := FORMATS[name][0]("a", TRACES[0]), tmp_path)
    save(FORMATS[name][0]("b", TRACES[1]), tmp_path)
    assert [curvewise.read(tmp_path / path).interpretation["summary"][:13] for path in files] == ["Read 1 curve,"] * 2


def test_a_damaged_file_is_named_and_nothing_is_stored(client):
    answer = client.post("/v1/datasets", files={"file": ("run 7.cdf", andi(TRACES[0])[:-9])})
    assert (answer.status_code, answer.json()["code"]) == (422, "unreadable_file")
    assert "run 7.cdf" in answer.json()["detail"]
    assert "run 7" not in client.get("/v1/datasets").text


def trained(client, name, files):
    dataset = client.post("/v1/datasets", files=[("file", each) for each in files.items()]).json()
    job = client.post("/v1/jobs", json={"name": name, "dataset": dataset["id"], "family": "lda"}).json()
    assert client.get(f"/v1/jobs/{job['id']}?wait=60").json()["status"] == "succeeded"

    def is_warned(content):
        answer = client.post(f"/v1/models/{name}/predict", files={"file": ("new", content)}).json()
        return "other_units" in [warning["code"] for warning in answer["warnings"]]

    return is_warned


def test_a_model_of_minutes_does_not_silently_take_seconds(client):
    traces = np.random.default_rng(0).integers(0, 99, (8, 30))
    is_warned = trained(client, "minutes", {f"{'ab'[n % 2]}/{n}.ch": chemstation(y) for n, y in enumerate(traces)})
    assert not is_warned(andi(traces[0], "Minutes", 0.1))
    assert is_warned(andi(traces[0], "Seconds", 0.1))
    assert is_warned(chemstation(traces[0], unit="AU"))
    assert "Retention time (min)" in client.get("/v1/models/minutes/report").text


def test_a_model_of_fractions_does_not_silently_take_percentages(client):
    write = instruments.WRITERS["asd"]
    is_warned = trained(client, "fractions", {f"{'ab'[n % 2]}/{n}.asd": write(X, spectrum(n)) for n in range(8)})
    body = lines(X, spectrum(9), by=",")
    assert [is_warned(f"nm,{title}\n{body}") for title in ("Reflect. [1.0]", "Reflect. %", "y")] == [False, True, False]
