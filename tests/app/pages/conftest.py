"""A real Chromium or Firefox, which may reach nothing but the server under test."""

import re
import shutil
from functools import cache

import pytest

from tests.support.needs import missing
from tests.support.servers import PATIENCE

PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}


@pytest.fixture
def browser():
    """For a test that is not marked `in_both_browsers`."""
    return "chromium"


@pytest.fixture(scope="module")
def launch():
    """Starts a browser when it is first asked for. The channel drives an ordinary Firefox, by WebDriver BiDi."""
    from playwright.sync_api import sync_playwright

    @cache
    def start(name):
        path = next(filter(None, map(shutil.which, PROGRAMS[name])), None) or missing(f"{name} is not on PATH")
        return getattr(playwright, name).launch(
            executable_path=path, channel="moz-firefox" if name == "firefox" else None
        )

    with sync_playwright() as playwright:
        yield start


@pytest.fixture
def visit(launch, browser):
    """Opens a page, whose `troubles` lists console errors, dialogs and requests to anywhere else."""
    contexts = []

    def open_page(url, **options):
        contexts.append(context := launch(browser).new_context(**options))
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
