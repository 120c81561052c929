"""Distributions given by a series or by a characteristic function."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.budget import Limits
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from tests.cases.formulas import EXP_MINUS_X, cf, series
from tests.support.client import problem
from tests.support.engine import cost, draw, plan
from tests.support.fit import assert_count, assert_fits

TAILS = np.geomspace(1e-13, 0.01, 50)
LEVELS = np.concatenate([TAILS, np.linspace(0.01, 0.99, 500), 1 - TAILS])
USUAL = 1e-10
# The roughest distributions take a good part of the usual time for set-up.
PATIENT = Planner(Limits(max_setup_seconds=120))


def two_modes(x):
    return (stats.norm.cdf(x - 50) + stats.norm.cdf(x + 50)) / 2


def fejer(x):
    """The density is (1 - cos x) / (pi x^2)."""
    return 0.5 + (special.sici(x)[0] - np.sin(x / 2) * np.sinc(x / 2 / np.pi)) / np.pi


def noisy_count(x):
    near = np.floor(x)[:, None] + np.arange(-3, 5)
    weighted = stats.poisson.pmf(near, 900) * special.ndtr((x[:, None] - near) / 0.3)
    return stats.poisson.cdf(near[:, 0] - 1, 900) + weighted.sum(axis=1)


RIPPLED = "exp(-t^2/2) + exp(-(abs(t) - {})^2/2)/2"


def rippled(w):
    """The normal density times 1 + cos(wx)."""
    return lambda x: (
        special.ndtr(x)
        + (np.exp(1j * w * x - x * x / 2) * special.wofz(-(w + 1j * x) / 2**0.5)).real / 2
    )


@pytest.mark.parametrize(
    ("text", "cdf", "promised"),
    [
        ("exp(-t^2/2)", stats.norm.cdf, USUAL),
        ("exp(1000*i*t - t^2/2)", stats.norm(1000).cdf, USUAL),
        ("exp(-(1e-30*t)^2/2)", stats.norm(0, 1e-30).cdf, USUAL),
        ("exp(-t^2/2) * cos(50*t)", two_modes, USUAL),
        ("exp(-abs(t))", stats.cauchy.cdf, USUAL),
        ("exp(-sqrt(-2*i*t))", stats.levy.cdf, USUAL),
        ("1/(1 + t^2)", stats.laplace.cdf, USUAL),
        ("1/((1 - 2*i*t)*(1 + i*t/2))", stats.laplace_asymmetric(0.5).cdf, USUAL),
        ("exp(5*i*t)/(1 - i*t)", stats.expon(5).cdf, USUAL),
        ("(1 - 2*i*t)^(-1/2)", stats.chi2(1).cdf, USUAL),
        ("(1 - i*t)^-3.5", stats.gamma(3.5).cdf, USUAL),
        ("exp(2*i*t/(1 - 2*i*t)) / (1 - 2*i*t)^2", stats.ncx2(4, 2).cdf, USUAL),
        ("exp(1 - sqrt(1 - 2*i*t))", stats.invgauss(1).cdf, USUAL),
        ("pi*t/sinh(pi*t)", stats.logistic.cdf, USUAL),
        ("sech(pi*t/2)", stats.hypsecant.cdf, USUAL),
        ("gamma(1 - i*t)", stats.gumbel_r.cdf, USUAL),
        ("gamma(2.5 + i*t)/gamma(2.5)", stats.loggamma(2.5).cdf, USUAL),
        ("exp(-t^2/2)/(1 - 2*i*t)", stats.exponnorm(2).cdf, USUAL),
        ("(1 + sqrt(3)*abs(t)) * exp(-sqrt(3)*abs(t))", stats.t(3).cdf, USUAL),
        ("2*t^2*besselk(2, 2*abs(t))", stats.t(4).cdf, USUAL),
        # These have several kinks, jumps or poles, and so oscillate as they fall.
        ("2*(1 - cos(t))/t^2", stats.triang(0.5, -1, 2).cdf, USUAL),
        ("2*j1(t)/t", stats.semicircular.cdf, USUAL),
        ("(exp(i*t) - 1)/(i*t)", stats.uniform.cdf, USUAL),
        ("cos(3*t)*sin(t)/t", lambda x: np.interp(x, [-4, -2, 2, 4], [0, 0.5, 0.5, 1]), USUAL),
        ("j0(t)", stats.arcsine(-1, 2).cdf, 1e-6),
        ("max(1 - abs(t), 0)", fejer, 1e-6),
        # These are nothing but for narrow peaks, ever further from 0.
        ("exp(900*(exp(i*t) - 1) - (0.3*t)^2/2)", noisy_count, USUAL),
        (RIPPLED.format(2e7), rippled(2e7), 1e-7),
    ],
)
def test_known_characteristic_functions_keep_their_error_bound(text, cdf, promised):
    made = PATIENT.plan(DistributionSpec.parse(cf(text)))
    bound, x = made.sampler.error_bound, made.dist.quantile(LEVELS)
    assert np.abs(cdf(x) - LEVELS).max() <= bound <= promised
    assert np.abs(made.dist.cdf(x) - cdf(x)).max() <= bound
    assert bool(made.warnings) == (bound > USUAL)
    assert_fits(Draw(made, seeded(None, {}, 1, 0).source, 20_000).values(), cdf)


def test_a_stable_density_agrees_with_quadrature(client):
    at = [0, 0.5, 3, 20]
    found = client.post("/evaluate", json=cf("exp(-abs(t)^1.5)") | {"function": "pdf", "at": at})
    expected = [
        integrate.quad(lambda t: math.exp(-(t**1.5)) / math.pi, 0, 30, weight="cos", wvar=x)[0]
        for x in at
    ]
    np.testing.assert_allclose(found.json()["values"], expected, atol=1e-9)


def test_ripples_too_fine_to_follow_are_blurred_and_a_support_keeps_that_in_bounds():
    """The density is 1 + cos(wx) on [-1, 1], for w a multiple of pi."""
    w = 30_000 * math.pi
    text = "sin(t)/t + (sin(t - w)/(t - w) + sin(t + w)/(t + w))/2"
    made = plan(cf(text, support=[-1, 1], constants={"w": w}))
    x = made.dist.quantile(LEVELS)
    assert np.abs(x).max() <= 1
    error = np.abs((1 + x + np.sin(w * x) / w) / 2 - LEVELS).max()
    assert 1e-6 < error <= made.sampler.error_bound < 1e-4


def test_truncation_magnifies_the_error_of_inversion():
    made = plan(cf("exp(-t^2/2)"), truncate=[4.5, None])
    error = np.abs(stats.truncnorm(4.5, np.inf).cdf(made.dist.quantile(LEVELS)) - LEVELS).max()
    assert USUAL < error <= made.sampler.error_bound < 1e-5


# 4 sqrt(c1 c2), from the closed forms of both integrals (Devroye 1981, part E).
@pytest.mark.parametrize(
    ("text", "trials"),
    [
        ("exp(-t^2/2)", 1.56993425372),
        ("exp(100*i*t - t^2/2)", 1.56993425372),
        ("exp(-abs(t)^1.5)", 1.47689880651),
        ("1/(1 + abs(t)^1.5)", 2.18553864523),
    ],
)
def test_the_cost_of_rejection(text, trials):
    assert plan(cf(text), method="rejection").sampler.expected.trials == pytest.approx(trials, 1e-6)
    tally = cost(cf(text), 10_000, method="rejection")
    assert_count(tally.accepted, tally.trials, 1 / trials)


def test_the_cost_of_a_series():
    dist = series("laplace", "((abs(x) - 1)^2/2)^k / factorial(k)")
    assert plan(dist).sampler.expected.trials == pytest.approx(math.sqrt(2 * math.e / math.pi))
    tally = cost(dist, 20_000)
    assert_count(tally.accepted, tally.trials, math.sqrt(math.pi / 2 / math.e))


def test_terms_that_cancel_give_no_false_tail_and_are_declared():
    """Summed naively, half of the proposals beyond 10 would be accepted."""
    wide = series("laplace(scale=3)", EXP_MINUS_X.replace("x", "abs(x)"))
    assert 1e-6 < plan(wide).sampler.error_bound < 1e-3
    assert plan(wide).warnings
    assert np.abs(draw(wide, 20_000)).max() < 20
    assert plan(wide, truncate=[-3, 3]).sampler.error_bound is None


def test_a_narrow_step_in_a_series_gets_its_mass():
    dist = plan(series("uniform", "(k == 1) * 0.999 * (abs(x - 0.30011) > 1e-5)")).dist
    total = 0.001 + 0.999 * 2e-5
    assert dist.cdf(np.array([0.3]))[0] == pytest.approx(0.0003 / total, abs=dist.function_error)


def test_a_series_is_truncated_far_out():
    values = draw(series("normal", "0.5^k"), 10_000, truncate=[9.5, None])
    assert_fits(values, stats.truncnorm(9.5, np.inf).cdf)


@pytest.mark.parametrize(
    ("dist", "words"),
    [
        (cf("2*exp(-t^2)"), "must be 1 at t = 0"),
        (cf("sin(2*t)/t"), "not a characteristic function"),
        (cf("(1 + 3*t^2)*exp(-t^2)"), "at most 1"),
        (cf("exp(-t)"), "abs(t)"),
        (cf("exp(-t^4)"), "negative at x"),
        (cf("exp(-abs(t)^2.01)"), "negative at x"),
        (cf("abs(t) < 1"), "too rough"),
        (cf("2*gamma(2 + i*t)/gamma(3 + i*t)"), "no finite value at t = 4"),
        (cf("exp(-t^2) * (0.9 + 0.1*exp(1e20*i*t))"), "too rough"),
        (cf("cos(t)"), "atom"),
        (cf("exp(1e6*(exp(i*t) - 1))"), "atom"),
        (cf("0.999 * exp(-t^2) + 0.001"), "atom"),
        (cf("exp(-t^2)", support=[0, None]), "outside 'support'"),
        (cf("1/(1 - i*t)") | {"method": "rejection"}, "no finite integral"),
        (cf("exp(-abs(t)^0.7)") | {"method": "rejection"}, "x^2 f is huge"),
        (cf("exp(-t^2/2)") | {"truncate": [6.5, None]}, "too little"),
        (series("uniform", "-x^k"), "in turn"),
        (series("uniform", "0.5"), "fall to 0"),
        (series("uniform(high=3)", "x^(2*k)/factorial(2*k)"), "negative at x"),
        (series("normal", "sqrt(x)^k/factorial(k)"), "no value at x = -"),
        (series("cauchy", "x^(2*k)/factorial(k)"), "grow too large"),
        (series("uniform", "k == 1"), "sums to 0"),
        (series("gamma(0.002)", "(k == 1) * x^0.002 / 2"), "still changes at x = 1e-300"),
        (series("poisson(3)", "0"), "continuous"),
    ],
)
def test_refusals_come_before_a_download_starts(client, dist, words):
    assert words in problem(client.post("/sample/stream", json=dist))["detail"]
