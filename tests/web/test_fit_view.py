"""Fitting files in the playground."""

import numpy as np
from playwright.sync_api import expect

from tests.web.browsing import copied, enter, finish, heading, press, replies_to_copied, visit

VALUES = np.random.default_rng(1).lognormal(2, 0.8, 300)
COLUMN = "<img src=x> it's & $(false)"
NAME = "-a 'b' $(c) <img src=x>.csv"
TABLE = f"{COLUMN},b: c\n" + "".join(f"{x:.4f},{1 / x:.4f}\n" for x in VALUES) + "-999,1\n"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def test_a_dropped_file_is_fitted_and_its_best_fit_sampled(page, server, tmp_path):
    visit(page, server, distribution="normal", n=10)
    page.evaluate(DROP, [NAME, TABLE])
    expect(page.locator("#problem button")).to_have_text(
        [f"Fit {COLUMN}", "Fit b: c", "Learn the whole table"]
    )
    enter(page, "Candidates", "lognormal, weibull(shape=2, loc=0)")
    press(page, f"Fit {COLUMN}")
    expect(heading(page)).to_contain_text("Best fit: lognormal")
    expect(page.get_by_role("img", name="Q-Q plot")).to_have_count(2)
    expect(page.get_by_role("img", name="Histogram").locator(".line")).to_have_count(2)
    expect(page.locator(".doubt")).to_contain_text("-999")
    assert page.locator("main img").count() == 0
    (tmp_path / NAME).write_text(TABLE)
    for reply in replies_to_copied(page, tmp_path):
        assert (reply["n"], reply["file"]["column"], len(reply["fits"])) == (300, COLUMN, 2)

    page.reload()
    press(page, "Sample the best")
    expect(heading(page)).to_contain_text("lognormal")
    expect(page.locator(".reading")).to_contain_text(f"meanlog = {np.log(VALUES).mean():.3f}"[:-1])
    page.go_back()
    expect(heading(page)).to_contain_text("Best fit")
    enter(page, "Candidates", "normal")
    press(page, "Use missing=none")
    expect(page.locator(".verdict")).to_contain_text("From 301 values")


def test_a_link_without_the_data_asks_for_the_file_and_keeps_its_options(page, server):
    file = {"name": "t.csv", "mimeType": "text/csv", "buffer": TABLE.encode()}
    visit(page, server, "fit", file="t.csv", options={"column": "2", "candidates": ["gamma"]})
    expect(page.locator("#request .error")).to_contain_text("Choose t.csv again")
    page.locator("#file").set_input_files(file)
    finish(page)
    expect(heading(page)).to_contain_text("Best fit: gamma")
    assert "%22data%22" in page.url
    page.get_by_label("Put the file's data in the link").uncheck()
    assert "%22data%22" not in page.url + copied(page, "Copy link")
