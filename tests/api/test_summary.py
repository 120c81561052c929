"""`POST /summary`: its request, its kinds of values, sessions, and clients that leave."""

import io
import json
import re
import socket
from collections import Counter

import numpy as np
import pytest

from tests.support.client import InProcess, pointers, problem
from tests.support.server import ROOT, is_idle, metric, wait_for_heavy_requests, wait_until
from tests.support.summaries import CRAMPED, assert_describes, summary_of


def downloaded(client, **request):
    reply = client.post("/sample/stream", json={"seed": 1, "format": "npy"} | request)
    return np.load(io.BytesIO(reply.content))


def test_it_describes_what_the_same_request_downloads(client):
    reply = summary_of(client, distribution="lognormal", seed=None, thresholds=10)
    assert (reply["n"], reply["warnings"], reply["sensitivity"]) == (100_000, [], None)
    values = downloaded(client, distribution="lognormal", n=100_000, seed=reply["seed"])
    assert_describes(reply["columns"]["value"], values)


def test_integers_stay_integers(client):
    reply = summary_of(client, distribution=f"discrete_uniform(low={2**62}, high={2**62 + 9})")
    column = reply["columns"]["value"]
    assert (column["min"], column["max"]) == (2**62, 2**62 + 9)
    assert column["sd"] == pytest.approx(8.25**0.5, rel=0.01)
    assert "2^53" in reply["warnings"][0]


def test_counts_have_a_bin_each(client):
    bins = summary_of(client, distribution="binomial(n=4, p=0.5)")["columns"]["value"]["histogram"]
    assert bins["edges"] == [-0.5, 0.5, 1.5, 2.5, 3.5, 4.5]


def test_a_heavy_tail_leaves_the_histogram_its_shape(client):
    bins = summary_of(client, distribution="cauchy")["columns"]["value"]["histogram"]
    assert max(bins["counts"]) < 20_000 < 90_000 < sum(bins["counts"])


def test_labels_are_counted(client):
    request = {"distribution": "categorical([1, 9, 0], values=['team', 'free', 'firm'])", "n": 500}
    counts = summary_of(client, **request)["columns"]["value"]["counts"]
    assert counts == {"firm": 0, **Counter(client.sample(seed=1, **request)["values"])}
    assert list(counts) == ["free", "team", "firm"]


def test_only_the_commonest_of_many_labels_are_listed(client):
    params = {"weights": [1] * 3_000, "values": [f"v{index}" for index in range(3_000)]}
    column = summary_of(client, distribution="categorical", params=params)["columns"]["value"]
    assert len(column["counts"]) == 1_000
    assert sum(column["counts"].values()) + column["others"] == 100_000


def test_a_vector_has_a_column_for_each_number(client):
    request = {"distribution": "dirichlet([1, 2, 3])", "n": 2_000}
    columns, values = summary_of(client, **request)["columns"], downloaded(client, **request)
    assert list(columns) == ["value[0]", "value[1]", "value[2]"]
    for column, own in zip(columns.values(), values.T, strict=True):
        assert_describes(column, own)


def test_lists_of_varying_length_are_described_by_their_lengths(client):
    request = {"distribution": "poisson_process(rate=2, horizon=3)", "n": 500}
    lengths = np.array([len(row) for row in client.sample(seed=1, **request)["values"]])
    assert_describes(summary_of(client, **request)["columns"]["value.length"], lengths)


def test_lists_of_parameters_set_n_and_have_no_error_figures(client):
    reply = summary_of(client, distribution="normal", params={"mean": list(range(50))})
    assert (reply["n"], reply["columns"]["value"]["mean_error"]) == (50, None)


