"""A real Chromium, which may reach nothing but the server under test."""

import re
import shutil

import pytest

from tests.support.needs import missing
from tests.support.servers import PATIENCE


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
