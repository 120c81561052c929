"""Models in the playground."""

import numpy as np
from playwright.sync_api import expect

from tests.web.browsing import downloaded, enter, finish, press, replies_to_copied, visit

LINES = [
    "a ~ normal(0, 3)  # it's $HOME",
    "b ~ normal(0,",
    "  sd=1)",
    'label ~ categorical([1], values=["<img src=x>\'"])',
    "total = a + b",
]
MODEL = {"distribution": "model", "params": {"lines": LINES}, "n": 20_000, "seed": 1}


def test_an_output_has_its_percentiles_and_sensitivity(page, server, tmp_path):
    visit(page, server, "model", **MODEL, quantiles=[0.975])
    total = page.locator(".columns .full")
    expect(total.locator("h2")).to_have_text("total")
    # The variances are 9 and 1.
    shares = [int(row.split()[-1][:-1]) for row in total.locator("tbody tr").all_inner_texts()]
    np.testing.assert_allclose(shares, [90, 10], atol=4)
    expect(page.locator(".rows")).to_contain_text("<img src=x>'")
    assert page.locator("main img").count() == 0
    value = np.quantile(np.load(downloaded(page, "npy"))["total"], 0.975, method="inverted_cdf")
    expect(total.locator(".percentiles")).to_contain_text(f"97.5%{value:.4g}")
    for reply in replies_to_copied(page, tmp_path):
        assert reply["columns"]["total"]["quantiles"][0]["value"] == value
        assert len(reply["sensitivity"]) == 2
    shown = page.locator("#result").text_content()
    page.reload()
    finish(page)
    assert page.locator("#result").text_content() == shown


def test_a_line_is_refused_in_place_or_mended_by_a_button(page, server):
    visit(page, server, "model", **MODEL | {"n": 100})
    enter(page, "Lines of the model", "cost ~ normal\ntotal = 2*cots")
    press(page, "Run the model")
    expect(page.locator("#request .error, #problem.choice")).to_contain_text("In line 2")
    enter(page, "Lines of the model", "a ~ gamma(2, 3)\nb = a")
    press(page, "Run the model")
    press(page, "a ~ gamma(shape=2, rate=3)")
    expect(page.get_by_label("Lines of the model")).to_have_value(
        "a ~ gamma(shape=2, rate=3)\nb = a"
    )
    enter(page, "Chance of exceeding", "250,000")
    press(page, "Run the model")
    expect(page.locator("#request .error")).to_contain_text("may separate thousands or items")
