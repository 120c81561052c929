"""The general methods: their costs, their curves, and their refusal to give a biased sample."""

import math
import re
from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

from app.engine.core.errors import DrawError, VariateError
from app.engine.methods.by_density.density import Density
from tests.cases.by_density import BY_PROPOSAL, BY_STRIPS, LOG_CONCAVE
from tests.cases.structured import mixed
from tests.support.client import problem
from tests.support.engine import cost, draw, plan
from tests.support.fit import STANDARD_ERRORS, assert_count, assert_fits

N = 30_000
ALL = (*BY_PROPOSAL, *BY_STRIPS, *LOG_CONCAVE, "letac")


def pdf(text, support=None, **params):
    given = {"pdf": text, **params} | ({"support": support} if support else {})
    return {"distribution": "from_pdf", "params": given}


BELL, LINEAR = pdf("exp(-x^2/2)"), pdf("0.6 + 0.8*x", [0, 1])
CUBIC = pdf("20*x*(1 - x)^3", [0, 1])
FLAT = {"proposal": "uniform"}
CAUCHY = {"proposal": "cauchy", "bound": 2 * math.pi / math.sqrt(math.e), "squeeze": "1 - x^2/2"}
FIXED = {"nodes": [0.2, 0.4, 0.7], "adapt": False}
ROOT_2PI_OVER_E = math.sqrt(2 * math.pi / math.e)


# Closed forms from Devroye (1981, 1986). Those in digits are integrals of the stated envelopes.
@pytest.mark.parametrize(
    ("dist", "method", "options", "theory"),
    [
        ("normal", "rejection", {"proposal": "laplace"}, {"trials": (2 * math.e / math.pi) ** 0.5}),
        ("normal", "rejection", {"proposal": "cauchy(scale=2)"}, {"trials": (2 * math.pi) ** 0.5}),
        ("normal", "recycling", {"proposal": "cauchy"}, {"trials": ROOT_2PI_OVER_E}),
        (
            BELL,
            "rejection",
            CAUCHY,
            {"density_evaluations": ROOT_2PI_OVER_E - 4 / (3 * math.sqrt(math.pi))},
        ),
        (
            BELL,
            "rejection",
            CAUCHY | {"upper_squeeze": "1 - x^2/2 + x^4/8"},
            {"trials": ROOT_2PI_OVER_E, "density_evaluations": 0.691611918079},
        ),
        (CUBIC, "rejection", FLAT, {"trials": 135 / 64}),
        (pdf("x*(1 - x)^3", [0, 1]), "rejection", {"bound": 0.15}, {"trials": 3}),
        (BELL, "ratio_of_uniforms", {}, {"trials": 4 / math.sqrt(math.pi * math.e)}),
        ("exponential", "ratio_of_uniforms", {}, {"trials": 4 / math.e}),
        ("student_t(1)", "ratio_of_uniforms", {}, {"trials": 4 / math.pi}),
        ("beta(2, 3)", "ars", FIXED, {"trials": 1.12483998049}),
        (
            "beta(2, 3)",
            "ars_chords",
            FIXED,
            {"trials": 1.47216609257, "density_evaluations": 0.79340605617},
        ),
        (LINEAR, "strips", {"strips": 1}, {"trials": 1.4, "density_evaluations": 0.8}),
        (LINEAR, "rectangles", {"strips": 1}, {"squeeze_hits": 0.6, "uniforms": 2.6}),
        (LINEAR, "approximation", FLAT, {"trials": 1.2}),
        (LINEAR, "acceptance_complement", FLAT, {"trials": 1, "acceptance_rate": 0.9}),
        (pdf("3*x^2", [0, 1]), "letac", {}, {"trials": 3}),
    ],
)
def test_costs_agree_with_theory_and_with_the_count(dist, method, options, theory):
    expected = asdict(plan(dist, method=method, options=options).sampler.expected)
    assert {name: expected[name] for name in theory} == pytest.approx(theory, rel=2e-6)
    tally = cost(dist, N, method=method, options=options)
    for name in ("trials", "density_evaluations", "squeeze_hits", "uniforms"):
        if expected[name] is not None:
            # These counts are near geometric, with a deviation of about their mean at most.
            allowed = STANDARD_ERRORS * max(1.2 * expected[name], 1) / math.sqrt(N)
            assert getattr(tally, name) / N == pytest.approx(expected[name], abs=allowed), name


