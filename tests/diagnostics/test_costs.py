"""Counted costs, and the comparison of methods."""

import math

import pytest

from app.api.schemas.diagnostics import ComparisonReply
from app.diagnostics import comparison
from app.engine.catalogue.registry import applicable_methods
from tests.support.client import InProcess, pointers, problem
from tests.support.diagnostics import checked, diagnose
from tests.support.engine import plan
from tests.support.fit import FALSE_ALARM, STANDARD_ERRORS

N = 40_000
TRIALS, EVALUATIONS, UNIFORMS = "trials", "density_evaluations", "uniforms"
PI, E = math.pi, math.e
# From the closed forms in Devroye 1986, chapters II and IX.
CONSTANTS = [
    ("normal", "laplace_rejection", TRIALS, math.sqrt(2 * E / PI)),
    ("normal", "cauchy_rejection", TRIALS, math.sqrt(2 * PI / E)),
    ("normal", "cauchy_squeeze", EVALUATIONS, math.sqrt(2 * PI / E) - 4 / (3 * math.sqrt(PI))),
    ("normal", "logistic_rejection", TRIALS, 1.08084599378),
    ("normal", "ratio_of_uniforms", TRIALS, 4 / math.sqrt(PI * E)),
    ("normal", "polar", UNIFORMS, 4 / PI),
    ("beta(2, 3)", "johnk", TRIALS, 10),
    ("beta(3, 2)", "power_rejection", TRIALS, 4),
    ("gamma(0.5)", "ahrens_dieter", TRIALS, (E + 0.5) / (E * math.gamma(1.5))),
    ("gamma(2)", "best", TRIALS, 2 * math.sqrt(5.25) / E),
    ("gamma(2)", "marsaglia_1977", TRIALS, 1.04124862026),
    ("student_t(3)", "kinderman_monahan_ramage", TRIALS, 1.47021038779),
    ("cauchy", "ratio_of_uniforms", TRIALS, 4 / PI),
    ("cauchy", "kronmal_peterson", EVALUATIONS, 0.7225 - 2 / PI),
    ("poisson(2)", "sequential_search", "comparisons", 3),
    ("poisson(2)", "uniform_product", UNIFORMS, 3),
]


@pytest.fixture(scope="module")
def client():
    """Rows share their time by the wall clock, so on a busy machine they need plenty."""
    with InProcess(max_work_seconds=3600) as patient:
        yield patient


def compare(client, dist, **fields):
    request = {"distribution": dist, "n": 5000, "seed": 1, "alpha": FALSE_ALARM} | fields
    return checked(client.post("/diagnostics/compare", json=request), ComparisonReply)


@pytest.mark.parametrize(("dist", "method", "count", "constant"), CONSTANTS)
def test_observed_costs_match_theory(client, dist, method, count, constant):
    cost = diagnose(client, dist, method=method, n=N)["efficiency"][f"{count}_per_variate"]
    # No count here is more spread than a geometric one with the same mean.
    error = math.sqrt(constant * (constant + 1) / N)
    assert cost["observed"] == pytest.approx(constant, abs=STANDARD_ERRORS * error)
    assert cost["observed"] != constant
    assert cost["expected"] == pytest.approx(constant, rel=1e-6)


@pytest.mark.parametrize("dist", ["normal", "gamma(2.5)", "beta(2, 5)", "poisson(1e6)"])
def test_compiled_kernels_are_counted(client, dist):
    cost = diagnose(client, dist, n=N)["efficiency"]
    rate = cost["acceptance_rate"]
    low, high = rate["interval"]
    assert low < rate["expected"] < high < 1
    assert low < rate["observed"] < high < low + 0.03
    assert cost["uniforms_per_variate"]["observed"] >= cost["trials_per_variate"]["observed"] > 1
    assert min(cost["setup_seconds"], cost["draw_seconds"]) > 0


def test_there_is_a_row_for_each_method_that_applies(client):
    found = compare(client, "chi_squared(2)", n=20_000)
    rows = {row["method"]: row for row in found["methods"]}
    declared = [each.name for each in applicable_methods(plan("chi_squared(2)").dist)]
    assert sorted([*rows, *(each["method"] for each in found["inapplicable"])]) == sorted(declared)
    assert found["alpha_each"] == pytest.approx(FALSE_ALARM / len(declared))
    assert [name for name, row in rows.items() if row["passed"] is False] == ["wilson_hilferty"]
    assert (rows["wilson_hilferty"]["exact"], rows["gamma"]["exact"]) == (False, True)
    assert rows["gamma"]["passed"] is True
    assert all(row["reason"] for row in rows.values() if row["status"] != "complete")
    alone = diagnose(client, "chi_squared(2)", n=20_000)["efficiency"]
    assert rows["gamma"]["acceptance_rate"] == alone["acceptance_rate"]["observed"]


