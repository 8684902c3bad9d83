"""The pages in a real Chromium, which may reach nothing but the server under test."""

import csv
import io
import json
import re
import shutil

import pytest

from curvewise.app.pages.example import example_csv
from tests.support.needs import missing
from tests.support.servers import PATIENCE

HOSTILE = ["<script>alert(1)</script>", "$x$", "=1+1", "_x", "油 زيت" + "W" * 150, '"><img src=x onerror=alert(1)>']
HOSTILE_FILE = "<img src=x onerror=alert(1)> 油 $y$.csv"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a page, whose `troubles` lists console errors, dialogs and requests to anywhere else."""
    contexts = []

    def open_page(url, **options):
        contexts.append(context := browser.new_context(**options))
        context.set_default_timeout(PATIENCE * 1000)
        page = context.new_page()
        page.troubles = troubles = []
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        outside = re.compile(r"^https?://(?!127\.0\.0\.1:)")
        context.route(outside, lambda route: (troubles.append(route.request.url), route.abort()))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()


def choose(page, content, name="curves.csv"):
    page.set_input_files("[name=file]", {"name": name, "mimeType": "text/csv", "buffer": content})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def train(page, name, family):
    page.fill("[name=name]", name)
    page.click("summary:has-text('Settings')")
    page.select_option("[name=family]", family)
    press(page, "Train")
    page.wait_for_url(f"**/models/{name}?version=*")


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return started.value.path()


def rewritten(content, change):
    header, *rows = csv.reader(io.StringIO(content.decode()))
    csv.writer(text := io.StringIO()).writerows([header, *(change(number, row) for number, row in enumerate(rows))])
    return text.getvalue().encode()


def test_from_a_file_to_downloaded_predictions_behind_a_key(start_server, visit, tmp_path):
    server = start_server(api_keys="secret")
    page = visit(server.url, http_credentials={"username": "anyone", "password": "secret"})
    choose(page, example_csv("training.csv"))
    press(page, "Upload")
    page.wait_for_url("**/datasets/*")
    assert "Read 90 curves" in page.inner_text("main")
    assert page.locator("figure svg:visible path").count() > 30
    train(page, "oils", "logistic")

    page.get_by_role("link", name="Open the report").click()
    page.wait_for_selector("h1:has-text('Report on oils')")
    assert page.locator("figure svg:visible").count() >= 10
    page.go_back()

    def spoil_first(number, row):
        return row if number else [*row[:50], "9", *row[51:]]

    choose(page, new := rewritten(example_csv("new.csv"), spoil_first))
    press(page, "Predict")
    assert "unusual" in page.inner_text(".predictions tbody >> nth=0")
    assert page.locator(".predictions tbody").count() == 60
    direct = server.client.post("/v1/models/oils/predict", files={"file": new}, headers={"Accept": "text/csv"})
    assert download(page, "Download the CSV").read_bytes().decode("utf-8-sig") == direct.text
    assert page.troubles == []

    saved = shutil.copy(download(page, "Save it"), tmp_path / "report.html")
    server.stop()
    mailed = visit(saved.as_uri())
    assert mailed.evaluate("getComputedStyle(document.body).margin") == "0px"
    assert mailed.locator("figure svg:visible").count() >= 10
    assert mailed.troubles == []


def test_a_refused_upload_keeps_its_file_and_marks_the_field_that_settles_it(server, visit):
    page = visit(server.url)
    choose(page, b"a,b,1,2,3\nx,u,1,2,3\ny,v,2,3,4\nx,v,1,2,3\ny,u,2,3,4\n")
    press(page, "Upload")
    assert "`label`" in page.inner_text(".refusal")
    page.fill(".named [name=label]", "b")
    press(page, "Upload")
    page.wait_for_url("**/datasets/*")
    assert page.locator(".legend bdi").all_inner_texts() == ["u", "v"]


def test_hostile_labels_and_file_names_stay_text_and_fit_a_phone(server, visit):
    content = rewritten(example_csv("training.csv"), lambda n, row: [f"<b>{n}", HOSTILE[n % 6], *row[2:]])
    page = visit(server.url, viewport={"width": 360, "height": 700})

    def check(*texts):
        shown = page.inner_text("main")
        assert [text for text in texts if text not in shown] == []
        assert page.locator("main :is(script, img, b)").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

    choose(page, content, HOSTILE_FILE)
    press(page, "Upload")
    page.wait_for_url("**/datasets/*")
    check(HOSTILE_FILE, *HOSTILE)
    train(page, "hostile-" + "W" * 56, "logistic")
    choose(page, content, HOSTILE_FILE)
    press(page, "Predict")
    page.wait_for_selector("#results")
    check(HOSTILE_FILE, "<b>0", *HOSTILE)
    table = download(page, "Download the CSV").read_text("utf-8-sig")
    assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(table)) for cell in row)

    page.get_by_role("link", name="Open the report").click()
    page.wait_for_selector("h1:has-text('Report')")
    check(*HOSTILE)
    assert set(page.locator(".legend bdi").all_inner_texts()) == set(HOSTILE)
    assert set(page.locator("figcaption").all_inner_texts()) >= set(HOSTILE)
    page.goto(server.url)
    check(HOSTILE_FILE)
    assert page.troubles == []


def test_one_click_trains_the_example_even_without_javascript(server, visit):
    page = visit(server.url, java_script_enabled=False)
    press(page, "Train on an example")
    page.wait_for_url("**/models/example-oils?version=*")
    choose(page, download(page, "new simulated spectra").read_bytes())
    press(page, "Predict")
    assert int(re.search(r"(\d+) of 60 predictions agree", page.inner_text("#results"))[1]) >= 50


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
