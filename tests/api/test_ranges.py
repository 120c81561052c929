"""`HEAD`, and parts of a download."""

import re
from itertools import pairwise

import numpy as np
import pytest

from tests.support.client import InProcess, problem
from tests.support.tables import mixed_table, written

of_known_length = pytest.mark.parametrize("format_name", ["npy", "parquet", "feather"])
NORMALS = "/sample/stream?distribution=normal&n=1000&format=npy"
SEEDED = NORMALS + "&seed=1"


def part(client, url, first, last):
    reply = client.get(url, headers={"Range": f"bytes={first}-{last}"})
    assert reply.status_code == 206, reply.text[:300]
    assert int(reply.headers["content-length"]) == len(reply.content)
    return reply.content


def variates_drawn(client):
    counts = re.findall(r"^variate_variates_total\S* (\S+)", client.get("/metrics").text, re.M)
    return sum(map(float, counts))


@of_known_length
def test_any_range_of_a_table_is_that_slice_whatever_the_chunks(format_name):
    without = ["events", "plan", "states"] if format_name == "feather" else ["events"]
    dist, table, _ = mixed_table(23, without=without)
    whole = written(format_name, dist, table, rows=10)
    random = np.random.default_rng(1)
    for start in range(0, len(whole), len(whole) // 150):
        stop = min(start + int(random.choice([1, 9, 100, 5000])), len(whole))
        asked = {"chunk_rows": int(random.integers(1, 11)), "wanted": range(start, stop)}
        assert written(format_name, dist, table, rows=10, **asked) == whole[start:stop]


@of_known_length
@pytest.mark.parametrize(
    "query",
    [
        "distribution=gamma(2.5)&n=600001&offset=5",
        "distribution=normal&n=0",
        "distribution=sphere(3)&n=100000",
        "distribution=normal&n=300000&design=latin_hypercube",
        "distribution=normal&n=300001&method=polar&generator=pcg64",
    ],
)
def test_parts_join_up_to_the_whole(client, format_name, query):
    url = f"/sample/stream?{query}&seed=1&format={format_name}"
    whole, head = client.get(url), client.request("HEAD", url)
    size = len(whole.content)
    for name in ("content-length", "content-type", "etag", "accept-ranges", "x-variate-seed"):
        assert head.headers[name] == whole.headers[name]
    assert (int(head.headers["content-length"]), head.headers["accept-ranges"]) == (size, "bytes")
    cuts = sorted({0, 3, size // 3, size - 99, size - 5, size})
    assert b"".join(part(client, url, a, b - 1) for a, b in pairwise(cuts)) == whole.content


@of_known_length
def test_a_range_draws_only_its_own_rows_and_head_none(format_name):
    url = f"/sample/stream?distribution=normal&n=1e10&seed=1&format={format_name}"
    with InProcess() as client:
        before = variates_drawn(client)
        size = int(client.request("HEAD", url).headers["content-length"])
        assert 8e10 < size < 8.001e10
        part(client, url, size - 100, "")
        assert variates_drawn(client) - before == (13 if format_name == "npy" else 0)
        before = variates_drawn(client)
        assert len(part(client, url, 7 * 10**10, 7 * 10**10 + 799)) == 800
        assert 100 <= variates_drawn(client) - before <= 101


@pytest.mark.parametrize(
    ("asked", "start", "stop"),
    [
        ("bytes=0-0", 0, 1),
        ("bytes=8000-", 8000, 8128),
        ("BYTES=100-99999999999999999999999", 100, 8128),
        ("bytes=-5", 8123, 8128),
        ("bytes=-99999", 0, 8128),
    ],
)
def test_forms_of_a_range(client, asked, start, stop):
    reply = client.get(SEEDED, headers={"Range": asked})
    assert reply.status_code == 206
    assert reply.headers["content-range"] == f"bytes {start}-{stop - 1}/8128"
    assert reply.content == client.get(SEEDED).content[start:stop]


@pytest.mark.parametrize("asked", ["bytes=8128-", "bytes=9000-9001", "bytes=-0"])
def test_a_range_outside_the_file_is_refused(client, asked):
    reply = client.get(SEEDED, headers={"Range": asked})
    problem(reply, 416)
    assert reply.headers["content-range"] == "bytes */8128"


@pytest.mark.parametrize("asked", ["bytes=5-1", "bytes=-", "bytes=0-1,5-6", "rows=0-5", "bytes=x-"])
def test_other_ranges_get_the_whole_file(client, asked):
    reply = client.get(SEEDED, headers={"Range": asked})
    assert (reply.status_code, len(reply.content)) == (200, 8128)


def test_conditions_compare_the_entity_tag(client):
    def status(name, value):
        return client.get(SEEDED, headers={"Range": "bytes=5-", name: value}).status_code

    tag, other = (client.get(f"{NORMALS}&seed={seed}").headers["etag"] for seed in (1, 2))
    date = "Thu, 01 Jan 2026 00:00:00 GMT"
    assert [status("If-Range", each) for each in (tag, other, "W/" + tag, date)] == [
        206,
        *[200] * 3,
    ]
    assert [status("If-Match", each) for each in (f"{other}, {tag}", "*", other)] == [206, 206, 412]
    assert [status("If-None-Match", each) for each in (tag, "W/" + tag, other)] == [304, 304, 206]


def test_only_a_seeded_get_comes_in_parts(client):
    session = client.post("/sessions", json={"seed": 1}).json()["id"]
    asked = {"headers": {"Range": "bytes=0-99"}}
    body = {"distribution": "normal", "n": 1000, "seed": 1, "format": "npy"}
    for reply in (
        client.get(NORMALS, **asked),
        client.get(f"{NORMALS}&session={session}", **asked),
        client.get(SEEDED.replace("npy", "arrow"), **asked),
        client.post("/sample/stream", json=body, **asked),
    ):
        assert (reply.status_code, reply.headers["accept-ranges"]) == (200, "none")
        assert len(reply.content) >= 8128


@pytest.mark.parametrize("generator", ["philox4x32", "pcg64"])
@pytest.mark.parametrize("format_name", ["ndjson", "csv", "parquet", "feather"])
def test_a_file_of_unknown_length_is_measured_once_for_its_ranges(client, generator, format_name):
    url = "/sample/stream?distribution=poisson_process(rate=50,horizon=2)&n=3000&seed=1"
    url += f"&generator={generator}&format={format_name}"
    whole, before = client.get(url).content, variates_drawn(client)
    assert client.request("HEAD", url).headers["accept-ranges"] == "bytes"
    assert variates_drawn(client) == before
    first = client.get(url, headers={"Range": "bytes=0-0"})
    assert first.headers["content-range"] == f"bytes 0-0/{len(whole)}"
    before = variates_drawn(client)
    assert part(client, url, 1, 1000) == whole[1:1001]
    assert variates_drawn(client) - before < 3000
    assert part(client, url, len(whole) // 2, "") == whole[len(whole) // 2 :]


def test_text_that_would_take_long_to_measure_offers_no_ranges(client):
    reply = client.request("HEAD", "/sample/stream?distribution=normal&n=1e10&seed=1")
    assert reply.headers["accept-ranges"] == "none"


@pytest.mark.parametrize("route", ["/sample", "/sample/stream"])
@pytest.mark.parametrize("generator", ["philox4x32", "mt19937"])
def test_head_moves_no_session(client, route, generator):
    session = client.post("/sessions", json={"seed": 1, "generator": generator}).json()["id"]
    url = f"{route}?distribution=normal&n=5&session="
    reply = client.request("HEAD", url + session)
    assert (reply.status_code, reply.content) == (200, b"")
    assert "content-length" not in reply.headers
    assert client.get(f"/sessions/{session}").json()["offset"] == 0
    assert client.request("HEAD", url + "0" * 32).status_code == 404
    assert client.request("HEAD", f"{route}?distribution=nromal").status_code == 422


def test_head_names_no_seed_that_get_would_not_use(client):
    assert not {"x-variate-seed", "etag"} & client.request("HEAD", NORMALS).headers.keys()
