import pytest
from playwright.sync_api import sync_playwright

from tests.support.programs import program
from tests.web.browsing import PATIENCE_MILLISECONDS

# Browsers trust loopback, and tell it more than they tell a plain HTTP host with a name.
NAMES_FOR_LOOPBACK = "--host-resolver-rules=MAP *.test 127.0.0.1"


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    options = ["--disable-background-networking", "--no-proxy-server", NAMES_FOR_LOOPBACK]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=options)


@pytest.fixture
def page(browser):
    """A page that must raise no error, and ask no other host for anything."""
    faults = []
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        opened = context.new_page()
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on(
            "console", lambda said: "Security Policy" in said.text and faults.append(said.text)
        )
        opened.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield opened
    assert not faults
