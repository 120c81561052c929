"""POST /diagnostics, for distributions on the line."""

import math
import time

import numpy as np
import pytest
from scipy import stats

from app.diagnostics.univariate import Examiner, examine_numbers
from app.diagnostics.verdict import Findings
from app.engine.bases.from_density import FromDensity
from app.engine.distributions.continuous.normal import Normal
from tests.support.client import InProcess, pointers, problem
from tests.support.diagnostics import diagnose, failures, verdict_on
from tests.support.engine import draw
from tests.support.fit import FALSE_ALARM

CONTINUOUS_TESTS = {"kolmogorov_smirnov", "anderson_darling", "cramer_von_mises", "chi_square"}


def named(report, name):
    return next(test for test in report["tests"] if test["name"] == name)


@pytest.mark.parametrize(
    "fields", [{}, {"offset": 77, "stream": 3}, {"generator": "mt19937"}], ids=str
)
def test_it_tests_exactly_what_sample_gives(client, fields):
    request = {"n": 40_000, "seed": 5} | fields
    values = np.array(client.sample(distribution="gamma(2.5)", **request)["values"])
    report = diagnose(client, "gamma(2.5)", **request)
    cdf = stats.gamma(2.5).cdf
    assert named(report, "kolmogorov_smirnov")["statistic"] == pytest.approx(
        stats.kstest(values, cdf).statistic
    )
    assert named(report, "cramer_von_mises")["p_value"] == pytest.approx(
        stats.cramervonmises(values, cdf).pvalue, rel=1e-3
    )
    u = np.sort(cdf(values))
    weighted_logs = np.arange(1, 2 * len(u), 2) * np.log(u * (1 - u[::-1]))
    anderson_darling = -len(u) - weighted_logs.mean()
    assert named(report, "anderson_darling")["statistic"] == pytest.approx(anderson_darling)
    observed = [values.mean(), values.var(ddof=1), stats.skew(values), stats.kurtosis(values)]
    assert [each["observed"] for each in report["moments"].values()] == pytest.approx(observed)
    expected = stats.gamma(2.5).stats("mvsk")
    assert [each["expected"] for each in report["moments"].values()] == pytest.approx(expected)


def test_the_defaults(client):
    report = client.post("/diagnostics", json={"distribution": "normal", "seed": 1}).json()
    assert (report["n"], report["alpha"], report["passed"]) == (100_000, 0.01, True)
    assert {test["name"] for test in report["tests"]} > CONTINUOUS_TESTS | {"serial_correlation"}


def test_a_session_moves_on_as_for_a_sample(client):
    session = client.post("/sessions", json={"seed": 9}).json()["id"]
    first, second = (diagnose(client, "normal", n=500, seed=None, session=session) for _ in "12")
    assert (first["offset"], second["offset"]) == (0, 500)
    assert second["tests"] == diagnose(client, "normal", n=500, seed=9, offset=500)["tests"]


@pytest.mark.parametrize(
    ("dist", "fields"),
    [
        ("student_t(40)", {"against": "normal"}),
        ("binomial(60, 0.05)", {"against": "poisson(3)"}),
        ("chi_squared(2)", {"method": "wilson_hilferty"}),
    ],
)
def test_near_misses_are_caught(client, dist, fields):
    report = diagnose(client, dist, n=200_000, **fields)
    assert report["passed"] is False
    assert "chi_square" in failures(report)


@pytest.mark.parametrize(
    "dist",
    [
        "gamma(0.001)",
        "gamma(0.001, scale=1e30)",
        "gamma(0.01, loc=1)",
        "beta(0.001, 0.001)",
        "normal(mean=1e16, sd=1)",
        "normal(mean=1e15, sd=1)",
        "normal(sd=1e-310)",
        "normal(sd=1e308)",
        "normal(mean=3, sd=0)",
        "lognormal(sdlog=400)",
        "student_t(0.1)",
        "poisson(0)",
        "poisson(1e15)",
        "binomial(1, 1e-9)",
    ],
)
def test_correct_rounding_and_extremes_are_no_failure(client, dist):
    report = diagnose(client, dist, n=50_000)
    assert report["passed"] is True, (failures(report), report["skipped"])


def test_a_distribution_whose_functions_refuse_still_gets_its_report(client):
    report = diagnose(client, "f(dfn=29, dfd=0.055)", n=5000, against="f(dfn=29, dfd=0.055)")
    assert report["passed"] is not False
    assert report["efficiency"]["uniforms_per_variate"]["observed"] > 1


