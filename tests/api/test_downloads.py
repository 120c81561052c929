import csv
import io
import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.client import InProcess, pointers, problem
from tests.support.downloads import READERS, downloaded
from tests.support.engine import draw

DISTRIBUTIONS = [
    "uniform",
    "normal",
    "gamma(0.01)",
    "student_t(0.5)",
    "poisson(100)",
    "poisson(1e17)",
]
every_format = pytest.mark.parametrize("format_name", READERS)


@settings(max_examples=60)
@given(
    dist=st.sampled_from([*DISTRIBUTIONS, "categorical([1, 2], values=['a b', 'ü,\"'])"]),
    seed=st.integers(0, 2**64 - 1),
    start=st.integers(0, 2**53 - 2000),
    cuts=st.lists(st.integers(0, 1500), min_size=2, max_size=5).map(sorted),
    formats=st.permutations(list(READERS)),
)
def test_any_split_in_any_format_gives_the_same_values(client, dist, seed, start, cuts, formats):
    asked = {"distribution": dist, "seed": seed}
    parts = [
        downloaded(client, format_name, **asked, offset=start + a, n=b - a)
        for format_name, (a, b) in zip(formats, pairwise(cuts), strict=False)
    ]
    whole = client.sample(**asked, offset=start + cuts[0], n=cuts[-1] - cuts[0])["values"]
    assert [value for part in parts for value in part] == whole


@every_format
@pytest.mark.parametrize("threads", [1, 3])
def test_chunks_and_threads_change_no_value(format_name, threads):
    n = 140_001 if format_name in ("ndjson", "csv") else 300_001
    with InProcess(threads=threads) as client:
        found = downloaded(client, format_name, distribution="beta(2, 5)", n=n, seed=1, offset=3)
    assert found == draw("beta(2, 5)", n, offset=3).tolist()


def test_get_takes_the_call_form(client):
    reply = client.get("/sample/stream?distribution=binomial(n=10,p=0.3)&n=1e3&seed=1&format=CSV")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    assert READERS["csv"](reply.content) == draw("binomial(10, 0.3)", 1000).tolist()


def test_headers_say_what_was_drawn(client):
    seed = 2**60
    headers = client.get(
        f"/sample/stream?distribution=Gaussian&n=4&seed={seed}&offset=2&stream=3"
    ).headers
    assert {name: value for name, value in headers.items() if name.startswith("x-variate-")} == {
        "x-variate-distribution": "normal",
        "x-variate-method": "ziggurat",
        "x-variate-design": "iid",
        "x-variate-generator": "philox4x32",
        "x-variate-seed": str(seed),
        "x-variate-stream": "3",
        "x-variate-offset": "2",
        "x-variate-n": "4",
        "x-variate-next-offset": "6",
        "x-variate-exact": "true",
        "x-variate-warnings": "[]",
    }


def test_no_cache_may_repeat_a_download(client):
    assert client.get("/sample/stream?distribution=normal").headers["cache-control"] == "no-store"


def test_a_rare_overflow_is_foretold_in_the_headers(client):
    reply = client.get(
        "/sample/stream?distribution=lognormal(sdlog=125)&n=300000&seed=1&format=npy"
    )
    assert np.load(io.BytesIO(reply.content)).max() < 1e308
    assert "largest finite double" in json.loads(reply.headers["x-variate-warnings"])[0]


@pytest.mark.parametrize(
    ("accept", "content_type"),
    [
        ("*/*", "application/x-ndjson"),
        ("text/html, TEXT/CSV;q=0.2", "text/csv"),
        ("text/csv;q=0.5, application/x-npy", "application/x-npy"),
        ("text/csv;q=0, application/x-npy;q=oops", "application/x-ndjson"),
        ("application/vnd.apache.arrow.stream", "application/vnd.apache.arrow.stream"),
        ("application/vnd.apache.parquet", "application/vnd.apache.parquet"),
        ("application/json", "application/x-ndjson"),
        ("text/*", "text/csv"),
        ("*/*, text/*", "text/csv"),
        ("text/csv;q=0.5, */*", "application/x-ndjson"),
        ("text/*, text/csv;q=0, application/x-npy;q=0.1", "application/x-npy"),
        ("application/x-ndjson;q=0, */*", "text/csv"),
        ("application/*, application/x-ndjson; Q=0.000", "application/x-npy"),
        ("application/x-npy, text/csv", "application/x-npy"),
        ('text/html;title="a,text/csv,;q=1", application/x-npy;q=0.1', "application/x-npy"),
        ("text/html\napplication/x-npy;q=0.2\ntext/csv;q=0.3", "text/csv"),
    ],
)
def test_accept_chooses_when_format_is_absent(client, accept, content_type):
    lines = [("accept", line) for line in accept.splitlines()]
    asked = {"json": {"distribution": "normal"}, "headers": lines}
    assert client.post("/sample/stream", **asked).headers["content-type"].startswith(content_type)
    assert client.post("/sample/stream?format=npy", **asked).content.startswith(b"\x93NUMPY")


@pytest.mark.parametrize("accept", ["*/*;q=0", "application/x-ndjson;q=0"])
def test_a_format_that_accept_rules_out_is_not_sent(client, accept):
    problem(client.get("/sample/stream?distribution=normal", headers={"accept": accept}), 406)


def test_get_sample_is_the_same_as_post(client):
    reply = client.get('/sample?distribution=gamma&params={"shape":2}&truncate=[1,null]&n=3&seed=1')
    asked = {"distribution": "gamma", "params": {"shape": 2}, "truncate": [1, None]}
    assert reply.json() == client.sample(**asked, n=3, seed=1)
    assert reply.headers["cache-control"] == "no-store"
    assert pointers(client.get("/sample?distribution=normal&format=csv")) == ["/format"]


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("n=5", "/distribution"),
        ("distribution=normal&sd=2", "/sd"),
        ("distribution=normal&n=1&n=2", "/n"),
        ("distribution=normal&n=10000000001", "/n"),
        ("distribution=normal&n=1e999999999", "/n"),
        ("distribution=normal&format=xlsx", "/format"),
        ("distribution=normal&params={", "/params"),
    ],
)
def test_a_download_is_refused_before_it_starts(client, query, pointer):
    assert pointers(client.get(f"/sample/stream?{query}")) == [pointer]


@pytest.mark.parametrize(
    "label", ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", "\r=1", " =1", "'quoted"]
)
def test_a_label_never_becomes_a_spreadsheet_formula(client, label):
    dist = {"distribution": "categorical", "params": {"weights": [1], "values": [label]}}
    text = client.post("/sample/stream?format=csv", json=dist).content.decode()
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["value"], ["'" + label]]
    for format_name in ("ndjson", "npy", "arrow"):
        assert downloaded(client, format_name, **dist) == [label]