def test_recycling_saves_nearly_all_the_uniforms_of_the_tests():
    tally = cost(CUBIC, N, method="recycling", options=FLAT)
    assert tally.uniforms - tally.trials < 0.1 * N


def test_recycling_stays_exact_when_tests_use_up_the_bits():
    """At 15 trials a variate, a block's tests need more than one uniform's worth."""
    options = {"proposal": "uniform", "bound": 15}
    assert_fits(draw("beta(2, 2)", 8000, method="recycling", options=options), stats.beta(2, 2).cdf)


@pytest.mark.parametrize("method", [each for each in ALL if each != "acceptance_complement"])
def test_curves_enclose_the_density(method):
    x = np.linspace(0.001, 0.999, 500)
    curves, density = plan(CUBIC, method=method).sampler.curves(x), stats.beta(2, 4).pdf(x)
    assert (curves["envelope"] >= density * (1 - 1e-9)).all()
    assert (curves.get("squeeze", 0) <= density).all()


def two_normals(mean, sd, weight):
    return lambda x: (1 - weight) * stats.norm.cdf(x) + weight * stats.norm.cdf(x, mean, sd)


@pytest.mark.parametrize("method", ["rejection", "strips", "rectangles", *BY_PROPOSAL[2:]])
@pytest.mark.parametrize(
    ("dist", "cdf"),
    [
        (pdf("exp(-x^2/2) + exp(-(x - 500)^2/2)"), two_normals(500, 1, 0.5)),
        (
            pdf("(x < 1) + 3*(x > 2)", [0, 3]),
            lambda x: np.interp(x, [0, 1, 2, 3], [0, 0.25, 0.25, 1]),
        ),
        (
            pdf("1/((1 + x)*sqrt(x^2 + 2*x))", [0, None]),
            lambda x: 2 / np.pi * np.arccos(1 / (1 + x)),
        ),
        (pdf("1 + cos(40*x)", [0, math.pi]), lambda x: (x + np.sin(40 * x) / 40) / np.pi),
    ],
    ids=["far modes", "gap", "pole and heavy tail", "oscillation"],
)
def test_hard_densities(dist, cdf, method):
    assert_fits(draw(dist, N, method=method), cdf)


@pytest.mark.parametrize("method", LOG_CONCAVE)
@pytest.mark.parametrize(
    ("dist", "cdf"),
    [
        (pdf("x^3000*(1 - x)^7000", [0, 1]), stats.beta(3001, 7001).cdf),
        (pdf("exp(-abs(x)/1e-20)"), stats.laplace(0, 1e-20).cdf),
        (pdf("(2 < x < 3)*exp(x)"), lambda x: (np.exp(x) - np.exp(2)) / (np.exp(3) - np.exp(2))),
    ],
    ids=["underflow", "kink", "jumps"],
)
def test_hard_log_concave_densities(dist, cdf, method):
    assert_fits(draw(dist, N, method=method), cdf)


@pytest.mark.parametrize("method", ["rejection", "strips", "ratio_of_uniforms"])
def test_a_spike_between_two_quantiles_gets_its_mass(method):
    components = ["normal", "normal(mean=0.7, sd=1e-5)"]
    dist = {"distribution": "mixture", "params": {"components": components, "weights": [1, 3e-4]}}
    near = np.abs(draw(dist, 200_000, method=method) - 0.7) < 5e-5
    assert_count(
        near.sum(),
        len(near),
        np.diff(two_normals(0.7, 1e-5, 3e-4)(0.7 + np.array([-5e-5, 5e-5])))[0],
    )


def test_a_ratio_that_rounds_onto_an_end_of_the_support_is_in_its_box():
    values = draw("uniform(low=1e12, high=1000000000001)", N, method="ratio_of_uniforms")
    assert_fits(values, stats.uniform(1e12, 1).cdf)


GAPPED = {"distribution": "from_pdf", "params": {"pdf": "abs(x - 0.6) > 1e-5", "support": [0, 1]}}


