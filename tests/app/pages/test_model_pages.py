"""A model's pages, over plain HTTP."""

import csv
import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest

from curvewise.app.pages.example import OILS, as_csv, example_csv, spectra
from tests.support.pages import HTML, prose, rewritten, with_split

RELEASE = Path(__file__).parents[2] / "releases" / "0.1.0"
TABS = ("", "/results", "/monitoring", "/review", "/tests", "/versions")


def train(server, name, content, **settings):
    dataset = server.client.post("/datasets", files={"file": ("oils.csv", content)}).headers["Location"]
    started = server.client.post(f"{dataset}/train", data={"name": name, "family": "lda", **settings})
    assert started.status_code == 303, prose(started)
    assert server.finish({"id": started.headers["Location"].rpartition("/")[2]})["status"] == "succeeded"
    return f"/models/{name}"


def classify(client, path, **form):
    return client.post(path, **form, follow_redirects=True)


def answers(response, section):
    listing = response.text.partition(f'id="{section}"')[2].partition("<h3>")[0]
    return [prose(each) for each in re.findall(r'class="(?:curve )?answer">(.*?)</(?:summary|div)>', listing, re.S)]


def latest_test(client, path):
    return prose(client.get(f"{path}/versions").text.partition('data-title="External test">')[2].split("</td>")[0])


def wrong_curves(response):
    """Of the newest test."""
    table = response.text.partition('class="mistakes"')[2].partition("</table>")[0]
    return [prose(row) for row in re.findall(r"<tr>(.*?)</tr>", table, re.S)[1:]]


@pytest.fixture(scope="module")
def oils(server):
    return train(
        server,
        "pages-oils",
        rewritten(example_csv("training.csv"), lambda n, row: [row[0], {4: "Rapeseed"}.get(n, row[1]), *row[2:]]),
    )


def test_an_unknown_curve_has_no_class_or_percentage_and_a_batch_of_them_has_drifted(client, oils):
    foreign = as_csv([f"c{number}" for number in range(12)], None, spectra(["castor"] * 12, seed=0))
    response = classify(client, oils, files={"file": foreign})
    assert answers(response, "curves") == [f"Unknown c{number} none of these classes" for number in range(12)]
    assert "12 of these 12 curves are unlike the training curves" in prose(response)
    assert re.search(r"Either they are foreign material, or the instrument.* measure a known sample", prose(response))
    assert "train with" not in prose(response)

    opened = prose(client.get(f"{response.url}/drawing?row=11"))
    start, stop = map(int, re.search(r"departs from the training curves most at (\d+) to (\d+) nm", opened).groups())
    assert start < 1520 < stop
    assert "%" not in opened
    assert client.get(f"{response.url}/drawing?row=12").status_code == 404


def test_replicates_get_one_verdict_for_each_sample(client, oils):
    content = as_csv(["A", "A", "B", "B"], None, spectra(["olive"] * 2 + ["sunflower"] * 2, seed=0, spread=0.004))
    response = classify(client, oils, files={"file": content}, data={"group": "id", "id": "none"})
    assert [each.split()[:5] for each in answers(response, "samples")] == [
        ["Accepted", "A", "2", "curves", "olive"],
        ["Accepted", "B", "2", "curves", "sunflower"],
    ]
    assert [each.split()[1:3] for each in answers(response, "curves")] == [["Curve", f"{n},"] for n in (1, 2, 3, 4)]


def test_the_level_starts_from_what_the_training_set_supports(server, client, oils):
    few = train(server, "pages-few", as_csv(list("abcdefghijkl"), OILS * 4, spectra(OILS * 4, seed=0)))
    assert '<option value="0.95" selected>95%<' in client.get(oils).text
    assert '<option value="0.9" selected>90%<' in client.get(few).text
    assert "95% (needs 19 training samples)" in client.get(few).text
    assert "At level 80%" in prose(classify(client, few, files={"file": example_csv("new.csv")}, data={"level": "0.8"}))


def test_labels_that_differ_only_in_case_are_pointed_out(client, oils):
    assert "Rapeseed (1 curve) may be a typing mistake for rapeseed (29 curves)" in prose(client.get(f"{oils}/review"))


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("", {"level": "1.5"}),
        ("", {"share-0": "-1"}),
        ("", {"separator": "x"}),
        ("/tests", {"label": "none"}),
        ("/review", {"exclude-900": "true"}),
        ("/review", {"relabel-1": "true", "class-1": "77"}),
    ],
)
def test_a_refusal_is_in_plain_words_and_stores_nothing(client, oils, path, fields):
    before = client.get("/v1/datasets").json()
    response = client.post(oils + path, files={"file": example_csv("more.csv")}, data=fields)
    assert response.status_code == 422
    refusal = prose(response.text.partition('role="alert">')[2].partition("</p>")[0])
    assert refusal
    assert not re.search(r"`|(^|\s)/\w", refusal), refusal
    assert client.get("/v1/datasets").json() == before


