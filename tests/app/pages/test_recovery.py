"""A step off the straight path loses nothing that was typed, and applies nothing unseen."""

import pytest

from curvewise.app.pages.example import OILS, WAVELENGTHS, example_csv, spectra
from tests.support.browsing import choose, follow, in_both_browsers, predict, press, upload
from tests.support.pages import with_split


@pytest.fixture(scope="module")
def oils(server):
    """A model with two versions, of which the second serves."""
    dataset = server.client.post("/v1/datasets", files={"file": example_csv("oils.csv")}).json()["id"]
    for _ in range(2):
        server.train("pages-recovery", dataset=dataset, family="lda")
    return f"{server.url}/models/pages-recovery"


@in_both_browsers
def test_a_filter_is_added_to_and_changed_and_does_not_outlast_its_file(server, visit):
    page = visit(server.url)
    choose(page, with_split(example_csv("training.csv"), unlabelled=7))
    page.click("summary:has-text('Say how to read')")
    page.locator("form").get_by_label("Filter").fill("split=train")
    page.click("summary:has-text('Say how to read')")
    assert page.inner_text("summary:has-text('Say how to read')").endswith("Filter: split=train")
    press(page, "Upload")
    offered = page.locator(".reply").get_by_label("Filter")
    assert offered.input_value() == "split=train"
    offered.fill(page.locator(".reply bdi").last.inner_text())
    press(page, "Try again")
    page.wait_for_selector("text=Read 59 curves")
    assert "left out 31 curves" in page.inner_text("main")

    page.get_by_label("Name Letters").fill("typed-before")
    page.click("summary:has-text('Change how the file is read')")
    page.get_by_label("Filter").fill("split=test")
    press(page, "Read it again")
    page.wait_for_selector("text=Read 30 curves")
    assert page.input_value("[name=name]") == "typed-before"

    page.evaluate("history.go(-2)")
    page.wait_for_selector("h1:text('Classify curves')")
    upload(page, example_csv("training.csv"))
    assert "Read 90 curves" in page.inner_text("main")


def test_folders_are_added_in_turn(server, visit, tmp_path):
    page = visit(server.url)
    for oil in ("olive", "castor", "sunflower"):
        (folder := tmp_path / oil).mkdir()
        for number, values in enumerate(spectra([oil] * 10, seed=len(oil))):
            lines = (f"{t} {value:.4f}\n" for t, value in zip(WAVELENGTHS, values, strict=True))
            (folder / f"{number}.txt").write_text("".join(lines))
        page.set_input_files("[webkitdirectory]", folder)
    press(page, "Remove 10 files in castor")
    press(page, "Upload")
    page.wait_for_selector("text=Read 20 curves")
    assert page.locator(".legend bdi").all_inner_texts() == ["olive", "sunflower"]


@in_both_browsers
def test_a_double_click_trains_once_and_back_has_the_settings(server, visit, browser):
    upload(page := visit(server.url), example_csv("test.csv"))
    page.fill("[name=name]", name := f"twice-{browser}")
    page.click("summary:has-text('Settings')")
    page.select_option("[name=family]", "lda")
    page.get_by_role("button", name="Train", exact=True).dblclick(delay=20)
    page.wait_for_url(f"**/models/{name}?version=1")
    assert [job["name"] for job in server.client.get("/v1/jobs").json()["items"]].count(name) == 1
    page.go_back()
    page.wait_for_selector("summary:has-text('Family: linear discriminant analysis')")


@in_both_browsers
def test_the_reviews_ticks_outlast_reload_and_back(oils, visit):
    page = visit(f"{oils}/review?version=1")
    page.locator("#curve-16").get_by_label("Exclude").check()
    page.get_by_label("Find a curve by name").fill("S02")
    press(page, "Find")
    page.locator("#curve-1 select").select_option(label=OILS[2])
    for leave in (page.reload, lambda: (follow(page, "Versions"), page.go_back())):
        leave()
        page.wait_for_selector("[name=relabel-1]:checked")
        assert page.locator("input:checked").count() == 2
        assert page.is_checked("[name=exclude-16]")
        assert page.inner_text("#curve-1 option:checked") == OILS[2]


@in_both_browsers
def test_a_page_that_was_open_during_a_rollback_says_so(server, oils, visit):
    server.client.post("/models/pages-recovery/serve?version=2")
    page = visit(oils)
    assert "is serving" not in page.inner_text("main")
    server.client.post("/models/pages-recovery/serve?version=1")
    page.evaluate("window.dispatchEvent(new Event('focus'))")
    page.wait_for_selector("text=Version 1 is serving, but this page uses version 2")
    assert page.inner_text("#serving-tag") == "not serving"
    predict(page, example_csv("new.csv"))
    assert "Version 1 is serving, but this page uses version 2" in page.inner_text("main")
