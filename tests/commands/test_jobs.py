"""`sample --model`, `summary` and `fit` give what the routes give."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from app.api.schemas.fitting import FitQuery
from app.api.schemas.sampling import DownloadRequest
from app.api.schemas.summary import SummaryRequest
from app.commands.messages import flag_of

LINES = ["# Coût", "a ~ normal(0, 1)", "", "b ~ uniform(low=0, high=k)", "c = a + b"]
REQUEST = {"distribution": "model", "params": {"lines": LINES, "constants": {"k": 2}}}


@pytest.fixture
def data(tmp_path):
    waits = np.random.default_rng(1).gamma(3, 2, 60)
    rows = [f"{x:.4f},{x + 1:.4f},{int(x > 11)}" for x in waits]
    (tmp_path / "data.csv").write_bytes("\r\n".join(["\ufeffwait,n,gone", *rows]).encode())
    return tmp_path / "data.csv"


@pytest.mark.parametrize(
    ("command", "schema"),
    [("sample", DownloadRequest), ("summary", SummaryRequest), ("fit", FitQuery)],
)
def test_every_field_is_a_flag(variate, command, schema):
    flags = set(re.findall(r"--?[a-z-]+", variate(command, "--help").out))
    assert {flag_of(name) for name in schema.model_fields} - {
        "--distribution",
        "--session",
    } <= flags


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(LINES).encode(),
        "\r\n".join(LINES).encode("utf-8-sig"),
        "\r\n".join(LINES).encode("utf-16"),
        "\r".join(LINES).encode("cp1252"),
        json.dumps(LINES).encode(),
        json.dumps({"lines": LINES, "constants": {"k": 9}}).encode("utf-8-sig"),
        json.dumps(REQUEST | {"size": 7, "random_state": 5, "quantiles": [0.5]}).encode(),
        json.dumps({"fits": [], "n": 99, "model": REQUEST}).encode(),
    ],
    ids=["text", "bom", "utf-16", "cp1252", "list", "params", "request", "fit"],
)
def test_a_model_file_gives_the_download(variate, client, content):
    Path("model").write_bytes(content)
    done = variate(*shlex.split("sample --model model --constant k=2 --outputs c,a -n 4 --seed 1"))
    body = {**REQUEST, "params": REQUEST["params"] | {"outputs": ["c", "a"]}, "n": 4, "seed": 1}
    assert done.out == client.post("/sample/stream", json=body).text


def test_json_is_the_reply_of_sample_and_can_be_drawn_again(variate, client):
    reply = variate("sample", "poisson(3)", "-n", "70000", "--seed", "1", "--json").out
    assert json.loads(reply) == client.sample(distribution="poisson(3)", n=70_000, seed=1)
    assert variate("sample", "--model", "-", "--json", stdin=reply).out == reply


def test_summary_is_the_reply(variate, client):
    flags = "--quantiles .1 0.9 --thresholds -1e0,2 --thresholds 3 --sensitivity c --size 2000"
    done = variate(*f"summary --model - {flags} --seed 3 --json".split(), stdin=json.dumps(REQUEST))
    asked = {"quantiles": [0.1, 0.9], "thresholds": [-1.0, 2, 3], "sensitivity": "c"}
    body = REQUEST | asked | {"n": 2000, "seed": 3}
    assert json.loads(done.out) == client.post("/summary", json=body).json()


@pytest.mark.parametrize(
    "query",
    [
        {"column": "wait", "candidates": ["gamma", "weibull(shape=2)"], "resamples": 99, "seed": 4},
        {"column": "wait", "censored": "gone", "candidates": ["gamma"], "truncate": "[0.1, null]"},
        {"column": "1", "upper": "n", "candidates": ["gamma"], "last_line": 50, "missing": "-9,-1"},
        {"columns": "all"},
    ],
)
def test_fit_is_the_reply_and_can_be_summarised(variate, client, data, query):
    query = {"resamples": 0} | query
    flags = [
        word
        for name, value in query.items()
        for word in (flag_of(name), ",".join(value) if isinstance(value, list) else str(value))
    ]
    done = variate("fit", "data.csv", *flags, "--json")
    reply = client.post("/fit", params=query, content=data.read_bytes()).json()
    assert json.loads(done.out) == reply
    summary = variate(*shlex.split("summary --model - -n 500 --seed 1 --json"), stdin=done.out)
    body = reply["model"] | {"n": 500, "seed": 1}
    assert json.loads(summary.out) == client.post("/summary", json=body).json()
    assert "sample" in variate("fit", "data.csv", *flags).out


@pytest.mark.parametrize(
    ("command", "count"),
    [
        ("sample 'gamma(2, 3)' -n 3 --format csv -o 'my file.csv'", 2),
        ("sample 'rnorm(10, 5, 2)' --json", 1),
        ("sample nromal", 1),
        ("sample normal --mean -5 --sd=2", 1),
        ("sample normal --truncate '[2, -1]'", 1),
        ("sample 'from_pdf(3x^2, support=[0, 1])'", 1),
        ("summary 'exponential(2)' -n 100 --thresholds -1,2 --quantiles 0.5", 2),
        ("summary --model unclear.txt --constant k=2 -n 100 --outputs y", 2),
    ],
)
def test_suggestions_are_commands_that_run(variate, command, count):
    Path("unclear.txt").write_text("x ~ gamma(2, 3)  # it's $HOME!\ny = k*x\n")
    refused = variate(*shlex.split(command))
    _, *commands = refused.err.splitlines()
    assert (refused.status, refused.out) == (2, "")
    assert len(set(commands)) == count
    for each in commands:
        program, *words = shlex.split(each)
        assert (program, variate(*words).status) == ("variate", 0)
        assert all(
            flag in words
            for flag in ("-o", "--json", "--thresholds")
            if f"{flag} " in f"{command} "
        )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sample", "either a DISTRIBUTION"),
        ("sample normal --model x", "either a DISTRIBUTION"),
        ("sample normal --sed 1", "There is no flag --sed. Did you mean '--seed'?"),
        ("sample normal -n lots", "-n must be"),
        ("sample 'binomial(n=-1, p=0.5)'", "'n' must be"),
        ("sample zzzzzz", "`variate list`"),
        ("sample --model absent.txt", "Can't read absent.txt: No such file"),
        ("sample --model .", "Can't read .: Is a directory"),
        ("sample --model -", "nothing in standard input"),
        ("sample normal --constant k=0,5", "Can't read the constant"),
        ("summary normal -n 0", "Raise -n."),
        ("summary normal --quantiles 95", "--quantiles must be from 0 to 1"),
        ("summary normal --thresholds 10,000", "Write 10,000 as 10000"),
        ("fit data.csv", "'wait', 'n', 'gone'. Name one in --column."),
        (
            "fit data.csv --columns all --column 1",
            "--column is for a fit of one column. Remove it, or --columns all.",
        ),
        ("fit data.csv --last-line 0", "--last-line must be"),
    ],
)
def test_a_refusal_speaks_of_flags(variate, data, command, message):
    refused = variate(*shlex.split(command))
    assert (refused.status, refused.out) == (2, "")
    assert message in refused.err


def test_a_fit_of_nothing_fails_and_so_does_its_pipe(variate, data):
    done = variate("fit", "--column", "wait", "--json", "--candidates", "beta", "data.csv")
    assert done.status == 1
    assert "no model" in variate("summary", "--model", "-", stdin=done.out).err


def test_abbreviations_of_the_older_flags_still_work(variate):
    assert (
        variate("sample", "normal", "--m", "inversion", "--se", "1", "--out", "x.csv").status == 0
    )
    assert Path("x.csv").read_text().startswith("value\n")
