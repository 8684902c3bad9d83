"""A lab that has the number behind its classes, by each way in: files, JSON, the pages, Python and the terminal."""

import csv
import io
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import curvewise
from curvewise.cli import cli
from tests.support.measured import GRID, spectra
from tests.support.pages import prose

CURVES, VALUES = spectra(40)
NEW, NEW_VALUES = spectra(20, 1)
QUICK = {"members": ["lda", "ordered_probit"]}


def table(curves, values, prefix="s", **columns):
    """As a German Excel saves it."""
    columns = {"Sample": [f"{prefix}{row + 1}" for row in range(len(curves))], "Fat (%)": values} | columns
    rows = [[*columns, *GRID], *([*own, *curve] for *own, curve in zip(*columns.values(), curves, strict=True))]
    return "\r\n".join(";".join(map(str, row)) for row in rows).replace(".", ",").encode()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, mistyped = tmp_path_factory.mktemp("measured"), VALUES + 8 * (np.arange(40) == 6)
    (folder / "meat.csv").write_bytes(table(CURVES, mistyped))
    (folder / "new.csv").write_bytes(table(NEW, NEW_VALUES, "n"))
    return folder / "meat.csv", folder / "new.csv"


@pytest.fixture(scope="module")
def api(server, files):
    with curvewise.Client(server.url) as client:
        client.train("fat", files[0], measured="fat", cuts=[16, 24], classes=["lean", "mid", "fat"], **QUICK)
        yield client