def test_a_cdf_that_overflows_raises_no_false_alarm():
    class Overflowing(Normal):
        def reference_cdf(self, x):
            return np.where(np.abs(x) > 1e154, x > 0, 0.5 + np.arcsinh(x) / 800)

    rng, findings = np.random.default_rng(1), Findings()
    examine_numbers(
        np.sinh(rng.uniform(-400, 400, 5000)), Overflowing(0, 1), Examiner(findings, rng)
    )
    verdict = findings.verdict(FALSE_ALARM)
    assert verdict.passed is None
    assert "overflows" in verdict.skipped[0].reason


def test_wrong_rounding_is_a_failure():
    values = draw("gamma(0.001)", 100_000)
    assert 0.45 < np.mean(values == 0) < 0.5
    flushed = np.where(values < 1e-250, 0, values)
    assert verdict_on(flushed, "gamma(0.001)")["passed"] is False
    assert verdict_on(values[values > 0], "gamma(0.001)")["passed"] is False
    coarse = "normal(mean=1e15, sd=1)"
    assert verdict_on(draw("normal(mean=1e15, sd=1.2)", 100_000), coarse)["passed"] is False


def test_faults_that_keep_the_body_right_are_caught():
    values = draw("normal", 100_000)
    assert "serial_correlation" in failures(verdict_on(np.sort(values), "normal"))
    mirrored = values.copy()
    mirrored[1::2] = np.copysign(values[::2], values[1::2])
    assert "serial_pairs" in failures(verdict_on(mirrored, "normal"))
    assert "extremes" in failures(verdict_on(values[np.abs(values) < 3.3], "normal"))
    assert "extremes" in failures(verdict_on(np.append(values, 9.0), "normal"))
    assert "support" in failures(
        verdict_on(np.append(draw("exponential", 999), -1e-9), "exponential")
    )
    gapped = {"distribution": "categorical", "params": {"weights": [1, 0, 1]}}
    assert failures(verdict_on(np.append(draw(gapped, 9999), 1), gapped)) == {"support"}


class SlowNormal(Normal):
    calls = 0

    def reference_cdf(self, x):
        self.calls += len(x)
        until = time.thread_time() + 2e-5 * len(x)
        while time.thread_time() < until:
            pass
        return stats.norm.cdf(x)


@pytest.mark.parametrize(("dist", "passed"), [("normal", True), ("normal(mean=0.05)", False)])
def test_a_slow_cdf_is_evaluated_at_few_values_and_still_judges_all(dist, passed):
    slow, findings = SlowNormal(0.0, 1.0), Findings()
    examiner = Examiner(findings, np.random.default_rng(1), cdf_seconds=0.02)
    examine_numbers(draw(dist, 100_000), slow, examiner)
    verdict = findings.verdict(FALSE_ALARM)
    assert verdict.passed is passed
    assert slow.calls < 2000
    assert "slow" in verdict.notes[0]


def test_one_pause_does_not_make_a_cdf_slow():
    class Pausing(SlowNormal):
        def reference_cdf(self, x):
            return (
                self.cdf(x) if self.calls else super().reference_cdf(np.resize(x, 5000))[: len(x)]
            )

    findings = Findings()
    examiner = Examiner(findings, np.random.default_rng(1), cdf_seconds=1)
    examine_numbers(draw("normal", 1000), Pausing(0.0, 1.0), examiner)
    assert not findings.verdict(FALSE_ALARM).notes


FROM_A_DENSITY = {"distribution": "from_pdf", "params": {"pdf": "exp(-x^4)"}}


def mixed(*components, **fields):
    return {"distribution": "mixture", "params": {"components": components}} | fields


def second_of_nine(dist, **fields):
    return {
        "distribution": "order_statistic",
        "params": {"of": dist, "size": 9, "rank": 2},
    } | fields


ON_A_TABLE = {
    "plain": FROM_A_DENSITY,
    "truncated": FROM_A_DENSITY | {"truncate": [0, 1]},
    "order statistic": second_of_nine(FROM_A_DENSITY),
    "truncated mixture": mixed(FROM_A_DENSITY, "poisson(1)", truncate=[-0.5, 2]),
    "mixed order statistic": mixed(second_of_nine(FROM_A_DENSITY), "normal"),
    "mixed truncation": mixed(mixed(FROM_A_DENSITY, "normal", truncate=[-0.5, None]), "normal"),
}