def test_a_test_on_the_training_curves_does_not_pass_for_an_external_one(client, oils):
    assert client.post(f"{oils}/tests", files={"file": example_csv("training.csv")}).status_code == 303
    report = prose(client.get(f"/v1{oils}/report"))
    assert "not yet tested on independent curves" in report
    assert "trained on 90 of these 90 curves" in report
    assert "not an external test" in report
    assert latest_test(client, oils) == "Run one upload does not count: it holds training curves."

    fair = client.post(f"/v1{oils}/evaluations", files={"file": ("may.csv", example_csv("test.csv"))}).json()
    client.post(f"{oils}/tests", files={"file": example_csv("training.csv")})
    client.post(f"{oils}/tests", files={"file": ("again.csv", example_csv("test.csv") + b"\n")})
    right = fair["tally"]["n_right"]
    assert re.fullmatch(rf"Passed {right} of 42 curves right: .* again.csv", latest_test(client, oils))
    assert f"held up on independent curves: {right} of 42 right" in prose(client.get(f"/v1{oils}/report"))


def test_an_imported_version_knows_the_file_that_it_was_trained_from(server, client):
    path = train(server, "pages-exported", example_csv("training.csv"))
    client.post("/v1/models/pages-imported/import", content=client.get(f"/v1{path}/export").content).raise_for_status()
    for name, external in (("training.csv", False), ("test.csv", True)):
        client.post("/models/pages-imported/tests", files={"file": (name, example_csv(name))})
        assert ("%" in latest_test(client, "/models/pages-imported")) == external


def test_a_test_names_its_wrong_curves_there_and_in_the_report(server, client):
    path = train(server, "pages-mistaken", example_csv("training.csv"))
    values = spectra(["olive"] * 60, seed=0, spread=0.004)
    names = [f"T{number}" for number in range(60)]
    client.post(f"{path}/tests", files={"file": as_csv(names[:3], ["olive", "sunflower", "olive"], values[:3])})
    for page in (f"{path}/tests", f"/v1{path}/report"):
        assert wrong_curves(client.get(page)) == ["T1 sunflower olive Accepted"]

    client.post(f"{path}/tests", files={"file": as_csv(names, ["sunflower"] * 60, values)})
    shown = client.get(f"{path}/tests")
    assert len(wrong_curves(shown)) == 50
    assert "These are 50 of the 60" in prose(shown)


def test_the_download_gives_an_unknown_curve_no_class_and_the_api_still_does(client, oils):
    files = {"file": example_csv("new.csv")}
    direct = client.post(f"/v1{oils}/predict", files=files, headers={"Accept": "text/csv"}).text
    expected = list(csv.reader(direct.splitlines()))
    assert (expected[5][0], expected[5][1].lower() in OILS, expected[5][-1]) == ("N5", True, "unknown")
    expected = [[row[0], *[""] * (len(row) - 3), *row[-2:]] if row[-1] == "unknown" else row for row in expected]
    link = f"{classify(client, oils, files=files).url}/verdicts.csv"
    commas, semicolons = (
        client.get(link + query).content.decode("utf-8-sig").splitlines() for query in ("", "?decimal_commas=true")
    )
    assert [row[: len(expected[0])] for row in csv.reader(commas)] == expected
    assert semicolons[1].split(";")[2] == expected[1][2].replace(".", ",")


def test_a_curve_that_is_cut_short_or_has_a_hole_is_marked(client, oils):
    missing = {0: range(50, 102), 1: [30], 2: range(60, 90), 5: range(2, 101, 2)}
    content = rewritten(
        example_csv("new.csv"), lambda n, row: ["" if i in missing.get(n, ()) else cell for i, cell in enumerate(row)]
    )
    shown = answers(classify(client, oils, files={"file": content}), "curves")
    assert [row.split()[1] for row in shown if "partly measured" in row] == ["N1", "N3"]


def test_an_unlabelled_upload_is_told_only_what_the_form_offers(client):
    shown = prose(client.post("/datasets", files={"file": example_csv("new.csv")}, follow_redirects=True))
    assert "No classes were found, so the model will answer" in shown
    assert "add a Spreadsheet of labels" in shown
    assert "need them" not in shown


def test_downloads_are_marked_as_utf8_for_excel_and_the_apis_are_not(client, oils):
    dataset = client.post("/v1/datasets", json={"curves": [[1, 2], [2, 1]], "labels": ["Öl", "Fett"]}).json()["id"]
    for page, route in (
        (f"/datasets/{dataset}/curves.csv", f"/v1/datasets/{dataset}/curves"),
        (f"{oils}/review.csv", f"/v1{oils}/curves"),
    ):
        assert client.get(page).content == b"\xef\xbb\xbf" + client.get(route, headers={"Accept": "text/csv"}).content


