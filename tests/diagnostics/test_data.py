"""POST /diagnostics/data: files as people save them."""

import codecs
import gzip
import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from app.api.schemas.diagnostics import DataReply
from app.engine.core.errors import VariateError
from tests.support.client import problem
from tests.support.diagnostics import checked, failures
from tests.support.engine import plan
from tests.support.files import lines, read
from tests.support.fit import FALSE_ALARM

VALUES = np.random.default_rng(1).normal(size=60).round(6).tolist()
POINTS = [f"{value:.6f}" for value in VALUES]
COMMAS = [text.replace(".", ",") for text in POINTS]
NAME = "Größe in mm"


def table(cells=POINTS, delimiter=",", header=("id", NAME, "note"), end="\n"):
    rows = [header, *([f"r{at}", cell, "ok"] for at, cell in enumerate(cells))]
    return "".join(delimiter.join(row) + end for row in rows if row)


def send(client, body, **query):
    query = {"distribution": "normal", "alpha": FALSE_ALARM} | query
    return client.post("/diagnostics/data", params=query, content=body)


NAMED = {
    "plain": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + table().encode("utf-16-be"),
    "utf-16 unmarked": table().encode("utf-16-le"),
    "utf-32": table().encode("utf-32"),
    "windows-1252": table().encode("cp1252"),
    "dos": table(end="\r\n").encode("cp850") + b"\x1a",
    "old mac": table(end="\r").encode("mac_roman"),
    "decomposed accents": table().replace("ö", "o\u0308"),
    "semicolons and commas": table(COMMAS, ";"),
    "semicolons and points": table(delimiter=";"),
    "quoted commas": table([f'"{cell}"' for cell in COMMAS]),
    "pipes": table(delimiter=" | "),
    "declared separator": "sep=;\n" + table(COMMAS, ";"),
    "title": "Survey, spring 2024\n\n" + table(),
    "padded title": "Survey;;\n;;\n" + table(COMMAS, ";"),
    "title that repeats the name": NAME + "\n" + table(),
    "comments": "# made by a script\n" + table() + "# end\n",
    "empty rows": table(end="\n\n,,\n"),
    "trailing delimiters": table(end=",\n"),
    "case and spacing": table(header=("ID", " GRÖSSE_IN  MM ", "Note")),
    "typeset minus": table([cell.replace("-", "\u2212") for cell in POINTS]),
    "kept as text": table([f"'{cell}" for cell in POINTS]),
    "exponents": table([f"{value:+.6E}" for value in VALUES]),
    "joined files": table(POINTS[:30]) + "\ufeff" + table(POINTS[30:]),
    "totals": table() + "Total,1.5,\n",
    "a note of two lines": table().replace("ok", '"see\nabove"', 1),
    "one column of commas": lines(NAME, *COMMAS),
    "ndjson": lines(*(json.dumps({"id": "r", NAME: value}) for value in VALUES)),
    "records": json.dumps([{NAME: value} for value in VALUES], indent=1).encode("utf-16"),
    "wrapped records": json.dumps({"data": [{NAME.upper(): cell} for cell in POINTS]}),
    "columns": json.dumps({"note": ["ok"] * 60, NAME: VALUES}),
    "pandas": json.dumps({NAME: dict(enumerate(VALUES))}),
}
UNNAMED = {
    "no header": lines(*POINTS),
    "no header, several columns": table(header=()),
    "no header, commas": lines(*COMMAS),
    "title and no header": "Survey\n" + table(header=()),
    "aligned by spaces": lines("id     x", *(f"r{at:<4} {x:>10}" for at, x in enumerate(POINTS))),
    "row numbers": lines('"","x"', *(f'"{at}",{cell}' for at, cell in enumerate(POINTS, 1))),
    "pandas' header": lines(",0", *(f"{at},{cell}" for at, cell in enumerate(POINTS))),
    "pandas' header alone": lines("0", *POINTS),
    "row numbers last": lines("x,id", *(f"{cell},{at}" for at, cell in enumerate(POINTS))),
    "pasted from Markdown": lines("```csv", *POINTS, "```"),
    "JSON under a comment": lines("// saved today", json.dumps(VALUES)),
    "array": json.dumps(VALUES),
    "rows": json.dumps([[value] for value in VALUES]),
}


@pytest.mark.parametrize("form", NAMED)
def test_a_named_column_is_read_from_any_form(form):
    assert read(NAMED[form], column=NAME).values.tolist() == VALUES


