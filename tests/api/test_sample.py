import sys

import pytest

from app.engine.catalogue import registry
from tests.support.client import InProcess, pointers, problem
from tests.support.engine import draw

REPLAYED = (
    "distribution", "params", "truncate", "method", "options", "design", "generator",
    "generator_params", "seed", "stream", "offset", "n",
)  # fmt: skip


def test_the_reply_holds_the_values_and_their_origin(client):
    reply = client.sample(
        distribution="gamma(shape=2.5)", params={"scale": 2}, n=3, seed=7, offset=5
    )
    assert reply == {
        "values": draw("gamma(shape=2.5, scale=2)", 3, seed=7, offset=5).tolist(),
        "distribution": "gamma",
        "params": {"shape": 2.5, "scale": 2},
        "truncate": None,
        "method": "marsaglia_tsang",
        "options": {},
        "design": "iid",
        "exact": True,
        "error_bound": None,
        "details": {},
        "generator": "philox4x32",
        "generator_params": {},
        "seed": 7,
        "stream": 0,
        "offset": 5,
        "n": 3,
        "next_offset": 8,
        "warnings": [],
    }


@pytest.mark.parametrize("name", [each.name for each in registry.distributions()])
def test_each_example_works_and_its_reply_replays(client, name):
    entry = client.get(f"/distributions/{name}").json()
    assert entry["params"]["type"] == "object"
    first = client.sample(**entry["example"])
    assert first["method"] == entry["methods"][0]["name"]
    assert len(first["values"]) == entry["example"]["n"]
    assert client.sample(**{field: first[field] for field in REPLAYED}) == first


def test_the_server_picks_seeds_that_javascript_can_hold(client):
    seeds = {client.sample(distribution="normal")["seed"] for _ in range(20)}
    assert len(seeds) == 20
    assert all(0 <= seed < 2**53 for seed in seeds)


def test_large_seeds_go_as_strings(client):
    as_number = client.sample(distribution="normal", seed=2**64 - 1)
    assert as_number["seed"] == str(2**64 - 1)
    assert client.sample(distribution="normal", seed=as_number["seed"]) == as_number


def test_seeds_and_streams_differ(client):
    origins = [{"seed": 1}, {"seed": 2}, {"seed": 1 + 2**32}, {"seed": 1, "stream": 1}]
    assert (
        len({client.sample(distribution="uniform", **each)["values"][0] for each in origins}) == 4
    )


@pytest.mark.parametrize("name", ["Chi-Squared(3)", " CHI SQUARED (df=3) ", "chisquare(df=3)"])
def test_case_hyphens_and_spaces_do_not_matter(client, name):
    assert client.sample(distribution=name, method=" Gamma")["distribution"] == "chi_squared"


def test_discrete_distributions_give_integers_and_labels(client):
    assert {type(value) for value in client.sample(distribution="poisson(4)", n=9)["values"]} == {
        int
    }
    labelled = client.sample(
        distribution="categorical([0, 1, 1], values=['a', 'b,\"', 3])", n=99, seed=1
    )
    assert set(labelled["values"]) == {'b,"', 3}


def test_overflow_becomes_the_largest_double_with_a_warning(client):
    reply = client.sample(distribution="student_t(0.001)", n=100, seed=1)
    assert max(reply["values"]) == sys.float_info.max == -min(reply["values"])
    assert "largest finite double" in reply["warnings"][0]


def test_integers_past_2_to_53_get_a_warning(client):
    assert "2^53" in client.sample(distribution="poisson(1e17)")["warnings"][0]


