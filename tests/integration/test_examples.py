"""The programs in `examples`. Resuming and Dask are run with the faults and the replicas."""

import json
import sys

import pytest

from tests.integration.commands import run
from tests.support.engine import draw
from tests.support.programs import program
from tests.support.server import ROOT


def example(server, interpreter, name):
    return run(interpreter, ROOT / "examples" / name, VARIATE_URL=server.url)


def test_curl(server):
    sample, *lines = example(server, "bash", "curl.sh").splitlines()
    assert json.loads(sample)["values"] == draw("gamma(2.5)", 3).tolist()
    assert lines[:4] == ["value", *map(str, draw("binomial(10, 0.3)", 3))]
    assert [json.loads(line)["value"] for line in lines[4:]] == draw("normal", 4).tolist()


def assert_count_and_mean(printed, values):
    assert list(map(float, printed.split())) == [
        len(values),
        pytest.approx(values.mean(), rel=1e-12),
    ]


def test_pandas(server):
    printed = example(server, sys.executable, "read_with_pandas.py")
    assert_count_and_mean(printed, draw("gamma(2.5)", 100_000))


def test_duckdb(server):
    printed = example(server, sys.executable, "query_with_duckdb.py")
    assert_count_and_mean(printed, draw("lognormal", 1_000_000) > 10)


def test_javascript(server):
    printed = example(server, program("node"), "read_ndjson.mjs")
    assert_count_and_mean(printed, draw("exponential(rate=2)", 100_000))