@pytest.mark.parametrize("form", NAMED | UNNAMED)
def test_the_only_column_of_numbers_needs_no_name(form):
    assert read((NAMED | UNNAMED)[form]).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("name", "page"), [("вес", "cp1251"), ("重さ", "cp932"), ("délka", "cp852")]
)
def test_the_columns_name_settles_the_code_page(name, page):
    data = read(table(header=("id", name, "note")).encode(page), column=name)
    assert (data.values.tolist(), data.facts.column) == (VALUES, name)


@pytest.mark.parametrize(
    ("body", "hints", "values"),
    [
        ("x;y\n1.234,5;a\n2.000;b\n", {}, [1234.5, 2000]),
        ('x\n"1,234.5"\n"2,000"\n', {}, [1234.5, 2000]),
        ("x;y\n1\u00a0234,5;a\n7;b\n", {}, [1234.5, 7]),
        ("x\n1,234\n2,000\n", {"decimal": "comma"}, [1.234, 2]),
        ("x\n1,234\n2,000\n", {"decimal": "point"}, [1234, 2000]),
        ("1,5\n2,7\n", {"decimal": "comma"}, [1.5, 2.7]),
        ("1,5\n2,7\n", {"column": "2"}, [5, 7]),
        ("a,b\n1,5\n2,7\n", {"column": "b"}, [5, 7]),
        ("2023,2024\n1.5,2.5\n3.5,4.5\n", {"column": "2024"}, [2.5, 4.5]),
        ("x,X\n1.5,2.5\n3.5,4.5\n", {"column": "X"}, [2.5, 4.5]),
        ("id,x\n#1,2.5\n#2,4.5\n", {"column": "x"}, [2.5, 4.5]),
        ("x\n1.5D+01\n.5\n5.\n", {}, [15, 0.5, 5]),
        ("[1.234, 2.345]", {"decimal": "comma"}, [1.234, 2.345]),
    ],
)
def test_spellings(body, hints, values):
    assert read(body, **hints).values.tolist() == values


def test_a_name_that_is_not_unicode_gets_a_reply(client):
    assert send(client, r'{"a\ud800": [1, 2]}').json()["file"]["column"] == "a?"


def test_skipped_cells_and_lines_are_counted(client):
    body = "Title\n" + table(["NA", *POINTS[:9], "", "#N/A", *POINTS[9:], "null"]) + "\n"
    report = checked(send(client, body, column=NAME), DataReply)
    assert (report["n"], report["file"]["skipped_cells"], report["file"]["skipped_lines"]) == (
        60,
        4,
        2,
    )
    assert read('{"x": 1}\n{"x": null}\n{}\n{"x": NaN}\n{"x": 2}').facts.skipped_cells == 3