@pytest.mark.parametrize("dist", ON_A_TABLE.values(), ids=ON_A_TABLE)
def test_a_table_is_never_judged_by_its_own_cdf(dist, monkeypatch):
    values = draw(dist, 5000)
    assert verdict_on(values, dist)["passed"] is True
    # Only the second opinion is changed, so the verdict can change only if that is what is asked.
    second_opinion = FromDensity.reference_cdf
    monkeypatch.setattr(FromDensity, "reference_cdf", lambda self, x: second_opinion(self, x) ** 2)
    assert verdict_on(values, dist)["passed"] is False


def test_a_tail_too_thin_for_the_second_opinion_gets_no_pass(client):
    dist = mixed(FROM_A_DENSITY, "normal", truncate=[8, None])
    report = diagnose(client, "normal", truncate=[8, None], against=dist, n=500)
    assert report["passed"] is None
    assert "accurately" in report["skipped"][0]["reason"]


def test_a_numerical_cdf_that_is_no_table_judges_its_far_tail(client):
    report = diagnose(client, "stable(alpha=1.5, beta=0)", truncate=[1e10, None], n=500)
    assert report["passed"] is True, (failures(report), report["skipped"])


@pytest.mark.parametrize("design", ["antithetic", "latin_hypercube", "sobol"])
def test_a_design_gets_no_pass_and_no_false_alarm(client, design):
    report = diagnose(client, "normal", design=design, n=4096)
    assert report["passed"] is None
    assert design in report["skipped"][0]["reason"]
    assert [test["name"] for test in report["tests"]] == ["support"]


def test_a_distribution_with_no_reference_gets_no_pass(client):
    params = {"variables": {"a": "normal", "b": "normal"}, "value": "a + b"}
    dist = {"distribution": "formula", "params": params}
    report = diagnose(client, dist, n=5000)
    assert report["passed"] is None
    assert "against" in report["skipped"][0]["reason"]
    assert report["histogram"]["expected"] is None
    assert diagnose(client, dist, n=5000, against=f"normal(sd={2**0.5})")["passed"] is True
    assert diagnose(client, dist, n=5000, against="normal")["passed"] is False


def test_lists_of_parameters(client):
    means = np.linspace(1, 90, 3000).tolist()
    dist = {"distribution": "poisson", "params": {"mean": means}}
    report = diagnose(client, dist)
    assert (report["n"], report["passed"]) == (3000, True)
    reversed_distribution = {"distribution": "poisson", "params": {"mean": means[::-1]}}
    assert diagnose(client, dist, against=reversed_distribution)["passed"] is False


def test_labels_are_matched_by_name(client):
    def labelled(**weights):
        params = {"values": list(weights), "weights": list(weights.values())}
        return {"distribution": "categorical", "params": params}

    dist = labelled(red=1, blue=3)
    same = diagnose(client, dist, n=5000, against=labelled(blue=6, red=2))
    assert (same["passed"], same["against"]["total_variation"]) == (True, 0)
    assert dict(zip(same["histogram"]["values"], same["histogram"]["expected"], strict=True)) == {
        "red": pytest.approx(0.25),
        "blue": pytest.approx(0.75),
    }
    other = diagnose(client, dist, n=5000, against=labelled(blue=3, green=1))
    assert failures(other) == {"support"}
    assert other["against"]["total_variation"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("dist", "against", "distance"),
    [
        ("normal", "normal(mean=0.1)", 2 * stats.norm.cdf(0.05) - 1),
        ("exponential(rate=1)", "exponential(rate=2)", 0.25),
        ("uniform", "uniform(low=0.25, high=1.25)", 0.25),
        ("poisson(3)", "normal(mean=3)", 1),
        (
            "binomial(60, 0.05)",
            "poisson(3)",
            sum(abs(stats.binom.pmf(range(99), 60, 0.05) - stats.poisson.pmf(range(99), 3))) / 2,
        ),
    ],
)
def test_the_total_variation_distance(client, dist, against, distance):
    found = diagnose(client, dist, against=against, n=1000)["against"]
    assert found["total_variation"] == pytest.approx(distance, rel=1e-5)
    assert found["sample_size"] == round(1 / distance)


