"""Distributions of the kinds that break numerical inversion. Each reference is a closed form."""

import numpy as np
import pytest
from scipy import special, stats

from tests.support.engine import cost, draw, plan
from tests.support.fit import assert_fits, assert_mean, seed_for
from tests.support.inversion import assert_accurate, typed

POSITIVE, UNIT = [0, None], [0, 1]
phi = special.ndtr


def lifetime(cumulative):
    return lambda t: -np.expm1(-cumulative(np.maximum(t, 0)))


def spike(at, width):
    return lambda t: 0.1 * t + np.sqrt(np.pi) / 4 * (1 + special.erf((t - at) / width))


def damped_wave(x):
    wave = (0.1 * np.cos(2 * x) - 2 * np.sin(2 * x)) / 4.01
    return 1 - np.exp(-x / 10) * (10 - wave) / (10 - 0.1 / 4.01)


def windows(period, width):
    """How much of the time up to x has mod(x, period) < width."""
    return lambda x: x // period * width + np.minimum(x % period, width)


def peaks_on_a_floor(x):
    turns = np.round(x)
    return (turns - 0.5 + stats.vonmises(1e8).cdf(2 * np.pi * (x - turns)) + x) / 200


HARD = {
    "two modes far apart": (
        typed("pdf", "exp(-x^2/2) + exp(-(x-50)^2/2)"),
        lambda x: (phi(x) + phi(x - 50)) / 2,
    ),
    "a narrow mode at a place that is not typed": (
        typed("pdf", "exp(-x^2/2) + 1000*exp(-((4*x-5000)/0.004)^2/2)"),
        lambda x: (phi(x) + phi((x - 1250) * 1000)) / 2,
    ),
    "a distant mode under a heavy tail": (
        typed("pdf", "1/(pi*(1+x^2)) + exp(-(x+7*11*13*17)^2/2)/sqrt(2*pi)"),
        lambda x: (stats.cauchy.cdf(x) + phi(x + 17017)) / 2,
    ),
    "modes in a log density": (
        typed("logpdf", "log(exp(-x^2/2) + exp(-(x-1e6)^2/2)) - 5000"),
        lambda x: (phi(x) + phi(x - 1e6)) / 2,
    ),
    "mass far from 0": (typed("pdf", "exp(-(x-1000)^2/2)"), lambda x: phi(x - 1000)),
    "mass where doubles are coarse": (typed("pdf", "exp(-(x+1e12)^2/2)"), lambda x: phi(x + 1e12)),
    "a tiny scale": (typed("pdf", "exp(-(x/1e-200)^2/2)"), lambda x: phi(x / 1e-200)),
    "a huge scale": (typed("pdf", "exp(-(x/1e200)^2/2)"), lambda x: phi(x / 1e200)),
    "the whole range of doubles": (
        typed("pdf", "1", [-1.5e308, 1.5e308]),
        lambda x: 0.5 + x / 1.5e308 / 2,
    ),
    "a pole and a heavy tail": (
        typed("pdf", "1/((1+x)*sqrt(x^2+2*x))", POSITIVE),
        lambda x: 2 / np.pi * np.arctan(np.sqrt(x.clip(0)) * np.sqrt(x + 2)),
    ),
    "half the mass under the least double": (
        typed("pdf", "x^-0.999*exp(-x)", POSITIVE),
        stats.gamma(0.001).cdf,
    ),
    "strong poles at both ends": (
        typed("pdf", "x^-0.9*(1-x)^-0.9", UNIT),
        stats.beta(0.1, 0.1).cdf,
    ),
    "a pole inside": (
        typed("pdf", "exp(-abs(x-pi))/sqrt(abs(x-pi))"),
        stats.dgamma(0.5, np.pi).cdf,
    ),
    "a pole between two doubles": (
        typed("pdf", "1/sqrt(abs(x^2-2))", [0, 2]),
        lambda x: (
            (np.arcsin((x / 2**0.5).clip(0, 1)) + np.arccosh((x / 2**0.5).clip(1)))
            / (np.pi / 2 + np.arccosh(2**0.5))
        ),
    ),
    "mass past the largest double": (typed("pdf", "x^-1.01", [1, None]), stats.pareto(0.01).cdf),
    "a kink": (typed("pdf", "exp(-abs(x-0.3))"), stats.laplace(0.3).cdf),
    "a gap": (
        typed("pdf", "(x<1) + 3*(x>2)", [0, 3]),
        lambda x: (x.clip(0, 1) + 3 * (x - 2).clip(0, 1)) / 4,
    ),
    "a far window": (typed("pdf", "abs(x-123456.5) < 0.5"), stats.uniform(123456, 1).cdf),
    "many jumps": (
        typed("pdf", "floor(x)", [0, 100]),
        lambda x: np.floor(x) * ((np.floor(x) - 1) / 2 + x % 1) / 4950,
    ),
    "fast oscillation": (
        typed("pdf", "1+sin(1000*x)", UNIT),
        lambda x: (1000 * x + 1 - np.cos(1000 * x)) / (1001 - np.cos(1000)),
    ),
    "endless oscillation": (typed("pdf", "sin(x)^2*exp(-x/10)", POSITIVE), damped_wave),
    "windows that recur": (
        typed("pdf", "mod(x,1) < 1/128", [0, 100]),
        lambda x: windows(1, 1 / 128)(x) * 1.28,
    ),
    "windows that recur in mid-turn": (
        typed("logpdf", "log(1 + 512*(abs(mod(x,1)-0.625) < 1/1024))", [0, 100]),
        lambda x: (x + 512 * windows(1, 1 / 512)(x - 0.625 + 1 / 1024)) / 200,
    ),
    "peaks that recur": (
        typed("pdf", f"{special.i0e(1e8)} + exp(-2e8*sin(pi*x)^2)", [0, 100]),
        peaks_on_a_floor,
    ),
    "a posterior as a logarithm": (
        typed("logpdf", "3000*log(x) + 7000*log(1-x)", UNIT),
        stats.beta(3001, 7001).cdf,
    ),
    "a posterior that underflows": (
        typed("pdf", "x^3000*(1-x)^7000", UNIT),
        stats.beta(3001, 7001).cdf,
    ),
    "a zero that rounds to negative": (
        typed("pdf", "x^2-2*x+1", [0, 2]),
        lambda x: ((x - 1) ** 3 + 1) / 2,
    ),
    "a hazard with a spike": (
        typed("hazard", "0.1 + 50*exp(-((t-2)/0.01)^2)"),
        lifetime(spike(2, 0.01)),
    ),
    "a hazard with a late, thin spike": (
        typed("hazard", "0.1 + 5000*exp(-((t-17)/1e-4)^2)"),
        lifetime(spike(17, 1e-4)),
    ),
    "a hazard with a weekly risk": (
        typed("hazard", "0.01 + (mod(t,7) < 0.1)"),
        lifetime(lambda t: 0.01 * t + windows(7, 0.1)(t)),
    ),
    "a hazard in working hours only": (
        typed("hazard", "0.1 * (mod(t,24) > 9) * (mod(t,24) < 17)"),
        lifetime(lambda t: 0.1 * (windows(24, 17)(t) - windows(24, 9)(t))),
    ),
    "a steep cumulative hazard, truncated": (
        typed("cumulative_hazard", "exp(t)-1") | {"truncate": [20, None]},
        lifetime(lambda t: np.exp(20) * np.expm1(t - 20)),
    ),
    "a hazard that kills within one double, truncated": (
        typed("hazard", "1e-3 + 1e20*(t>50)") | {"truncate": [0, 60]},
        lifetime(lambda t: 1e-3 * t + 1e20 * (t - 50).clip(0)),
    ),
    "a cdf whose tail is seen in steps, truncated": (
        typed("cdf", "x/(1+x)", POSITIVE) | {"truncate": [1e4, None]},
        lambda x: 1 - 10_001 / (1 + x),
    ),
    "a pdf with a rounded constant beside its cdf": (
        typed("cdf", "1-exp(-x/3)", POSITIVE, pdf="exp(-0.333333333*x)/3")
        | {"truncate": [60, None]},
        stats.expon(60, 3).cdf,
    ),
    "a hazard that starts late": (typed("hazard", "t > 5"), stats.expon(5).cdf),
    "a hazard that barely kills all": (typed("hazard", "0.01/(1+t)"), stats.lomax(0.01).cdf),
    "a tiny hazard": (typed("hazard", 1e-200), stats.expon(0, 1e200).cdf),
    "a cdf with distant steps": (
        typed("cdf", "(normcdf(x) + normcdf(x-1e4))/2"),
        lambda x: (phi(x) + phi(x - 1e4)) / 2,
    ),
    "a cdf with a jump": (
        typed("cdf", "where(x<0, 0, 0.3 + 0.7*(1-exp(-x)))"),
        lambda x: np.where(x < 0, 0, 0.3 + 0.7 * stats.expon.cdf(x)),
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_the_default_finds_all_the_mass(name):
    assert_accurate(*HARD[name], reference_error=1e-13)


@pytest.mark.parametrize("name", [name for name in HARD if "double" not in name])
def test_the_sample_fits(name):
    dist, cdf = HARD[name]
    assert_fits(draw(dist, 20_000, seed=seed_for(name)), cdf)


def test_what_is_too_rough_for_ten_digits_says_so():
    dist = typed("pdf", "(sin(x)/x)^2")

    def cdf(x):
        return 0.5 + (special.sici(2 * x)[0] - np.sin(x) * np.sinc(x / np.pi)) / np.pi

    assert_accurate(dist, cdf, within=1e-7)
    (warning,) = plan(dist, method="table").warnings
    assert "too rough" in warning


@pytest.mark.parametrize(
    ("name", "support", "modes", "gaps"),
    [
        ("two modes far apart", [None, None], [0, 50], []),
        ("a gap", [0, 3], [0.5, 2.5], [[1, 2]]),
        ("a far window", [123456, 123457], [123456.5], []),
        ("strong poles at both ends", [0, 1], [0, 1], []),
        ("a posterior as a logarithm", [0, 1], [0.3], []),
    ],
)
def test_the_reply_says_what_was_found(client, name, support, modes, gaps):
    reply = client.sample(**HARD[name][0])
    assert (reply["exact"], reply["warnings"]) == (False, [])
    assert reply["details"]["support"] == support
    assert reply["details"]["modes"] == pytest.approx(modes, abs=1e-6)
    assert reply["details"]["gaps"] == gaps


def test_points_find_what_the_formula_hides():
    # Two waves, which turn too often to be followed, peak together only at x = pi / 5.
    text, support = "1 + 1e8*(cos(1e6*x) + cos(1.00001e6*x) > 2 - 1e-10)", [0.1, 1.1]
    window = 2 * np.sqrt(2e-10 / (1e6**2 + 1.00001e6**2))
    assert plan(typed("pdf", text, support)).dist.log_mass == pytest.approx(0, abs=1e-12)
    dist = plan(typed("pdf", text, support, points=[np.pi / 5])).dist
    assert np.exp(dist.log_mass) == pytest.approx(1 + 1e8 * window, abs=1e-8)


def test_a_pole_just_outside_the_interval_is_not_taken_to_be_at_its_end():
    low = 1 + 1e-13
    cut_off = (low - 1) ** 0.1
    dist = plan(typed("pdf", "(x-1)^-0.9", [1, 2]), truncate=[low, 2]).dist
    x = np.array([1.001, 1.5])
    # The first double alone holds 1e-5.
    np.testing.assert_allclose(dist.cdf(x), ((x - 1) ** 0.1 - cut_off) / (1 - cut_off), atol=1e-8)


FAR_TAILS = [
    (typed("pdf", "exp(-x^2/2)"), [40, 41], stats.truncnorm(40, 41)),
    (typed("pdf", "exp(-x^2/2)"), [None, -300], stats.truncnorm(-np.inf, -300)),
    (typed("cdf", "(1+erf(x/sqrt(2)))/2"), [40, None], stats.truncnorm(40, np.inf)),
    (typed("cdf", "normcdf(x)"), [-1, 2], stats.truncnorm(-1, 2)),
    (typed("quantile", "-log(1-u)"), [100, None], stats.expon(100)),
    (typed("quantile", "norminv(u)"), [20, 21], stats.truncnorm(20, 21)),
    (typed("hazard", "2"), [5000, None], stats.expon(5000, 0.5)),
    (typed("hazard", "1"), [900, 902], stats.truncexpon(2, 900)),
    (typed("hazard", "1"), [None, 1e-30], stats.uniform(0, 1e-30)),
    (typed("moments", [0, 1]), [30, None], stats.truncnorm(30, np.inf)),
    (typed("pmf", "0.5^k", POSITIVE), [5000, None], stats.geom(0.5, loc=4999)),
]


@pytest.mark.parametrize(("dist", "interval", "known"), FAR_TAILS)
def test_truncation_far_in_a_tail(dist, interval, known):
    assert_fits(draw(dist, 5000, truncate=interval), known.cdf)


@pytest.mark.parametrize(
    "dist", [typed("cdf", "floor(x)/4", [0, 4]), typed("quantile", "ceil(4*u)")]
)
def test_truncation_keeps_an_atom_at_its_lower_end(dist):
    values = draw(dist, 5000, truncate=[2, 3])
    assert set(values) == {2, 3}
    assert_mean(values, 2.5)


def test_every_small_jump_of_a_cdf_is_found():
    dist = typed("cdf", "floor(64*x)/64", UNIT)
    assert plan(dist).dist.atoms == tuple(np.arange(1, 65) / 64)
    assert set(draw(dist, 500, truncate=[0.5, 0.52])) == {32 / 64, 33 / 64}


@pytest.mark.parametrize(
    "dist",
    [
        typed("pdf", "exp(-x)", POSITIVE),
        typed("cdf", "1-exp(-x)", POSITIVE),
        typed("quantile", "-log(1-u)"),
        typed("hazard", "1"),
        typed("moments", [1], POSITIVE),
    ],
)
def test_they_nest_and_answer_evaluate(client, dist):
    largest = {
        "distribution": "order_statistic",
        "params": {"of": dist, "size": 10**12, "rank": 10**12},
    }
    assert_fits(draw(largest, 5000), stats.gumbel_r(np.log(1e12)).cdf)
    mixture = {
        "distribution": "mixture",
        "params": {"components": [dist, "expon"], "weights": [1, 1]},
    }
    assert_fits(draw(mixture, 5000), stats.expon.cdf)
    reply = client.post("/evaluate", json=dist | {"function": "sf", "at": [1, 100, 600]})
    np.testing.assert_allclose(reply.json()["values"], np.exp([-1, -100, -600]), rtol=1e-7)


def test_thinning_costs_what_theory_says():
    # The integral of (1 + t) exp(-t^2 / 2).
    dist = typed("hazard", "t") | {"method": "thinning", "options": {"bound": "1+t"}}
    trials = 1 + np.sqrt(np.pi / 2)
    assert plan(dist).sampler.expected.trials == pytest.approx(trials, rel=1e-9)
    # The trials of one variate have a standard deviation under 1.5.
    assert cost(dist, 50_000).trials / 50_000 == pytest.approx(trials, abs=5 * 1.5 / 50_000**0.5)


def test_thinning_finds_a_bound_for_a_hazard_that_jumps():
    dist, cdf = HARD["a hazard with a weekly risk"]
    assert_fits(draw(dist, 20_000, method="thinning"), cdf)


def test_composition_allows_a_cause_that_spares_some():
    values = draw(typed("hazard", ["exp(-t)", "0.1"]), 20_000, method="composition")
    assert_fits(values, lifetime(lambda t: 0.1 * t - np.expm1(-t)))
