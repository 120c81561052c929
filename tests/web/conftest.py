import pytest
from playwright.sync_api import sync_playwright

from tests.support.programs import program

# Browsers trust loopback, and tell it more than they tell a plain HTTP host with a name.
NAMES_FOR_LOOPBACK = "--host-resolver-rules=MAP *.test 127.0.0.1"


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    options = ["--disable-background-networking", "--no-proxy-server", NAMES_FOR_LOOPBACK]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=options)