def test_the_size_at_which_a_shift_is_detected(client):
    # The best test of a normal mean has power 1/2 where sqrt(n) * shift is its critical value.
    found = diagnose(client, "normal", against="normal(mean=0.01)", n=100, alpha=0.05)["against"]
    assert found["detectable_sample_size"] == pytest.approx((1.644854 / 0.01) ** 2, rel=1e-3)


def test_the_plots(client):
    report = diagnose(client, "normal", method="laplace_rejection", n=20_000)
    histogram, qq = report["histogram"], report["qq"]
    edges = np.array(histogram["edges"])
    assert sum(histogram["counts"]) + histogram["outside"] == 20_000
    assert histogram["expected"] == pytest.approx(np.diff(stats.norm.cdf(edges)) / np.diff(edges))
    assert histogram["observed"] == pytest.approx(histogram["expected"], abs=0.07)
    assert qq["theoretical"] == pytest.approx(stats.norm.ppf(qq["probabilities"]))
    assert np.median(np.abs(np.subtract(qq["sample"], qq["theoretical"]))) < 0.1
    x, lines = (
        np.array(report["curves"]["x"]),
        {c["name"]: c["y"] for c in report["curves"]["lines"]},
    )
    assert lines["density"] == pytest.approx(stats.norm.pdf(x))
    assert lines["envelope"] == pytest.approx(np.exp(0.5 - abs(x)) / math.sqrt(2 * math.pi))


def test_heavy_tails_have_no_true_moments_and_a_readable_histogram(client):
    report = diagnose(client, "student_t(1)", n=20_000)
    assert [each["expected"] for each in report["moments"].values()] == [None] * 4
    assert -12 < report["histogram"]["edges"][0] < -5


def test_a_discrete_distribution_has_bars(client):
    histogram = diagnose(client, "poisson(3)", n=20_000)["histogram"]
    assert (histogram["kind"], histogram["values"][:3]) == ("mass", [0, 1, 2])
    assert histogram["expected"] == pytest.approx(stats.poisson.pmf(histogram["values"], 3))


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"n": 1}, "/n"),
        ({"n": 10**7 + 1}, "/n"),
        ({"alpha": 0}, "/alpha"),
        ({"alpha": 1}, "/alpha"),
        ({"against": "nromal"}, "/against/distribution"),
        ({"against": "gamma(-1)"}, "/against/params/shape"),
        ({"against": "sphere(3)"}, "/against"),
        ({"against": {"distribution": "normal", "params": {"mean": [1, 2]}}}, "/against/params"),
    ],
)
@pytest.mark.parametrize("route", ["/diagnostics", "/diagnostics/compare"])
def test_refusals(client, route, fields, pointer):
    assert pointers(client.post(route, json={"distribution": "normal"} | fields)) == [pointer]


def test_the_limit_holds_on_every_route():
    with InProcess(max_diagnostic_numbers=3000) as small:
        replies = [
            small.post("/diagnostics", json={"distribution": "sphere(3)", "n": 1001}),
            small.post("/diagnostics/compare", json={"distribution": "normal", "n": 3001}),
            small.post("/diagnostics/generator", json={"n": 3001}),
            small.post("/diagnostics/data?distribution=normal", content="0.5\n" * 3001),
        ]
        assert all("at most 3,000" in problem(reply)["detail"] for reply in replies)
        assert diagnose(small, "sphere(3)")["n"] == 1000


def test_the_api_document_describes_every_field(client):
    document = client.get("/openapi.json").json()
    routes = {path: item["post"] for path, item in document["paths"].items() if "diagn" in path}
    assert [route["operationId"] for route in routes.values()] == [
        *("diagnose", "compare_methods", "test_generator", "test_data")
    ]
    assert list(routes["/diagnostics/data"]["requestBody"]["content"]) == [
        "application/octet-stream"
    ]
    schemas = document["components"]["schemas"]
    pending, seen = [str(routes)], set()
    while pending:
        text = pending.pop()
        for name in {name for name in schemas if f"/schemas/{name}'" in text} - seen:
            seen.add(name)
            pending.append(str(schemas[name]))
    assert {"DiagnosticReply", "MethodRow", "Spectral", "FileFacts"} <= seen
    for name in seen - {"Problem", "FieldProblem"}:
        for field, schema in schemas[name]["properties"].items():
            assert schema.get("description"), (name, field)
            assert schema.get("examples"), (name, field)