def test_rows_share_a_seed_that_the_server_picks(client):
    methods = ["guide_table", "binary_search"]
    first = compare(client, "poisson(5)", seed=None, methods=methods)
    again = compare(client, "poisson(5)", seed=first["seed"], methods=methods)
    assert [row["p_value"] for row in first["methods"]] == [r["p_value"] for r in again["methods"]]
    counts = [
        [r["efficiency"]["comparisons_per_variate"] for r in f["methods"]] for f in (first, again)
    ]
    assert counts[0] == counts[1]


# Indexed search with 2 * mean cut-points: 1 + mean, less the mean of the cut-points.
@pytest.mark.parametrize(("mean", "indexed"), [(5, 1.6), (10, 1.55), (20, 1.475), (50, 1.51)])
def test_ripleys_poisson_table(client, mean, indexed):
    methods = ["sequential_search", "guide_table", "binary_search", "alias"]
    options = {"size": 2 * mean}
    rows = compare(
        client, f"poisson({mean})", methods=methods, method="guide_table", options=options, n=N
    )
    counts = [row["efficiency"]["comparisons_per_variate"] for row in rows["methods"]]
    sequential, guided, binary, alias = (count["observed"] for count in counts)
    assert sequential == pytest.approx(1 + mean, abs=STANDARD_ERRORS * math.sqrt(mean / N))
    assert guided == pytest.approx(indexed, abs=0.05)
    assert counts[1]["expected"] == pytest.approx(indexed)
    assert guided < binary < 9
    assert alias == 1


def test_rows_say_when_time_ran_out(client, monkeypatch):
    shares = iter([1e-9, -1.0])
    monkeypatch.setattr(comparison.TimeShares, "next_share", lambda _: next(shares))
    methods = ["gamma_ratio", "inversion"]
    slow, late = compare(client, "beta(2.5, 3.5)", n=10**7, methods=methods)["methods"]
    assert (slow["status"], slow["passed"]) == ("cut_short", True)
    assert 0 < slow["n"] < 10**7
    assert f"{slow['n']:,} of the 10,000,000" in slow["reason"]
    assert (late["status"], late["passed"], late["n"]) == ("not_run", None, 0)


def test_a_method_that_is_too_slow_costs_only_its_own_row(monkeypatch):
    monkeypatch.setattr(comparison.TimeShares, "next_share", lambda _: 600)
    methods = ["alias", "bernoulli_sum"]
    with InProcess(max_work_seconds=10) as strict:
        quick, slow = compare(strict, "binomial(9000, 0.5)", n=10**6, methods=methods)["methods"]
    assert (quick["passed"], slow["status"]) == (True, "not_run")
    assert "would take about" in slow["reason"]


def test_the_shares_of_time_never_pass_the_total():
    clock = comparison.TimeShares(rows_left=30, seconds=10)
    assert 0.5 < clock.next_share() < 1
    assert comparison.TimeShares(rows_left=1, seconds=10).next_share() <= 10
    assert comparison.TimeShares(rows_left=5, seconds=0).next_share() <= 0


def test_a_method_that_its_set_up_refuses_gets_no_row(client):
    found = compare(client, "cauchy", methods=["ars", "inversion"])
    assert [row["method"] for row in found["methods"]] == ["inversion"]
    assert "concave" in found["inapplicable"][0]["reason"]


def test_rows_draw_on_from_a_session(client):
    session = client.post("/sessions", json={"generator": "minstd"}).json()["id"]
    request = {"distribution": "normal", "session": session, "n": 100}
    request["methods"] = ["ziggurat", "inversion"]
    keyed = client.post("/diagnostics/compare", json=request, headers={"Idempotency-Key": "a"})
    assert "Idempotency-Key" in problem(keyed)["detail"]
    assert client.post("/diagnostics/compare", json=request).status_code == 200
    assert client.get(f"/sessions/{session}").json()["offset"] == 200


def test_a_method_that_does_not_apply_is_refused(client):
    request = {"distribution": "normal", "methods": ["ziggurat", "alias"]}
    assert pointers(client.post("/diagnostics/compare", json=request)) == ["/methods/1"]