@pytest.mark.parametrize(
    ("body", "query", "status", "cause"),
    [
        ("", {}, 422, "empty"),
        ("x\n", {}, 422, "No column"),
        ("x\n1\n", {}, 422, "at least 2"),
        ("x;y\n1.234;a\n2.345;b\n", {}, 422, "thousands"),
        ("x\n1,234\n2,345\n", {}, 422, "thousands"),
        ("1,5\n2,7\n", {}, 422, "one number or several"),
        ("x;y\n1.5;a\n2,5;b\n", {}, 422, "line 2 has '1.5'"),
        ("x\n1.5\noops\n2.5\n", {}, 422, "'oops' (line 3)"),
        ("x\noops\n1.5\n2.5\n", {"column": "x"}, 422, "'oops' (line 2)"),
        ("x\n<0.1\n1.5\n2.5\n", {}, 422, "'<0.1' (line 2)"),
        ("x\nabout 0.1\n1.5\n2.5\n", {}, 422, "'about 0.1' (line 2)"),
        ("id,x\n1,oops\n2,1.5\n3,2.5\n4,3.5\n", {}, 422, "'oops' (line 2)"),
        ("id,x\n1,(1.5)\n2,(2.5)\n3,(3.5)\n", {}, 422, "No column"),
        ("x\n1.5\n12%\n2.5\n", {}, 422, "'12%'"),
        ("x\n1.5\n1_0\n2.5\n", {}, 422, "'1_0'"),
        ("x\n1.5\ninf\n2.5\n", {}, 422, "'inf'"),
        ("x\n1.5\n1e999\n2.5\n", {}, 422, "range of a double"),
        ("a,b\n1.5,2.5\n3.5,4.5\n", {}, 422, "Several columns"),
        ("a,a\n1.5,2.5\n3.5,4.5\n", {"column": "a"}, 422, "Columns 1 and 2"),
        ("wait\n1.5\n2.5\n", {"column": "wiat"}, 422, "Did you mean 'wait'"),
        ("1.5\n2.5\n", {"column": "wait"}, 422, "no header"),
        ("id,x\na,1.5\nb,2,5\nc,3.5\n", {"column": "x"}, 422, "Line 3 has 3 cells"),
        ("a,x,b\nr,1.5,7\n2.5,8\nr,3.5,9\n", {"column": "x"}, 422, "Line 3 has 2 cells"),
        ('x,note\n1.5,a\n2.5,"b\n3.5,c\n4.5,d\n', {"column": "x"}, 400, "Line 3"),
        ("[\n1,\n2,\n3", {}, 400, "JSON"),
        ("[" * 100_000, {}, 400, "JSON"),
        ('{"x": 1, "x": 2}\n{"x": 3}', {}, 400, "same key"),
        ("[1, true, 2]", {}, 422, "'true' (item 2)"),
        ('[{"x": 1}, 2]', {}, 422, "Item 2"),
        (gzip.compress(b"1\n2\n", mtime=0)[:-9], {}, 400, "gzip"),
        (b"PK\x03\x04", {}, 400, "workbook"),
        (b"\xff\xfe1\0\n", {}, 400, "utf-16"),
        ("1\n2\n", {"encoding": "zlib"}, 422, "no encoding"),
        ("1\n2\n", {"distribution": "sphere(3)"}, 422, "vectors"),
        ("1\n2\n", {"truncate": "[1,"}, 422, "JSON"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(client, body, query, status, cause):
    assert cause in problem(send(client, body, **query), status)["detail"]


def test_the_tests_are_of_the_files_numbers(client):
    report = checked(send(client, table(), column=NAME), DataReply)
    test = next(test for test in report["tests"] if test["name"] == "kolmogorov_smirnov")
    assert test["p_value"] == pytest.approx(stats.kstest(VALUES, "norm").pvalue)
    assert report["passed"] is True
    other = checked(send(client, NAMED["semicolons and commas"], column=NAME), DataReply)
    assert other["tests"] == report["tests"]
    assert send(client, table(), distribution="normal(mean=2)").json()["passed"] is False
    assert "support" in failures(send(client, table(), truncate="[0,null]").json())


@pytest.mark.parametrize("form", ["csv", "ndjson", "json"])
@pytest.mark.parametrize(
    "dist",
    ["gamma(0.01)", "poisson(4e18)", 'categorical(weights=[1,2,3], values=["=a","NA","b,c"])'],
)
def test_the_services_own_files_are_read_exactly(client, dist, form):
    request = {"distribution": dist, "n": 300, "seed": 1}
    route = "/sample" if form == "json" else f"/sample/stream?format={form}"
    found = read(client.post(route, json=request).content, dist).values.tolist()
    labels = plan(dist).dist.labels
    assert ([labels[code] for code in found] if labels else found) == client.sample(**request)[
        "values"
    ]


def test_rounded_and_sorted_data(client):
    values = np.random.default_rng(2).exponential(size=20_000).round(1)
    body, dist = json.dumps(values.tolist()), {"distribution": "exponential"}
    report = send(client, body, **dist).json()
    assert report["passed"] is False
    assert "'resolution'" in report["notes"][-1]
    assert send(client, body, resolution=0.1, **dist).json()["passed"] is True
    assert send(client, body, resolution=0.1, distribution="gamma(1.1)").json()["passed"] is False
    in_order = send(client, json.dumps(sorted(VALUES))).json()
    assert (in_order["passed"], in_order["skipped"][0]["name"]) == (True, "serial_correlation")


def test_values_that_the_distribution_cannot_give_fail(client):
    assert "support" in failures(send(client, "1\n2.5\n3\n", distribution="poisson(2)").json())
    dist = 'categorical(weights=[1,1], values=["red","blue"])'
    report = send(client, "colour\nRed\n blue\nmauve\n", distribution=dist).json()
    assert (report["passed"], report["tests"][0]["statistic"]) == (False, 1)
    assert "'mauve' (line 4)" in report["notes"][0]


PIECES = [
    *"0123,;.\t\n\r\"' -e#[]{}:x|\0\ufeff²",
    "1.5",
    "NA",
    "sep=",
    "Total",
    '{"x":',
    "null",
    "\n1",
]


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode)
    | st.binary(max_size=30),
    st.sampled_from([None, "x", "1", "2", "²"]),
    st.sampled_from(["normal", "poisson(3)", 'categorical(weights=[1,1], values=["x","e"])']),
)
def test_any_file_gives_finite_values_or_a_refusal(body, column, dist):
    with suppress(VariateError):
        values = read(body, dist, column=column).values
        assert len(values) >= 2
        assert np.isfinite(values).all()