def test_a_clearly_worse_version_that_has_begun_to_serve_is_warned_of(server, client):
    path = train(server, "pages-worse", example_csv("training.csv"))
    shuffled = np.random.default_rng(0).permutation(OILS * 30)
    worse = rewritten(example_csv("training.csv"), lambda n, row: [row[0], shuffled[n], *row[2:]])
    train(server, "pages-worse", worse, replace="true")
    assert "has begun to serve, and is clearly worse" in prose(client.get(path))
    assert "Clearly better than version 2" in prose(client.get(f"{path}/versions"))
    assert "begun to serve" not in prose(client.post(f"{path}/serve?version=1", follow_redirects=True))
    assert client.get(f"/v1{path}").json()["version"] == 1


def test_one_class_is_trained_from_the_page_and_only_accepts_or_rejects(server, client):
    path = train(server, "pages-olive", example_csv("training.csv"), authentic="olive")
    summary = client.get(f"/v1{path}").json()
    assert (summary["family"], summary["classes"], summary["n_curves"]) == ("one_class", ["olive"], 30)
    shown = answers(classify(client, path, files={"file": example_csv("new.csv")}), "curves")
    assert (shown[0], shown[4]) == ("Accepted N1 olive", "Unknown N5 not like the authentic curves")

    assert client.post(f"{path}/tests", files={"file": example_csv("test.csv")}).status_code == 303
    assert [client.get(path + tab).status_code for tab in TABS] == [200] * 6
    report = prose(client.get(f"/v1{path}/report"))
    assert re.search(r"accepted \d+ of 14 authentic curves\. It rejected \d+ of 28 foreign curves", report)
    assert "commonest class" not in report

    swapped = as_csv(["fake", "real"], ["castor", "olive"], spectra(["olive", "castor"], seed=0, spread=0.004))
    client.post(f"{path}/tests", files={"file": swapped})
    assert wrong_curves(client.get(f"{path}/tests")) == ["fake castor olive Accepted", "real olive foreign Unknown"]


def test_a_model_of_the_first_release_says_what_it_cannot_show(start_server, tmp_path):
    (tmp_path / "curvewise.db").write_bytes(gzip.decompress((RELEASE / "curvewise.db.gz").read_bytes()))
    client = start_server(worker=False).client
    shown = {tab: client.get(f"/models/everything{tab}", headers=HTML) for tab in TABS}
    assert [response.status_code for response in shown.values()] == [200] * 6
    assert "release 0.1.0, which kept neither its training curves nor their names" in prose(shown["/review"])
    assert "Retrain" not in prose(shown["/review"])
    assert "File Not recorded by release 0.1.0" in prose(client.get("/v1/models/everything/report"))

    curves = json.loads((RELEASE / "predictions.json").read_text(encoding="utf-8"))["everything"]["request"]
    answered = classify(client, "/models/everything", files={"file": ("new.json", json.dumps(curves))})
    assert len(answers(answered, "curves")) == len(next(iter(curves["channels"].values()))["curves"])
    assert "This version was trained by release 0.1.0" in prose(shown[""])


def test_the_first_tab_and_the_report_name_the_family_the_preprocessing_and_the_filter(server, client):
    files = {"file": with_split(example_csv("training.csv"))}
    dataset = client.post("/v1/datasets", files=files, data={"where": "split=train"}).json()["id"]
    server.train("pages-filtered", dataset=dataset, family="lda", preprocess=["snv"])
    chosen = "split=train, which left out 30 curves"
    assert f"Family: linear discriminant analysis. Preprocessing: SNV. Filter: {chosen}" in prose(
        client.get("/models/pages-filtered")
    )
    assert f"Filter {chosen}" in prose(client.get("/v1/models/pages-filtered/report"))

    new = {"file": example_csv("new.csv")}
    assert "Act on the class" in prose(classify(client, "/models/pages-filtered", files=new))
    swapped = rewritten(example_csv("test.csv"), lambda n, row: [row[0], OILS[(n + 1) % 3], *row[2:]])
    client.post("/models/pages-filtered/tests", files={"file": swapped})
    warned = prose(classify(client, "/models/pages-filtered", files=new))
    assert ("It failed an external test" in warned, "Act on the class" in warned) == (True, False)


def test_copies_are_listed_once_apart_from_the_faults_and_go_with_one_tick(server, client):
    labels, rows = OILS * 10, [*range(30), *range(12), 0]
    content = as_csv([f"S{n}" for n in range(43)], [labels[row] for row in rows], spectra(labels, seed=1)[rows])
    mislabelled = rewritten(content, lambda n, row: [row[0], "sunflower" if n == 39 else row[1], *row[2:]])
    path = train(server, "pages-copies", mislabelled)
    shown = client.get(f"{path}/review")
    flagged = shown.text.partition('id="flagged"')[2].partition("<h2>")[0]
    assert (flagged.count("It is the same curve as"), prose(flagged).count("(which is labelled")) == (1, 1)
    assert "12 curves are exact copies" in prose(shown)
    assert "S0, S30 and S42; S1 and S31;" in prose(shown)
    job = client.post(f"{path}/review", data={"copies": "true"}, files={"file": ("", b"")}).headers["Location"]
    server.finish({"id": job.rpartition("/")[2]})
    assert client.get(f"/v1{path}?version=2").json()["n_curves"] == 31
