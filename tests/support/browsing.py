"""What a person does on the pages, for tests in a real browser."""

import pytest

PHONE = {"width": 360, "height": 700}
in_both_browsers = pytest.mark.parametrize("browser", ["chromium", "firefox"])


def choose(page, content, name="curves.csv", field="file"):
    page.set_input_files(f"[name={field}]", {"name": name, "mimeType": "text/csv", "buffer": content})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).click()


def upload(page, content, name="curves.csv"):
    choose(page, content, name)
    press(page, "Upload")
    page.wait_for_url("**/datasets/*")


def train(page, name, family=None):
    page.fill("[name=name]", name)
    if family:
        page.click("summary:has-text('Settings')")
        page.select_option("[name=family]", family)
    press(page, "Train")
    page.wait_for_url(f"**/models/{name}?version=*")


def predict(page, content, name="curves.csv"):
    choose(page, content, name)
    press(page, "Predict")
    page.wait_for_selector(f"#results h2:has-text({name!r})")


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return started.value.path()


def overflows(page):
    """Whether the page, or a table of scores in it, would have to be scrolled sideways."""
    boxes = "[document.documentElement, ...document.querySelectorAll('.scroll:has(.confusion, .rates)')]"
    return page.evaluate(f"{boxes}.some((box) => box.scrollWidth > box.clientWidth)")
