"""Using the playground as a person would."""

import json
import os
import subprocess
import sys
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.server import wait_until

PATIENCE_MILLISECONDS = 120_000
expect.set_options(timeout=PATIENCE_MILLISECONDS)
AWKWARD = "<img src=x>'\"$(false)`\\ é"


def finish(page):
    expect(page.locator("#output")).to_have_attribute("aria-busy", "false")


def visit(page, server, view="sample", **request):
    link = {"view": view} | ({"request": json.dumps(request)} if request else {})
    page.goto(f"{server.url}/#{urlencode(link)}")
    finish(page)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    finish(page)


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)


def heading(page):
    return page.locator(".verdict h2")


def copied(page, name):
    page.get_by_role("button", name=name).click()
    expect(page.locator("#copied")).to_have_text("Copied")
    code = page.locator("#snippet").text_content()
    wait_until(lambda: page.evaluate("navigator.clipboard.readText()") == code)
    return code


def run_copied(page, folder, **variables):
    """Run the page's curl and then its Python in `folder`, and yield what each prints."""
    show = "\nimport json; print(json.dumps(globals().get('result')))"
    for name, command, ending in [("curl", "sh", ""), ("Python", sys.executable, show)]:
        yield subprocess.run(
            [command, "-c", copied(page, f"Copy as {name}") + ending],
            capture_output=True,
            check=True,
            cwd=folder,
            env=os.environ | variables,
        ).stdout


def replies_to_copied(page, folder, **variables):
    return [json.loads(printed) for printed in run_copied(page, folder, **variables)]


def downloaded(page, file_format):
    page.get_by_label("Download format").select_option(file_format)
    with page.expect_download() as started:
        page.get_by_role("button", name="Download", exact=True).click()
    return started.value.path()
