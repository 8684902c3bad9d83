"""The pages in a real Chromium."""

import csv
import io
import json
import re

import pytest

from curvewise.app.pages.example import OILS, WAVELENGTHS, example_csv, spectra
from tests.support.browsing import PHONE, choose, download, follow, overflows, predict, press, train, upload
from tests.support.files import as_xlsx
from tests.support.instruments import opus
from tests.support.pages import rewritten

HOSTILE = ["<script>alert(1)</script>", "$x$", "=1+1", "Öl`x`", "油 زيت" + "W" * 150, '"><img src=x onerror=alert(1)>']
HOSTILE_FILE = "<img src=x onerror=alert(1)> 油 $y$.csv"


@pytest.fixture
def opus_folder(tmp_path):
    """With the spreadsheet of labels beside it, in another order than the files."""
    (folder := tmp_path / "run 7").mkdir()
    labels = OILS * 6
    for number, values in enumerate(spectra(labels, seed=0), 1):
        (folder / f"sample{number}.0").write_bytes(opus(WAVELENGTHS, values))
    rows = [[f"sample{number}", label] for number, label in enumerate(labels, 1)]
    (tmp_path / "labels.xlsx").write_bytes(as_xlsx({"Samples": [["Sample", "Oil"], *reversed(rows)]}))
    return folder


def test_a_folder_of_opus_files_and_a_spreadsheet_of_labels_become_a_model(server, visit, opus_folder):
    page = visit(server.url)
    with page.expect_file_chooser() as asking:
        press(page, "Choose a folder")
    asking.value.set_files(opus_folder)
    page.wait_for_selector("output:has-text('18 files in run 7')")
    page.click("summary:has-text('labels are in a separate file')")
    page.get_by_label("Spreadsheet of labels").set_input_files(opus_folder.parent / "labels.xlsx")
    press(page, "Upload")
    page.wait_for_url("**/datasets/*")
    assert page.locator(".plot > span").all_inner_texts() == ["Absorbance", "Wavenumber (cm⁻¹)"]
    press(page, "Train")
    page.wait_for_url("**/models/run-7?version=1")
    reviewed = server.client.get("/v1/models/run-7/curves").json()["items"]
    assert {int(re.search(r"sample(\d+)", each["id"])[1]): each["label"] for each in reviewed} == dict(
        enumerate(OILS * 6, 1)
    )


def test_a_dropped_folder_is_read_with_its_folders_as_classes(server, visit, tmp_path):
    for number in range(105):
        (folder := tmp_path / "dropped" / ("class_10" if number < 102 else "class_2")).mkdir(
            parents=True, exist_ok=True
        )
        (folder / f"{number}.txt").write_text("".join(f"{t} {t * number % 7}.5\n" for t in range(400, 420)))
    page = visit(server.url)
    box, session = page.locator(".drop").bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(tmp_path / "dropped")], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 9, "y": box["y"] + 9, "data": data})
    page.wait_for_selector("output:has-text('105 files in dropped')")
    press(page, "Upload")
    page.wait_for_url("**/datasets/*")
    assert "class_2 (3), class_10 (102)." in " ".join(page.inner_text("main").split())


def test_a_question_is_buttons_and_answering_keeps_the_file(server, visit):
    page = visit(server.url)
    choose(page, b"Oil,Operator,1,2,3\nx,u,1,2,3\ny,v,2,3,4\nx,v,1,2,3\ny,u,2,3,4\n")
    press(page, "Upload")
    page.wait_for_selector(".question")
    assert page.locator(".question button").all_inner_texts() == ["Oil", "Operator"]
    assert page.locator("input[type=text]:visible").count() == 0
    assert "`" not in page.inner_text("main")
    press(page, "Operator")
    page.wait_for_url("**/datasets/*")
    assert page.locator(".legend bdi").all_inner_texts() == ["u", "v"]


def test_hostile_labels_and_file_names_stay_text_and_fit_a_phone(server, visit):
    content = rewritten(example_csv("training.csv"), lambda n, row: [f"<b>{n}", HOSTILE[n % 6], *row[2:]])
    page = visit(server.url, viewport=PHONE)

    def check(*texts):
        shown = page.inner_text("main")
        assert [text for text in texts if text not in shown] == []
        assert page.locator("main :is(script, img, b)").count() == 0
        assert not overflows(page)

    upload(page, content, HOSTILE_FILE)
    check(HOSTILE_FILE, *HOSTILE)
    train(page, name := "hostile-" + "W" * 56, "logistic")
    predict(page, content, HOSTILE_FILE)
    check(HOSTILE_FILE, "<b>0", *HOSTILE)
    table = download(page, "Download the CSV").read_bytes()
    direct = server.client.post(f"/v1/models/{name}/predict", files={"file": content}, headers={"Accept": "text/csv"})
    ours, theirs = ([line for line in text.splitlines() if b",unknown" not in line] for text in (table, direct.content))
    assert all(map(bytes.startswith, ours, [b"\xef\xbb\xbf" + theirs[0], *theirs[1:]]))
    assert len(ours) == len(theirs)
    assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(direct.text)) for cell in row)

    follow(page, "Results")
    check("<b>0", *HOSTILE)
    follow(page, "Review")
    check(*HOSTILE)
    follow(page, "Versions")
    check(HOSTILE_FILE)
    page.goto(f"{server.url}/v1/models/{name}/report")
    check(HOSTILE_FILE, *HOSTILE)
    assert set(page.locator("figcaption").all_inner_texts()) >= set(HOSTILE)
    page.goto(server.url)
    check(HOSTILE_FILE)
    assert page.troubles == []


def test_the_example_is_trained_and_corrected_even_without_javascript(server, visit):
    page = visit(server.url, java_script_enabled=False)
    press(page, "Train on an example")
    page.wait_for_url("**/models/example-oils?version=*")
    predict(page, download(page, "new.csv").read_bytes())
    verdicts = page.locator("#curves .tag").all_inner_texts()
    assert verdicts == [*["Accepted"] * 3, "Uncertain", "Unknown", *["Accepted"] * 3]

    follow(page, "Review")
    assert set(page.locator("#flagged summary strong").all_inner_texts()) >= {"S17", "S40"}
    assert page.inner_text("#copies") == "S72 and S75."
    page.locator("#flagged .curve", has_text="S17").get_by_label("Exclude").check()
    press(page, "Retrain")
    page.wait_for_url("**/jobs/*")
    assert server.client.get("/v1/datasets").json()["items"][0]["n_curves"] == 89
    press(page, "Cancel")


def test_the_api_docs_run_an_example_offline(server, visit):
    page = visit(f"{server.url}/docs")
    route = page.locator(".opblock-post", has=page.locator("[data-path='/v1/jobs']"))
    route.locator(".opblock-summary-control").click()
    route.get_by_role("button", name="Try it out").click()
    route.get_by_role("button", name="Execute").click()
    answer = route.locator(".live-responses-table tbody")
    assert answer.locator(".response-col_status").inner_text() == "202"
    assert server.finish(json.loads(answer.locator("pre").first.inner_text()))["status"] == "succeeded"
    assert page.troubles == []
