"""The playground as a whole: examples, links, keys, phones and keyboards, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.engine import draw
from tests.support.server import running_server
from tests.web.browsing import enter, finish, heading, press, replies_to_copied, visit

EXAMPLES = {
    "sample": [
        ("Type a density", ".verdict", "from_pdfpassed"),
        ("From two estimates", ".reading", "meanlog = 3.74777"),
        ("Envelope and squeeze", ".legend", "densityenvelopesqueeze"),
        ("Poisson", ".legend", "true mass"),
        ("Share prices", ".card:has(.path)", "30 paths"),
        ("Bursts of events", ".card:has(.events)", "Event times of 30 paths"),
        ("A far tail", ".values", "100.0"),
        ("An approximation, caught", ".verdict", "chi_squaredfailed"),
    ],
    "model": [
        ("Insurance losses", ".sensitivity", "year"),
        ("A share's worst day", ".card:has(.band)", "5% to 95%"),
        ("Test data", ".rows", "free"),
    ],
    "fit": [
        ("Counts", ".verdict", "Best fit: negative_binomial"),
        ("A life test, cut short", ".verdict", "Best fit: weibull"),
        ("A whole table", "pre", "rank_correlation(age, income)"),
    ],
}


def test_it_opens_with_a_sample(page, server):
    page.goto(server.url)
    expect(heading(page)).to_contain_text("gammapassed")
    expect(page.locator(".values").first).to_contain_text(str(draw("gamma(2.5, scale=2)", 1)[0]))
    assert page.locator("svg .bar").count() > 20
    assert page.locator("svg .dot").count() > 20


@pytest.mark.parametrize("view", EXAMPLES)
def test_each_example_shows_its_point_with_labelled_axes_and_no_raw_values(page, server, view):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, server, view)
    for preset, selector, text in EXAMPLES[view]:
        press(page, preset)
        result = page.locator("#result")
        expect(result.locator(selector).first).to_contain_text(text)
        expect(heading(page)).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert result.locator(".label").count() == 2 * result.locator(".chart").count()
        # The line of first values has every digit, as a download does.
        exact = "".join(result.locator(".values").all_text_contents())
        figures = result.text_content().replace(exact, "")
        assert not re.search(r"null|undefined|NaN|\[object|\de-\d", figures)
        assert "NaN" not in result.inner_html()


def test_randus_planes_are_seen_edge_on(page, server):
    visit(page, server, "generator", generator="randu", seed=1)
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
    visit(page, server, distribution="normal", n=1000, seed=1)
    page.get_by_label("Distribution", exact=True).select_text()
    page.keyboard.type("student_")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(heading(page)).to_contain_text("student_t")
    page.keyboard.press("Tab")
    field = page.get_by_label("df", exact=True)
    expect(field).to_be_focused()
    page.keyboard.type("-1")
    page.keyboard.press("Enter")
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(page.locator('[data-pointer="/params/df"] .error')).to_contain_text("above 0")
    page.get_by_role("tab", name="Sample").focus()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(heading(page)).to_contain_text("7 columns")
    page.get_by_label("Lines of the model").select_text()
    page.keyboard.type("a ~ normal\nb = 2*a")
    page.keyboard.press("Control+Enter")
    expect(heading(page)).to_contain_text("2 columns")


def test_compare_shows_each_row_as_it_comes_and_its_time_on_a_phone(page, server):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, server, distribution="poisson(3)", n=500, seed=1)
    held = []
    page.route("**/diagnostics/compare", lambda route: held.append(route))
    with page.expect_request("**/diagnostics/compare"):
        page.get_by_role("tab", name="Compare methods").click()
    expect(page.locator(".waiting")).to_be_visible()
    held[0].continue_()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody td").nth(1)).to_be_in_viewport(ratio=1)
    expect(page.locator(".waiting")).to_be_visible()


@pytest.mark.parametrize("truncate", [None, [1, 5]])
def test_compare_has_the_methods_that_the_service_compares(page, server, truncate):
    request = {"distribution": "poisson(3)", "truncate": truncate, "n": 500, "seed": 1}
    visit(page, server, "compare", **request)
    rows = server.http.post("/diagnostics/compare", json=request).json()["methods"]
    shown = page.locator("tbody button").all_inner_texts()
    assert sorted(shown) == sorted(row["method"] for row in rows)
    press(page, shown[-1])
    expect(page.locator(".verdict")).to_contain_text(f"Drawn by {shown[-1]}")


@pytest.mark.parametrize("request_text", ["{", "null", "[1]"])
def test_a_damaged_link_says_so(page, server, request_text):
    page.goto(f"{server.url}/#view=constructor&request={request_text}")
    expect(page.locator("#problem")).to_contain_text("The link is damaged")
    expect(heading(page)).to_contain_text("gamma")


def test_long_work_shows_progress_and_can_be_stopped(page, server):
    visit(page, server, distribution="normal", n=100)
    page.route("**/diagnostics", lambda route: None)
    page.get_by_role("button", name="Draw", exact=True).click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_it_asks_for_a_key_and_keeps_it_out_of_links_and_code(page, tmp_path):
    with running_server(VARIATE_API_KEYS="sesame") as keyed:
        page.goto(f"{keyed.url}/#view=fit")
        for key, note in [("wrong", "this tab only"), ("sesame", "refused")]:
            expect(page.get_by_role("dialog")).to_contain_text(note)
            enter(page, "API key", key)
            page.keyboard.press("Enter")
        finish(page)
        expect(heading(page)).to_contain_text("gamma")
        assert "sesame" not in page.url + page.locator("#snippet").inner_text()
        enter(page, "Candidates", "gamma")
        for reply in replies_to_copied(page, tmp_path, VARIATE_KEY="sesame"):
            assert reply["n"] == 400


def test_the_api_docs_render(page, server):
    page.goto(f"{server.url}/docs")
    expect(page.locator(".opblock-summary-path").first).to_contain_text("/sample")