@pytest.mark.parametrize(
    ("fields", "pointer", "said"),
    [
        ({"n": 0}, "/n", "nothing to summarise"),
        ({"n": 10**11}, "/n", "A summary holds"),
        ({"quantiles": [0.5, 95]}, "/quantiles/1", "give 0.95"),
        ({"quantiles": [-1]}, "/quantiles/0", "at least 0"),
        ({"quantiles": [0.5] * 2_000}, "/quantiles", "at most"),
        ({"thresholds": ["high"]}, "/thresholds/0", "finite number"),
        ({"thresholds": [True]}, "/thresholds/0", "finite number"),
        ({"distribution": "permutation(5000)", "n": 5}, "/params", "columns"),
    ],
)
def test_a_refusal_says_what_to_change_and_moves_no_session(client, fields, pointer, said):
    session = client.post("/sessions", json={}).json()["id"]
    reply = client.post("/summary", json={"distribution": "normal", "session": session} | fields)
    assert pointers(reply) == [pointer]
    assert said in problem(reply)["detail"]
    assert client.sample(distribution="normal", session=session)["offset"] == 0


@pytest.mark.parametrize("generator", ["philox4x32", "pcg64"])
def test_a_session_moves_once_however_many_passes_there_are(client, generator, monkeypatch):
    # With so little memory and these rising means, one pass is not enough.
    monkeypatch.setattr("app.summary.job.Sizes", lambda: CRAMPED)
    n = 40_000
    params = {"mean": list(range(n))}
    sessions = [
        client.post("/sessions", json={"seed": 5, "generator": generator}).json()["id"]
        for _ in range(2)
    ]
    request = {"distribution": "normal", "params": params, "n": n}
    first, again = (
        client.post(
            "/summary", json=request | {"session": sessions[0]}, headers={"Idempotency-Key": "k"}
        ).json()
        for _ in range(2)
    )
    assert first == again
    values = client.sample(session=sessions[1], **request)["values"]
    assert_describes(first["columns"]["value"], np.array(values))
    ours, theirs = (client.sample(distribution="uniform", n=3, session=each) for each in sessions)
    assert ours == theirs


def test_any_number_of_threads_gives_the_same_bytes():
    request = {"distribution": "gamma(0.5)", "n": 6_000_000, "seed": 3, "thresholds": [2]}
    replies = set()
    for threads in (1, 3):
        with InProcess(threads=threads) as each:
            replies.add(each.post("/summary", json=request).raise_for_status().content)
    assert len(replies) == 1


def test_the_work_stops_when_the_client_leaves(server):
    # Minutes of work, if it were finished.
    body = json.dumps({"distribution": "normal", "method": "box_muller", "n": 10**10})
    drawn = metric(server, "variates_total")
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        head = f"POST /summary HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(body)}"
        connection.sendall(f"{head}\r\n\r\n{body}".encode())
        wait_until(lambda: metric(server, "variates_total") > drawn + 5e6)
    wait_for_heavy_requests(server, 0)
    wait_until(lambda: is_idle(server))
    assert metric(server, "variates_total") < drawn + 1e9


def test_the_manual_shows_the_real_reply(client):
    page = (ROOT / "docs" / "summaries.md").read_text()
    body, shown = re.search(r"\n\n(\{.+?)```\n+```json\n(.+?)```", page, re.DOTALL).groups()
    text = client.post("/summary", content=body).text
    assert json.loads(text, parse_float=lambda each: float(f"{float(each):.6g}")) == json.loads(
        shown
    )


def test_one_warning_names_all_the_columns_that_it_is_about(client):
    params = {"df": 1, "mean": [0, 0, 0], "cov": np.eye(3).tolist()}
    (warning,) = summary_of(client, distribution="multivariate_t", params=params)["warnings"]
    assert warning.startswith("The mean of each of 'value[0]', 'value[1]' and 'value[2]' has not")


def test_numpys_names_for_the_fields(client):
    body = {"distribution": "normal", "size": 50, "random_state": 1}
    assert client.post("/summary", json=body).json() == summary_of(
        client, distribution="normal", n=50
    )


def test_an_ambiguous_request_gets_suggestions_that_keep_its_questions(client):
    reply = client.post("/summary", json={"distribution": "gamma(2, 3)", "quantiles": [0.9]})
    columns = [
        summary_of(client, **each)["columns"]["value"] for each in problem(reply)["suggestions"]
    ]
    assert sorted(each["mean"] for each in columns) == pytest.approx([2 / 3, 6], rel=0.02)
    assert [len(each["quantiles"]) for each in columns] == [1, 1]
