"""Following a refusal's advice cures it."""

import re

import pytest

from tests.support.client import problem

STEPS = "from_cdf('x/2 + (x>=0.5)/2', support=[0, 1])"


def asked(dist, **fields):
    return {"distribution": dist, "n": 3, "seed": 1} | fields


def typed(name, **params):
    return asked(name, params=params)


@pytest.mark.parametrize(
    ("body", "place", "value"),
    [
        (typed("from_pdf", pdf="x*(1-x)"), "support", [0, 1]),
        (typed("from_pdf", pdf="sqrt(4-x^2)"), "support", [-2, 2]),
        (typed("from_pdf", pdf="x^2*exp(-x)"), "support", [0, None]),
        (typed("from_pdf", pdf="1", support=[1, 0]), "support", [0, 1]),
        (typed("from_pmf", pmf="k*(10-k)"), "support", [0, 10]),
        (typed("from_pmf", pmf="0.5^k"), "support", [0, None]),
        (typed("from_pmf", pmf="1/k^3"), "support", [1, None]),
        (typed("from_cdf", cdf="x^2"), "support", [0, 1]),
        (typed("from_cdf", cdf="1-exp(-x)"), "support", [0, None]),
        (typed("from_cdf", cdf="x", support=[0, 1], pdf="2*x"), "pdf", None),
        (typed("from_cdf", cdf="normcdf(x)", support=[0, None]), "truncate", [0, None]),
        (typed("from_hazard", hazard="1", support=[0, 2]), "truncate", [0, 2]),
        (typed("from_hazard", cumulative_hazard="t+(t>1)"), "cdf", "1 - exp(-(x+(x>1)))"),
        (typed("from_quantile", quantile="-log(u)"), "quantile", "-log((1-u))"),
        (typed("from_moments", moments=[0, 1, 0, 1]), "kind", "discrete"),
        (asked("normal", truncate=[1, 0]), "truncate", [0, 1]),
        (asked("cauchy", method="ars", options={"adapt": False}), "method", "table"),
        (asked(STEPS, method="strips"), "method", "inversion"),
        (asked("from_hazard('0.5/sqrt(t)')", method="thinning"), "method", "table"),
        (asked("normal", method="numpy"), "generator", "pcg64"),
        (asked("normal", method="numpy_legacy"), "generator", "mt19937"),
        (asked("normal", method="polar", design="sobol"), "method", None),
        (asked("poisson_process(rate=1, horizon=2)", design="sobol"), "design", "iid"),
        (
            asked("normal", method="rejection", options={"proposal": "laplace", "bound": 1}),
            "bound",
            pytest.approx(1.3154892),
        ),
    ],
)
def test_a_definite_cure_is_suggested_and_works(client, body, place, value):
    (cured,) = problem(client.post("/sample", json=body))["suggestions"]
    assert (cured | cured.get("params", {}) | cured.get("options", {})).get(place) == value
    assert client.post("/sample", json=cured).status_code == 200


@pytest.mark.parametrize(
    ("body", "advice", "edit"),
    [
        (asked("from_pdf('sin(x)')"), "'support'", {"params": {"support": [0, 3]}}),
        (asked("from_pdf('1/x', support=[0, 1])"), "stops short", {"truncate": [0.1, 1]}),
        (asked("from_hazard('exp(-t)')"), "'truncate'", {"truncate": [None, 9]}),
        (asked("from_hazard('exp(-t)')"), "constant", asked("from_hazard('exp(-t)+0.01')")),
        (asked("from_pmf('k^-1.2', support=[1, null])"), "'truncate'", {"truncate": [1, 1e6]}),
        (asked("zipf(1.1)"), "'truncate'", {"truncate": [1, 1e6]}),
        (asked("from_moments([0, 1, 0, 4])"), "finite 'support'", {"params": {"support": [-9, 9]}}),
        (asked("from_cf('1/(1+t^2)', support=[0, 5])"), "'truncate'", {"truncate": [0, 5]}),
        (asked("normal", method="letac"), "'truncate'", {"truncate": [-1, 1]}),
        (
            asked("from_hazard('0.5/sqrt(t)')", method="thinning"),
            "same pole",
            {"options": {"bound": "1/sqrt(t)"}},
        ),
        (
            asked("normal", method="rejection", options={"bound": 2}),
            "'proposal'",
            {"options": {"bound": 2, "proposal": "laplace"}},
        ),
        (
            asked("cauchy", method="rejection", options={"proposal": "normal"}),
            "as heavy",
            {"options": {"proposal": "student_t(1)"}},
        ),
        (
            asked("normal", method="ars", options={"nodes": [1, 2], "adapt": False}),
            "both sides",
            {"options": {"nodes": [-1, 2], "adapt": False}},
        ),
        (asked("cauchy", method="strips", options={"strips": 1}), "more", {"options": {}}),
        (
            asked("from_series", params={"proposal": STEPS, "term": "0.1^k"}),
            "another proposal",
            {"params": {"proposal": "uniform", "term": "0.1^k"}},
        ),
        (
            asked("from_series(proposal=normal, term='(x^2)^k/factorial(k)*(1+9*(x>2))^k')"),
            "truncate",
            {"truncate": [-1, 1]},
        ),
    ],
)
def test_advice_in_words_works(client, body, advice, edit):
    assert advice in problem(client.post("/sample", json=body))["detail"]
    reply = client.post("/sample", json=body | edit)
    assert reply.status_code == 200, reply.text


@pytest.mark.parametrize(
    ("dist", "present", "absent"),
    [
        ("normal", "ars", "numpy"),
        ("gamma(shape=0.3)", "table", "ars"),
        (STEPS, "inversion", "strips"),
        ("poisson(4)", "alias", "numpy"),
    ],
)
def test_every_method_that_is_said_to_apply_does(client, dist, present, absent):
    detail = problem(client.post("/sample", json=asked(dist, method="none_such")))["detail"]
    listed = re.search(r"Methods that apply: (.*?)\.", detail)[1].split(", ")
    assert present in listed
    assert absent not in listed
    edits = [{"method": name} for name in listed]
    for generator, name in re.findall(r"With the generator '(\w+)', '(\w+)'", detail):
        edits.append({"method": name, "generator": generator})
    for edit in edits:
        assert client.post("/sample", json=asked(dist, **edit)).status_code == 200, edit


def test_a_nested_distribution_is_not_offered_a_method_that_ties_variates(client):
    part = {"distribution": "normal", "method": "none_such"}
    body = typed("mixture", components=[part], weights=[1])
    detail = problem(client.post("/sample", json=body))["detail"]
    assert "strips" in detail
    assert "recycling" not in detail


def test_a_comparison_lists_a_refused_method_apart(client):
    body = asked("cauchy", n=200, methods=["table", "ars"])
    reply = client.post("/diagnostics/compare", json=body).json()
    assert [row["method"] for row in reply["methods"]] == ["table"]
    assert [row["method"] for row in reply["inapplicable"]] == ["ars"]
