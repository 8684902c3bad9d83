"""A lab's whole loop in a real browser, behind a key and a proxy's path prefix."""

import hashlib
import re
import shutil

from curvewise.app.pages.example import example_csv
from tests.support.browsing import (
    PHONE,
    choose,
    download,
    follow,
    in_both_browsers,
    overflows,
    predict,
    press,
    train,
    upload,
)
from tests.support.pages import rewritten
from tests.support.runs import curves


def with_faults(number, row):
    name, label, *values = row
    if name == "S08":
        values[50] = "9"
    return [name, {"S31": "sunflower", "S59": "rapseed"}.get(name, label), *values]


@in_both_browsers
def test_faults_are_found_and_fixed_and_the_new_version_is_tested_served_and_filed(start_server, visit, tmp_path):
    server = start_server(api_keys="secret", root_path="/lab")
    page = visit(f"{server.url}/lab/", http_credentials={"username": "anyone", "password": "secret"})
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    upload(page, sheet := rewritten(example_csv("training.csv"), with_faults), "sheet.csv")
    assert "Read 90 curves" in page.inner_text("main")
    train(page, "oils", "lda")

    follow(page, "Review the training curves")
    wrecked, mislabelled = (page.locator("#flagged .curve", has_text=name) for name in ("S08", "S31"))
    assert "unusual" in wrecked.inner_text()
    assert "taken for olive" in mislabelled.inner_text()
    assert wrecked.locator("figure svg").count() == mislabelled.locator("figure svg").count() == 2
    wrecked.get_by_label("Exclude").check()
    mislabelled.get_by_label("Relabel as").check()
    page.get_by_label(re.compile(r"rapseed \(1 curve\) may be a typing mistake for rapeseed")).check()

    page.locator(".scores a", has_text="S90").dispatch_event("click")
    page.wait_for_selector("#picked .curve:has-text('S90') figure svg")
    page.get_by_label("Find a curve by name").fill("s02")
    press(page, "Find")
    page.wait_for_selector(".curve.picked:has-text('S02')")

    choose(page, example_csv("more.csv"), "more.csv")
    press(page, "Retrain")
    page.wait_for_url("**/models/oils?version=2")
    assert "104 curves in 3 classes" in page.inner_text("main")
    assert "checking" not in page.inner_text("main")
    assert server.client.get("/v1/models/oils").json()["version"] == 1

    follow(page, "Test")
    choose(page, example_csv("test.csv"), "test.csv")
    with page.expect_navigation():
        press(page, "Run the test")
    page.reload()
    tally = re.search(r"(\d+) of 42 curves right", page.inner_text("main"))
    assert int(tally[1]) >= 38

    follow(page, "Versions")
    assert "Within noise of version\xa01" in page.inner_text("#version-2")
    press(page, "Serve version 2")
    page.wait_for_selector("#version-2 .serving")
    first, served = (server.client.get(f"/v1/models/oils{query}").json() for query in ("?version=1", ""))
    assert (served["version"], served["class_counts"]) == (2, [35, 34, 35])
    assert served["family"] == first["family"] == "lda"

    follow(page, "Classify")
    predict(page, example_csv("new.csv"))
    assert page.inner_text("#curves summary:has-text('N5')").split("\n") == ["Unknown", "N5", "none of these classes"]
    page.click("#curves summary:has-text('N8')")
    page.wait_for_selector("details:has-text('N8') figure svg")
    verdicts = page.locator("#curves summary").all_inner_texts()
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Report", exact=True).click()
    report = opened.value
    report.wait_for_load_state()
    follow(page, "Versions")
    page.go_back()
    assert page.locator("#curves summary").all_inner_texts() == verdicts
    page.click("#curves summary:has-text('N8')")
    page.wait_for_selector("details:has-text('N8') figure svg")
    follow(page, "Classify")
    saved = shutil.copy(download(page, "Download the report"), tmp_path / "report.html")

    page.set_viewport_size(PHONE)
    for tab in ("Results", "Monitoring", "Review", "Test", "Versions", "Classify"):
        follow(page, tab)
        assert not overflows(page), tab
    report.set_viewport_size(PHONE)
    assert not overflows(report)
    assert [url for url in asked if not url.startswith(f"{server.url}/lab/")] == []
    assert page.troubles == []

    server.stop()
    filed = visit(saved.as_uri())
    record = filed.inner_text("main")
    changes = ("Excluded S08", "S31 from sunflower to olive", "Renamed rapseed to rapeseed", "15 curves from more.csv")
    assert [each for each in (tally[0], hashlib.sha256(sheet).hexdigest(), *changes) if each not in record] == []
    assert filed.evaluate("getComputedStyle(document.body).margin") == "0px"
    assert filed.locator("figure svg:visible").count() >= 4
    filed.evaluate("() => { window.print = () => (window.printed = true) }")
    press(filed, "Print, or save as PDF")
    assert filed.evaluate("window.printed")
    assert "oils, version 2" in filed.evaluate("document.documentElement.style.getPropertyValue('--footer')")
    assert filed.troubles == []


def test_a_result_is_found_after_a_restart_and_its_reference_is_trained_on_once(start_server, visit):
    server = start_server()
    server.train("oils", curves(90, seed=0, prefix="S", labelled=True), family="lda")
    page = visit(f"{server.url}/models/oils")
    predict(page, example_csv("new.csv"), "today.csv")
    address, verdicts = page.url.removeprefix(server.url), page.inner_text("#results")

    server.restart()
    page.goto(server.url + address)
    assert page.inner_text("#results") == verdicts
    follow(page, "Results")
    page.get_by_role("textbox", name="Sample name").fill("N5")
    with page.expect_navigation():
        press(page, "Search")
    assert [row.split()[:2] for row in page.locator("#found tbody tr").all_inner_texts()] == [["N5", "Unknown"]]

    choose(page, b"Sample;Result\nN1;olive\nN2;sunflower\nN3;sunflower\n", "gc.csv")
    press(page, "Add the references")
    page.wait_for_selector("text=3 results have their references")
    follow(page, "Monitoring")
    assert page.locator("#periods td").all_inner_texts()[-2:] == ["3", "33% (6–80%)"]
    for version in (2, 3):
        press(page, "Retrain")
        page.wait_for_url(f"**/models/oils?version={version}")
        assert "93 curves in 3 classes" in page.inner_text("main")
        follow(page, "Monitoring")
    assert page.troubles == []