@pytest.mark.parametrize(
    ("body", "pointer", "cure"),
    [
        ('{"distribution": "nromal"}', "/distribution", "'normal'"),
        ("{}", "/distribution", "required"),
        ('{"distribution": 3}', "/distribution", "string"),
        ('{"distribution": "normal(0, 1, 2, 3, 4)"}', "/distribution", "mean=..., sd=..."),
        ('{"distribution": "normal(sd=1)", "params": {"sd": 2}}', "/distribution", "twice"),
        ('{"distribution": "normal", "sead": 1}', "/sead", "'seed'"),
        ('{"distribution": "normal", "a/b~": 1}', "/a~1b~0", "not known"),
        ('{"distribution": "normal", "params": {"men": 1}}', "/params/men", "'mean'"),
        ('{"distribution": "normal", "params": {"sd": NaN}}', "/params/sd", "finite"),
        ('{"distribution": "normal", "params": {"mean": -Infinity}}', "/params/mean", "finite"),
        ('{"distribution": "normal", "params": {"mean": 1e999}}', "/params/mean", "finite"),
        ('{"distribution": "normal(mean=nan)"}', "/params/mean", "finite"),
        ('{"distribution": "normal", "params": {"sd": -1}}', "/params/sd", "at least 0"),
        ('{"distribution": "normal", "params": {"sd": true}}', "/params/sd", "number"),
        ('{"distribution": "normal", "params": {"sd": [1, NaN]}, "n": 2}', "/params/sd", "index 1"),
        ('{"distribution": "normal", "params": {"sd": [1, 2]}}', "/n", "Make them equal"),
        (
            '{"distribution": "normal", "params": {"sd": 1, "sigma": 2}}',
            "/params/sigma",
            "only one",
        ),
        ('{"distribution": "gamma"}', "/params/shape", "required"),
        ('{"distribution": "gamma(1, rate=1, scale=1)"}', "/params/rate", "not both"),
        ('{"distribution": "uniform(low=2, high=1)"}', "/params/high", "below"),
        ('{"distribution": "binomial(2.5, 0.5)"}', "/params/n", "whole"),
        ('{"distribution": "poisson(1e306)"}', "/params/mean", "64-bit"),
        ('{"distribution": "categorical([0, 0])"}', "/params/weights", "positive"),
        ('{"distribution": "normal", "method": "zigurat"}', "/method", "'ziggurat'"),
        ('{"distribution": "normal", "method": "alias"}', "/method", "ziggurat"),
        ('{"distribution": "normal", "options": {"size": 1}}', "/options/size", "Remove"),
        ('{"distribution": "normal", "generator": "philox4x23"}', "/generator", "'philox4x32'"),
        ('{"distribution": "normal", "design": "idd"}', "/design", "'iid'"),
        ('{"distribution": "normal", "n": -1}', "/n", "at least 0"),
        ('{"distribution": "normal", "n": NaN}', "/n", "whole"),
        ('{"distribution": "normal", "n": 1000001}', "/n", "/sample/stream"),
        ('{"distribution": "normal", "seed": 18446744073709551616}', "/seed", "at most"),
        ('{"distribution": "normal", "seed": 1e19}', "/seed", "in full"),
        ('{"distribution": "normal", "stream": 4294967296}', "/stream", "at most"),
        ('{"distribution": "normal", "offset": 9007199254740991, "n": 2}', "/offset", "2^53"),
        ("[]", "", "object"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(client, body, pointer, cure):
    reply = client.post("/sample", content=body)
    assert pointers(reply) == [pointer]
    assert cure in reply.json()["detail"]


def test_every_bad_field_is_listed(client):
    reply = client.post("/sample", json={"distribution": "beta", "params": {"a": -2, "b": -1}})
    assert pointers(reply) == ["/params/a", "/params/b"]


def test_a_stray_query_is_refused(client):
    assert pointers(client.post("/sample?n=5", json={"distribution": "normal"})) == ["/n"]


@pytest.mark.parametrize(
    "body", [b"{", b"distribution=normal", b"\xff\xfe\x00", b"[" * 9999, b'"\\ud800"']
)
def test_an_unreadable_body_is_a_400(client, body):
    assert "JSON" in problem(client.post("/sample", content=body), 400)["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("headers", [{}, {"content-type": "application/x-www-form-urlencoded"}])
def test_ordinary_input_works(client, encoding, headers):
    body = '{"distribution": " Normal ", "n": 1e2}'.encode(encoding)
    assert len(client.post("/sample", content=body, headers=headers).json()["values"]) == 100


def test_unknown_routes_and_entries_are_problems(client):
    assert "/docs" in problem(client.get("/smaple"), 404)["detail"]
    assert "'normal'" in problem(client.get("/distributions/nromal"), 404)["detail"]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/sample", {"GET", "HEAD", "POST"}),
        ("/sample/stream", {"GET", "HEAD", "POST"}),
        ("/sessions/any", {"GET", "HEAD", "DELETE"}),
        ("/openapi.json", {"GET", "HEAD"}),
    ],
)
def test_a_wrong_http_method_is_told_all_the_right_ones(client, path, allowed):
    reply = client.request("PUT", path)
    problem(reply, 405)
    assert set(reply.headers["allow"].split(", ")) == allowed


@pytest.mark.parametrize(
    ("route", "name"),
    [("distributions", "gamma"), ("methods", "ziggurat"), ("generators", "philox4x32")],
)
def test_catalogue_lists_have_each_name_once(client, route, name):
    names = [entry["name"] for entry in client.get(f"/{route}").json()]
    assert name in names
    assert len(set(names)) == len(names)


def test_the_docs_need_no_other_host(client):
    page = client.get("/docs").text
    assert "//" not in page
    for name in ("swagger-ui-bundle.js", "swagger-ui.css"):
        assert f"docs/{name}" in page
        assert len(client.get(f"/docs/{name}").content) > 100_000


def test_only_large_requests_use_a_thread():
    with InProcess() as client:
        client.app.state.service.workers.close()
        assert len(client.sample(distribution="gamma(2.5)", n=100)["values"]) == 100
        problem(client.post("/sample", json={"distribution": "gamma(2.5)", "n": 100_000}), 500)


def test_a_body_of_countless_lists_is_refused_unparsed(client):
    reply = client.post("/sample", content=b"[" + b"[]," * 600_000 + b"[]]")
    assert "brackets" in problem(reply, 413)["detail"]