def test_a_file_gives_estimates_and_their_scores_wherever_answers_go(api, client, files):
    assert api.model("fat", 1)["validation"]["estimate"]["r2"] > 0.9
    answer = api.predict("fat", files[1], version=1)
    errors = answer.estimates[:, 0] - NEW_VALUES
    assert abs(errors).max() < 2
    # The model remembers the column.
    for scores in (
        api.evaluate("fat", files[1], version=1, keep=True),
        api.evaluate("fat", NEW, version=1, measured=NEW_VALUES),
    ):
        assert scores["estimate"]["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
        assert scores["estimate"]["bias"] == pytest.approx(errors.mean())
        assert scores["estimate"]["r2"] == pytest.approx(1 - np.mean(errors**2) / NEW_VALUES.var())
    labels = np.array(["lean", "mid", "fat"])[np.digitize(NEW_VALUES, [16, 24])]
    by_labels = api.evaluate("fat", NEW, labels, version=1)
    assert (by_labels["estimate"], by_labels["confusion"]) == (None, scores["confusion"])

    header, first, *_ = csv.reader(io.StringIO(api.predict_csv("fat", files[1], version=1).decode("utf-8-sig")))
    assert header[-4:] == ["verdict", "estimate", "estimate_lower", "estimate_upper"]
    assert list(map(float, first[-3:])) == answer.estimates[0].tolist()
    [sample] = api.predict("fat", NEW[:2], version=1, groups=["a", "a"]).samples
    assert sample["estimate"]["value"] == pytest.approx(answer.estimates[:2, 0].mean())

    tensor = {"name": "curves", "datatype": "FP64", "shape": list(NEW.shape), "data": NEW.tolist()}
    inferred = client.post(
        "/v2/models/fat/versions/1/infer", json={"inputs": [tensor], "outputs": [{"name": "estimate"}]}
    )
    assert inferred.json()["outputs"][0]["data"] == pytest.approx(answer.estimates.ravel())
    assert client.get("/v2/models/fat").json()["outputs"][-1] == {
        "name": "estimate",
        "datatype": "FP64",
        "shape": [-1, 3],
    }
    report = prose(api.report("fat", 1))
    assert all(words in report for words in ("RMSECV", "RMSEP", "Measured fat", "in the value's own units"))
    assert re.findall(r"(lean|mid|fat) \(area", report) == ["lean", "mid", "fat"]


def test_retraining_corrects_a_flagged_value_adds_curves_and_moves_the_limits(api, files):
    suspect = api.review("fat", 1)[0]
    assert (suspect["id"], suspect["flags"]) == ("s7", ["wrong_value"])
    assert suspect["estimate"]["value"] == pytest.approx(VALUES[6], abs=1.5)
    second = api.retrain("fat", 1, measured={"s7": VALUES[6]}, cuts=[20])
    assert second["classes"] == ["below 20", "20 or more"]
    assert second["validation"]["estimate"]["rmse"] < 0.5 < api.model("fat", 1)["validation"]["estimate"]["rmse"]
    assert second["history"][-1]["corrected"] == [{"id": "s7", "measured": suspect["measured"], "to": VALUES[6]}]
    third = api.retrain("fat", second["version"], add=files[1], measured="fat")
    assert (third["n_curves"], third["settings"]["cuts"]) == (60, [20])
    with pytest.raises(curvewise.CurvewiseError, match="Correct a value with `measured`"):
        api.retrain("fat", 1, relabel={"s7": "lean"})
    with pytest.raises(curvewise.CurvewiseError, match="have no measured values, unlike the others"):
        api.retrain("fat", 1, add=NEW, labels=["lean"] * 20)


def test_a_new_instrument_takes_its_standards_values_and_leaves_the_thirds_where_they_were(api):
    ids = [f"s{row}" for row in range(40)]
    first = api.train("fat-moved", CURVES, measured=VALUES, ids=ids, grid=GRID, **QUICK)
    added = api.upload(CURVES[:8] + 0.3 * np.sin(9 * GRID), ids=ids[:8], grid=GRID)
    second = api.retrain("fat-moved", append=added["id"], batch="second")
    assert second["settings"]["cuts"] == first["settings"]["cuts"]
    before, after = (api.predict("fat-moved", NEW + 0.3 * np.sin(9 * GRID), version=v).estimates[:, 0] for v in (1, 2))
    assert abs(after - NEW_VALUES).mean() < min(0.6, abs(before - NEW_VALUES).mean())


def test_kept_runs_take_values_as_references_and_retraining_adds_them(api, client, files):
    api.train("fat-kept", CURVES, measured=VALUES, grid=GRID, family="ordered_probit", cuts=[20])
    run = api.predict("fat-kept", files[1], keep=True)
    assert "Estimate " in prose(client.get(f"/models/fat-kept/runs/{run.raw['id']}"))
    assert api.references("fat-kept", measured={"n1": NEW_VALUES[0], "n2": 20})["n_changed"] == 2
    first, second, *_ = api.results("fat-kept")
    assert (first["estimate"]["value"], first["measured"]) == (run.estimates[0, 0], NEW_VALUES[0])
    assert second["reference"] == "20 or more"
    sheet = f"Sample;Fat (%)\nn2;{NEW_VALUES[1]}\nn3;{NEW_VALUES[2]}\nn4;below 20".replace(".", ",")
    assert not client.post("/v1/models/fat-kept/references", files={"file": ("lab.csv", sheet)}).json()["warnings"]
    assert [each["measured"] for each in api.results("fat-kept")[:4]] == [*NEW_VALUES[:3], None]
    header = client.get("/v1/models/fat-kept/results", headers={"Accept": "text/csv"}).text.splitlines()[0]
    assert header.endswith("measured,estimate,estimate_lower,estimate_upper")
    retrained = api.retrain("fat-kept", references=True)
    assert retrained["n_curves"] == 43
    assert "unused_references" in {warning["code"] for warning in retrained["history"][-1]["warnings"]}


@pytest.mark.parametrize(
    ("cell", "fields", "words"),
    [
        ("", {}, r"row 5\b.* is missing"),
        ("<LOD", {}, r"<LOD.*row 5\b"),
        ("12", {"label": "Sample"}, "Both `label` and `measured`"),
        ("12", {"covariates": "fat"}, "cannot be one of the `covariates`"),
    ],
)
def test_a_bad_file_is_refused_with_its_row(client, cell, fields, words):
    content = table(CURVES, [*VALUES[:3], cell, *VALUES[4:]])
    response = client.post("/v1/datasets", files={"file": ("meat.csv", content)}, data={"measured": "fat"} | fields)
    assert response.status_code == 422
    assert re.search(words, response.json()["detail"])


@pytest.mark.parametrize(("value", "words"), [(None, "curve 2 is missing"), ("3", "curve 2 is text")])
def test_a_bad_value_in_json_is_refused_with_its_curve(client, value, words):
    data = {"curves": CURVES[:3].tolist(), "measured": [1, value, 2.5]}
    response = client.post("/v1/jobs", json={"name": "never", "data": data})
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_values_may_come_in_a_sheet_beside_the_curves_and_are_written_back(tmp_path, client):
    (folder := tmp_path / "spectra").mkdir()
    for row in range(6):
        np.savetxt(folder / f"s{row}.csv", np.column_stack([GRID, CURVES[row]]), delimiter=",")
    (sheet := tmp_path / "lab.csv").write_text("file,Fat (%)\n" + "".join(f"s{r},{VALUES[r]}\n" for r in range(6)))
    read = curvewise.read(folder, labels_file=sheet, measured="fat")
    assert (read.labels, read.measured.tolist()) == (None, VALUES[:6].tolist())
    dataset = client.post("/v1/datasets", json={"curves": CURVES.tolist(), "measured": VALUES.tolist()}).json()
    (written := tmp_path / "again.csv").write_bytes(client.get(f"/datasets/{dataset['id']}/curves.csv").content)
    assert curvewise.read(written).measured.tolist() == VALUES.tolist()


def test_the_pages_offer_a_column_of_numbers_and_retrain_with_a_corrected_value(client, api, files):
    dataset = client.post("/v1/datasets", files={"file": ("meat.csv", files[0].read_bytes())}).json()["id"]
    assert "A histogram of the values" in (page := client.get(f"/datasets/{dataset}").text)
    assert '<option value="Fat (%)"' in page
    form = {"name": "fat-page", "family": "ordered_probit", "measured": "Fat (%)", "names": "lean; mid; fat"}
    assert "one number or two" in prose(client.post(f"/datasets/{dataset}/train", data=form | {"cuts": "16,24"}))

    def finished(response):
        return api.wait(response.headers["location"].rpartition("/")[2])

    first = finished(client.post(f"/datasets/{dataset}/train", data=form | {"cuts": "16,5; 24"}))
    assert (first["classes"], first["settings"]["cuts"]) == (["lean", "mid", "fat"], [16.5, 24])
    assert f"Its value is given as {VALUES[6] + 8:g}" in prose(client.get("/models/fat-page/review"))
    changes = {"measured-6": str(VALUES[6]).replace(".", ","), "cuts": "15 25", "serve": "true"}
    second = finished(client.post("/models/fat-page/review", data=changes, files={"file": ("", b"")}))
    assert (second["classes"], second["settings"]["cuts"]) == (["lean", "mid", "fat"], [15, 25])
    assert not any(curve["flags"] == ["wrong_value"] for curve in api.review("fat-page"))
    assert api.evaluate("fat-page", files[1])["estimate"]["rmse"] < 0.5


def test_the_classifier_learns_from_values_and_keeps_them_in_its_file(tmp_path, files):
    model = curvewise.Classifier(settings={"cuts": [20], **QUICK}).fit(CURVES, None, measured=VALUES)
    assert model.evaluate(NEW, measured=NEW_VALUES)["estimate"]["rmse"] < 0.5
    model.save(tmp_path / "fat.curvewise")
    estimates = curvewise.load(tmp_path / "fat.curvewise").predictions(NEW).estimates
    assert estimates.shape == (20, 3)
    assert (estimates == model.predictions(NEW).estimates).all()
    assert (model.predict(NEW) == "20 or more").tolist() == (estimates[:, 0] >= 20).tolist()
    from_file = curvewise.Classifier("lda").fit
    with pytest.warns(UserWarning, match="gives no `estimate`"):
        assert from_file(files[0], measured="fat").predictions(files[1]).estimates is None


def test_the_commands_train_on_a_value_show_estimates_and_correct_one(server, api, files):
    def run(*arguments):
        result = CliRunner().invoke(cli, [*map(str, arguments), "--url", server.url], env={"COLUMNS": "200"})
        assert result.exit_code == 0, result.output
        return result.output

    options = ("--measured", "fat", "--cuts", "16,24", "--classes", "1,2,3", "--family", "ordered_probit")
    assert "Estimates: RMSE" in run("train", files[0], "--name", "fat-cli", *options)
    assert "value may be wrong" in run("review", "fat-cli")
    run("retrain", "fat-cli", "--correct", f"s7={VALUES[6]}", "--cuts", "15,25", "--add", files[1])
    summary = api.model("fat-cli")
    assert (summary["n_curves"], summary["settings"]["cuts"]) == (60, [15, 25])
    assert re.search(r"\d+\.\d \(\d+\.\d to \d+\.\d\)", run("predict", "fat-cli", files[1]))
