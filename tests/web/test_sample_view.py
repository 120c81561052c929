"""The playground draws what its form says, or says why not."""

import numpy as np
from playwright.sync_api import expect

from tests.support.engine import draw
from tests.web.browsing import (
    AWKWARD,
    copied,
    downloaded,
    enter,
    heading,
    press,
    replies_to_copied,
    run_copied,
    visit,
)

SMALL = {"distribution": "gamma", "params": {"shape": 2.5}, "n": 200, "seed": 1}


def expect_values_of(page, call):
    expect(page.locator(".values")).to_contain_text(str(draw(call, 1)[0]))


def test_the_box_takes_names_calls_estimates_and_formulas(page, server):
    visit(page, server, **SMALL)
    for typed, call in [
        ("rayleigh", "rayleigh"),
        ("rnorm", "normal"),
        ("beta(2, 5)", "beta(a=2, b=5)"),
        ("lognormal(p5=2, p95=50)", "lognormal(p5=2, p95=50)"),
        ("exp(-x^2/2)", "from_pdf('exp(-x^2/2)')"),
        ("0.5^abs(k)", "from_pmf('0.5^abs(k)')"),
        ("piecewise_linear(x=[0, 1], density=[1, 2])", "piecewise_linear([0, 1], [1, 2])"),
    ]:
        enter(page, "Distribution", typed)
        press(page, "Draw")
        expect_values_of(page, call)
        expect(page.get_by_label("Distribution", exact=True)).to_have_value(typed)


def test_tab_keeps_the_name_and_goes_to_its_parameters(page, server):
    visit(page, server, **SMALL)
    enter(page, "Distribution", "beta")
    page.keyboard.press("Tab")
    expect(page.get_by_label("a", exact=True)).to_be_focused()
    expect(page.locator("#status")).to_contain_text("The form has changed")
    page.keyboard.type("7")
    page.keyboard.press("Enter")
    expect_values_of(page, "beta(7, 5)")


def test_suggestions_are_buttons(page, server):
    visit(page, server, **SMALL)
    for typed, label, call in [
        ("gamma(2, 3)", "gamma(shape=2, rate=3)", "gamma(2, rate=3)"),
        ("f(x) = e^{-|x|}", "pdf = ", "from_pdf('exp(-abs(x))')"),
        ("rnorm(10, 5, 2)", "normal(mean=5, sd=2), n = 10", "normal(5, 2)"),
    ]:
        enter(page, "Distribution", typed)
        page.keyboard.press("Enter")
        expect(page.locator("#result")).to_be_hidden()
        page.locator("#problem").get_by_role("button", name=label).click()
        expect(page.locator(".values")).to_contain_text(str(draw(call, 1)[0])[:8])
    expect(page.get_by_label("Sample size")).to_have_value("10")


def test_sizes_as_people_write_them(page, server):
    visit(page, server, distribution="uniform", n=10, seed=1)
    for typed, shown in [("1", "1"), ("1,000", "1,000"), ("2e3", "2,000"), ("20 000 000", None)]:
        enter(page, "Sample size", typed)
        press(page, "Draw")
        expect(heading(page)).to_contain_text(f"{shown or '20,000,000'} \N{MULTIPLICATION SIGN}")
        expect_values_of(page, "uniform")
    expect(page.locator(".verdict")).to_contain_text("tests are of the first 100,000")
    expect(page.locator("#snippet")).to_contain_text("sample/stream")


def test_a_number_with_two_readings_is_refused(page, server):
    visit(page, server, **SMALL)
    for label, typed, mended in [("Sample size", "1.000", "2"), ("shape", "2,5", "2.5")]:
        enter(page, label, typed)
        press(page, "Draw")
        expect(page.get_by_label(label, exact=True)).to_have_attribute("aria-invalid", "true")
        expect(page.locator("#result")).to_be_hidden()
        enter(page, label, mended)


def test_download_and_copy_use_the_form_even_after_an_error(page, server, tmp_path):
    visit(page, server, **SMALL)
    enter(page, "shape", "-1")
    press(page, "Draw")
    press(page, "Download")
    expect(page.locator('[data-pointer="/params/shape"] .error')).to_be_visible()
    enter(page, "Distribution", "poisson(4)")
    expected = draw("poisson(4)", 200)
    np.testing.assert_array_equal(np.load(downloaded(page, "npy")), expected)
    assert "poisson" in copied(page, "Copy link")
    enter(page, "Sample size", "2,000,000")
    for _ in run_copied(page, tmp_path):
        values = np.load(tmp_path / "poisson.npy")
        (tmp_path / "poisson.npy").unlink()
        assert len(values) == 2_000_000
        np.testing.assert_array_equal(values[:200], expected)


def test_a_link_and_a_download_give_what_is_on_the_screen(page, server):
    visit(page, server, distribution="normal", params={"sd": 2}, n=500, stream=3)
    first = page.locator(".values").inner_text()
    seed = int(page.locator(".verdict .note").first.inner_text().split()[-1])
    request = {"distribution": "normal(sd=2)", "n": 500, "seed": seed, "stream": 3}
    expected = server.http.post("/sample", json=request).json()["values"]
    np.testing.assert_array_equal(np.load(downloaded(page, "npy")), expected)
    page.reload()
    expect(page.locator(".values")).to_have_text(first)


def test_large_integers_keep_their_digits(page, server):
    seed = 2**64 - 1
    visit(page, server, distribution="poisson(1e17)", n=1, seed=seed)
    expect(page.locator(".values")).to_have_text(str(draw("poisson(1e17)", 1, seed=seed)[0]))


def test_users_text_stays_text(page, server, tmp_path):
    # All the labels make the body too long for a command's argument.
    params = {"weights": [1] + [0] * 300, "values": [AWKWARD, *(f"{k:99}" for k in range(300))]}
    for some in (1, 301):
        given = {name: items[:some] for name, items in params.items()}
        visit(page, server, distribution="categorical", params=given, n=some, seed=1)
        expect(heading(page)).to_contain_text(f"{some} ")
        expect(page.locator(".values")).to_contain_text(AWKWARD)
        assert page.locator("main img").count() == 0
        for reply in replies_to_copied(page, tmp_path):
            assert reply["values"] == [AWKWARD] * some


def test_paths_vectors_and_matrices_are_drawn(page, server):
    visit(page, server, distribution="normal", n=7, seed=1)
    for call, selector, count in [
        ("brownian_motion(times=[1, 2, 4])", ".line.path", 7),
        ("markov_chain([[0.5, 0.5], [1, 0]], start=0, steps=9)", ".line.path", 5),
        ("poisson_process(rate=0.2, horizon=2)", ".line.events", 7),
        ("dirichlet([1, 2, 3])", ".dot.faint", 7),
        ("lkj(dim=3, eta=1)", ".matrix td", 4 * 9),
    ]:
        enter(page, "Distribution", call)
        press(page, "Draw")
        expect(page.locator(selector)).to_have_count(count)
        assert "NaN" not in page.locator("#result").inner_html()


def test_every_parameter_has_help_that_says_more_than_its_name(server):
    for entry in server.http.get("/distributions").json():
        params = server.http.get(f"/distributions/{entry['name']}").json()["params"]
        for name, schema in params.get("properties", {}).items():
            assert schema["description"] != "The shape.", (entry["name"], name)
            assert "as in `scipy" not in schema["description"], (entry["name"], name)
