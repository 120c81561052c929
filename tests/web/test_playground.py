"""The playground, in headless Chromium."""

import json
import subprocess
import sys
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.engine import draw
from tests.support.server import running_server, wait_until

PATIENCE_MILLISECONDS = 120_000
expect.set_options(timeout=PATIENCE_MILLISECONDS)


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


def visit(page, server, view="sample", **request):
    link = "#" + urlencode({"view": view, "request": json.dumps(request)}) if request else ""
    page.goto(server.url + link)
    expect(page.locator("#result .card").first).to_be_visible()


def test_it_opens_with_a_sample(page, server):
    visit(page, server)
    expect(page.locator(".verdict h2")).to_contain_text("gammapassed")
    expect(page.locator(".values").first).to_contain_text(str(draw("gamma(2.5, scale=2)", 1)[0]))
    assert page.locator("svg .bar").count() > 20
    assert page.locator("svg .dot").count() > 20


@pytest.mark.parametrize(
    ("preset", "selector", "text"),
    [
        ("Type a density", ".verdict", "from_pdfpassed"),
        ("Envelope and squeeze", ".legend", "densityenvelopesqueeze"),
        ("Poisson", ".legend", "true mass"),
        ("A far tail", ".values", "100.0"),
        ("An approximation, caught", ".verdict", "chi_squaredfailed"),
        ("Ways to draw a normal", "tbody", "box_muller"),
        ("RANDU's planes", "section:has(canvas)", "Successive triples"),
    ],
)
def test_each_example_shows_its_point(page, server, preset, selector, text):
    visit(page, server)
    page.get_by_role("button", name=preset, exact=True).click()
    expect(page.locator("#result").locator(selector).first).to_contain_text(text)


def test_randus_planes_are_seen_edge_on(page, server):
    visit(page, server, "generator", distribution="uniform", generator="randu", seed=1)
    bands = """() => {
        const canvas = document.querySelector("canvas"), { width, height } = canvas;
        const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
        const dotted = Array(width).fill(false);
        for (let at = 0; at < data.length; at += 4) {
            if (data[at + 3] === 255 && data[at] < 60) dotted[(at / 4) % width] = true;
        }
        return dotted.filter((here, x) => here && !dotted[x - 1]).length;
    }"""
    assert 13 <= page.wait_for_function(bands).json_value() <= 15


def test_it_works_by_keyboard_and_shows_errors_beside_their_field(page, server):
    visit(page, server)
    page.get_by_label("Distribution", exact=True).focus()
    page.keyboard.type("student")
    page.keyboard.press("Enter")
    expect(page.locator(".verdict h2")).to_contain_text("student_t")
    field = page.get_by_label("df", exact=True)
    for _ in range(3):
        page.keyboard.press("Tab")
        if field.evaluate("node => node === document.activeElement"):
            break
    page.keyboard.type("-1")
    page.keyboard.press("Enter")
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(page.locator('[data-pointer="/params/df"] .error')).to_contain_text("above 0")
    page.get_by_role("tab", name="Sample").focus()
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(page.locator("canvas")).to_be_visible()


def test_users_text_stays_text(page, server):
    label = "<img src=x>'$(false)"
    params = {"weights": [1], "values": [label]}
    visit(page, server, distribution="categorical", params=params, n=1000, seed=1)
    expect(page.locator("#result")).to_contain_text(label)
    assert page.locator("main img").count() == 0
    for kind, command in [("curl", ["sh", "-c"]), ("Python", [sys.executable, "-c"])]:
        page.get_by_role("button", name=f"Copy as {kind}").click()
        code = page.locator("#snippet").text_content()
        wait_until(lambda shown=code: page.evaluate("navigator.clipboard.readText()") == shown)
        code += "\nimport json; print(json.dumps(result))" if kind == "Python" else ""
        printed = subprocess.run([*command, code], capture_output=True, check=True).stdout
        assert json.loads(printed)["values"][0] == label


def test_a_link_and_a_download_give_what_is_on_the_screen(page, server):
    visit(page, server, distribution="normal", params={"sd": 2}, n=5000)
    first, seed = (
        page.locator(".values").inner_text(),
        page.locator(".verdict .note").first.inner_text().split()[-1],
    )
    page.reload()
    expect(page.locator(".values")).to_have_text(first)
    page.get_by_label("Download format").select_option("npy")
    with page.expect_download() as started:
        page.get_by_role("button", name="Download", exact=True).click()
    np.testing.assert_array_equal(
        np.load(started.value.path()), draw("normal(sd=2)", 5000, seed=int(seed))
    )


def test_long_work_shows_progress_and_can_be_stopped(page, server):
    visit(page, server)
    page.route("**/diagnostics", lambda route: None)
    page.get_by_role("button", name="Draw", exact=True).click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_it_fits_a_phone(page, server):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, server)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_it_asks_for_a_key_and_keeps_it_out_of_links(page):
    with running_server(VARIATE_API_KEYS="sesame") as keyed:
        page.goto(keyed.url)
        for key, note in [("wrong", "this tab only"), ("sesame", "refused")]:
            expect(page.get_by_role("dialog")).to_contain_text(note)
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        expect(page.locator(".verdict h2")).to_contain_text("gamma")
        assert "sesame" not in page.url + page.locator("#snippet").inner_text()


def test_the_api_docs_render(page, server):
    page.goto(f"{server.url}/docs")
    expect(page.locator(".opblock-summary-path").first).to_contain_text("/sample")