@pytest.mark.parametrize(
    ("dist", "method", "options", "words", "place"),
    [
        (CUBIC, "rejection", FLAT | {"bound": 1.5}, "Raise 'bound' to 2.1093", 0.25),
        (CUBIC, "recycling", FLAT | {"bound": 2.1093}, "Raise 'bound'", 0.25),
        (CUBIC, "rejection", {"proposal": "uniform(high=0.9)"}, "no density", 0.9),
        (CUBIC, "rejection", {"proposal": GAPPED}, "no density", 0.6),
        ("laplace", "rejection", {"proposal": "normal"}, "far above", None),
        (BELL, "rejection", {"bound": 3}, "needs a 'proposal'", None),
        (BELL, "rejection", {"proposal": "poisson(3)"}, "continuous", None),
        (BELL, "rejection", CAUCHY | {"squeeze": "1 - x^2/2.01"}, "'squeeze' is above", None),
        (BELL, "rejection", CAUCHY | {"upper_squeeze": "1 - x^2/4"}, "is below", None),
        (pdf("exp(-(x-3)^2) + exp(-(x+3)^2)"), "ars", {}, "not log-concave", None),
        (pdf("exp(-x^2/2) + 1e-6*exp(-(x-9)^2/2)"), "ars_chords", {}, "not log-concave", None),
        (GAPPED, "ars", {}, "not log-concave", 0.6),
        ("student_t(100)", "ars", {}, "not log-concave", None),
        ("normal", "ars_chords", {"nodes": [0, 1]}, "3 to 200", None),
        ("gamma(0.5)", "ratio_of_uniforms", {}, "f is huge", 0),
        ("student_t(0.5)", "ratio_of_uniforms", {}, "x^2 f is huge", None),
        ("beta(1, 0.1)", "strips", {}, "too coarse", 1),
        ("gamma(0.001)", "rejection", {}, "too coarse", 0),
        (mixed(["normal", "normal(mean=1e305, sd=1e303)"], None), "strips", {}, "too coarse", None),
        (
            mixed(["exponential", "uniform(high=1e-305)"], None),
            "ratio_of_uniforms",
            {},
            "coarse",
            0,
        ),
        ("normal(sd=0)", "strips", {}, "too narrow", None),
        ("normal", "letac", {}, "bounded support", None),
        ("beta(0.5, 1)", "letac", {}, "peaks", 0),
    ],
)
def test_refusals_come_at_set_up_and_name_the_place(client, dist, method, options, words, place):
    dist = {"distribution": dist} if isinstance(dist, str) else dist
    request = dist | {"method": method, "options": options}
    detail = problem(client.post("/sample/stream", json=request))["detail"]
    assert words in detail
    if place is not None:
        assert float(re.search(r"x = ([-+\de.]*\d)", detail)[1]) == pytest.approx(place, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "options", "factor"),
    [
        *((method, {}, 4) for method in (*BY_PROPOSAL[:2], *BY_STRIPS, *LOG_CONCAVE, "letac")),
        *((method, FLAT, 1.2) for method in BY_PROPOSAL[2:]),
        *((method, {}, 0.5) for method in (*BY_STRIPS, "ars")),
        ("rejection", FLAT | {"squeeze": "10*x*(1 - x)^3"}, 0.4),
        ("rejection", FLAT | {"upper_squeeze": "21*x*(1 - x)^3", "bound": 3}, 1.1),
    ],
)
def test_a_violation_that_set_up_missed_stops_the_draw(monkeypatch, method, options, factor):
    plan(CUBIC, method=method, options=options)
    true_log = Density._log_inside

    def changed(self, x):
        is_target = self.dist is plan(CUBIC, method=method, options=options).dist
        return true_log(self, x) + is_target * math.log(factor)

    monkeypatch.setattr(Density, "_log_inside", changed)
    with pytest.raises(DrawError, match=r"at x = 0\.\d+"):
        draw(CUBIC, N, method=method, options=options)


def test_methods_that_lean_on_the_normalising_constant_inherit_its_error():
    inexact = {each for each in ALL if plan(CUBIC, method=each).sampler.error_bound is not None}
    assert inexact == {"rectangles", "acceptance_complement", "letac"}
    assert all(plan("beta(2, 4)", method=each).sampler.error_bound is None for each in ALL)


def test_the_bound_that_is_reported_is_for_the_density_as_given():
    found = plan(BELL, method="rejection", options={"proposal": "cauchy"}).sampler.details["bound"]
    assert found == pytest.approx(CAUCHY["bound"])
    with pytest.raises(VariateError, match="Raise 'bound'"):
        plan(BELL, method="rejection", options={"proposal": "cauchy", "bound": ROOT_2PI_OVER_E})
