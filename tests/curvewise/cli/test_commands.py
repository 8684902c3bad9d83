import csv
import json
import socket
import subprocess
import sys

import pytest
import typer

from curvewise.app.pages.example import example_csv
from curvewise.cli import cli
from curvewise.cli.flags import merge_settings, parse_steps
from curvewise.cli.terminal import Listing
from tests.support.servers import environment


@pytest.fixture
def run(server, tmp_path):
    """`python -m curvewise`, in a folder whose own modules would break the server if they were imported."""
    for name in ("app", "engine", "migrations"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user\\'s own module was imported')")

    def command(*arguments, code=0, **settings):
        done = subprocess.run(
            [sys.executable, "-m", "curvewise", *arguments],
            cwd=tmp_path,
            env=environment(**{"url": server.url} | settings) | {"PYTHONIOENCODING": "utf-8"},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return command


def test_train_predict_and_evaluate(run, tmp_path):
    label = "[bold]x\x1b[2J:smile:"
    (tmp_path / "oils.csv").write_bytes(example_csv("training.csv").replace(b"olive", label.encode()))
    trained = run("train", "oils.csv", "--name", "cli", "--family", "lda", "--preprocess", "crop:1000:", "--json")
    assert json.loads(trained.stdout)["settings"]["preprocess"] == [{"kind": "crop", "start": 1000, "stop": None}]
    assert "Read 90 curves" in trained.stderr

    table = run("predict", "cli", "oils.csv").stdout
    assert len(table.splitlines()) == 2 + 90
    assert r"[bold]x\x1b[2J:smile:" in table
    assert "\x1b" not in table

    answer = json.loads(run("predict", "cli", "oils.csv", "--where", "label=sunflower", "-o", "p.csv", "--json").stdout)
    with (tmp_path / "p.csv").open(encoding="utf-8") as file:
        written = [float(row["p_sunflower"]) for row in csv.DictReader(file)]
    assert written == [each["probabilities"]["sunflower"] for each in answer["predictions"]]
    assert "On 90 curves: error" in run("evaluate", "cli", "oils.csv").stdout
    assert ["cli", "1", "lda", "3", "90"] in [line.split()[:5] for line in run("models").stdout.splitlines()]


def test_exit_codes(run, start_server, tmp_path):
    (tmp_path / "oils.csv").write_bytes(example_csv("training.csv"))
    assert "--classes" in run("train", "oils.csv", "--name", "n", "--family", "ordered_probit", code=1).stderr
    run("train", "absent.csv", "--name", "n", code=2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "No server answers" in run("jobs", url=f"127.0.0.1:{unused.getsockname()[1]}", code=3).stderr

    url = start_server(worker=False, api_keys="secret").url
    assert "--key" in run("jobs", url=url, code=5).stderr
    job = json.loads(run("train", "oils.csv", "--name", "n", "--no-wait", "--json", url=url, api_key="secret").stdout)
    assert "cancelled" in run("jobs", "--cancel", job["id"], "--url", url, "--key", "secret").stdout


def test_the_service_starts_beside_the_users_own_modules(run):
    assert "up to date" in run("migrate").stdout


def test_demo(run, tmp_path):
    output = run("demo", database_url=f"sqlite:///{tmp_path / 'mine.db'}").stdout
    assert float(output.partition("On 42 curves: error ")[2].partition("%")[0]) < 15
    unseen_oil = output.partition("Held-out")[0].partition("N5")[2].partition("N6")[0]
    assert "unknown" in unseen_oil
    assert list(tmp_path.glob("*.db")) == []


def test_help_loads_no_numerics():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "curvewise", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "numba", "fastapi", "curvewise.app", "curvewise.engine"})


def test_each_released_option_of_a_file_is_still_a_flag():
    released = "layout label labels-file id group batch covariates ignore sheet where missing position value channel"
    expected = {f"--{name}" for name in f"{released} header separator decimal encoding".split()}
    for name in ("train", "predict", "evaluate", "retrain", "convert"):
        assert expected <= {flag.opts[0] for flag in typer.main.get_command(cli).commands[name].params}


def test_steps():
    assert parse_steps(["crop:-1:2.5, snv", "derivative:2"]) == [
        {"kind": "crop", "start": -1, "stop": 2.5},
        {"kind": "snv"},
        {"kind": "derivative", "order": 2},
    ]
    for wrong in ("snv:1", "derivative:two", "crop:1:2:3"):
        with pytest.raises(typer.BadParameter):
            parse_steps([wrong])


def test_flags_override_settings_field_by_field():
    flags = {"family": None, "sampler": {"seed": 0, "draws": None}, "basis": {"kind": None}}
    merged = merge_settings('{"family": "qda", "sampler": {"seed": 5, "draws": 9}}', flags)
    assert merged == {"family": "qda", "sampler": {"seed": 0, "draws": 9}}


def test_a_listing_saves_no_formula(tmp_path):
    Listing(["name", "n"], [["=1+1", -1]]).save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines() == ["name,n", "'=1+1,-1"]


def test_the_output_is_neither_the_input_nor_a_workbook(run, tmp_path):
    (tmp_path / "new.csv").write_bytes(content := example_csv("training.csv"))
    assert "overwrite" in run("predict", "any", "new.csv", "-o", "./new.csv", code=2).stderr
    assert "out.csv" in run("evaluate", "any", "new.csv", "-o", "out.xlsx", code=2).stderr
    assert (tmp_path / "new.csv").read_bytes() == content


def test_spare_columns_give_way_only_to_a_narrow_terminal(monkeypatch, capsys):
    listing = Listing(["curve", "first", "second"], [["a" * 10, "b" * 10, "c" * 10]])
    monkeypatch.setenv("COLUMNS", "25")
    monkeypatch.setenv("TERM", "xterm")
    for is_terminal, expected in (("0", "abc"), ("1", "ac")):
        monkeypatch.setenv("TTY_COMPATIBLE", is_terminal)
        listing.show(spare=["first", "second"])
        assert capsys.readouterr().out.splitlines()[-1].split() == [letter * 10 for letter in expected]
