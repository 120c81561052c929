"""Distributions from a mass function or from moments, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, seed_for
from tests.support.inversion import typed

POSITIVE = [0, None]


def geometric(step, first, ratio):
    return lambda k: -np.expm1(np.log(ratio) * np.maximum((k - first) // step + 1, 0))


MASSES = {
    "binomial": ("choose(50,k)*0.3^k*0.7^(50-k)", [0, 50], stats.binom(50, 0.3).cdf),
    "terms that overflow": ("1e4^k/factorial(k)", POSITIVE, stats.poisson(1e4).cdf),
    "both signs": ("exp(-abs(k)/3)", None, stats.dlaplace(1 / 3).cdf),
    "a heavy tail": (
        "k^-1.6",
        [1, None],
        lambda k: 1 - special.zeta(1.6, k + 1.0) / special.zeta(1.6),
    ),
    "too wide to list": ("exp(-k/1e9)", POSITIVE, lambda k: -np.expm1(-(k + 1) / 1e9)),
    "two points far apart": (
        "(k==3) + 2*(k==10^9)",
        None,
        lambda k: (k >= 3) / 3 + (k >= 10**9) * 2 / 3,
    ),
    "two modes far apart": (
        "exp(-abs(k)) + exp(-abs(k-1e12))",
        None,
        lambda k: (stats.dlaplace(1).cdf(k) + stats.dlaplace(1).cdf(k - 10**12)) / 2,
    ),
    "rare peaks on a smooth floor": (
        "1 + 1e4*(mod(k,1e4)==5000)",
        [0, 999_999],
        lambda k: (k + 1 + 1e4 * ((k + 5000) // 1e4)) / 2e6,
    ),
    "odd numbers": ("mod(k,2)*0.999^k", POSITIVE, geometric(2, 1, 0.999**2)),
    "every hundredth": ("(mod(k,100)==7)*exp(-k/1000)", POSITIVE, geometric(100, 7, np.exp(-0.1))),
}


@pytest.mark.parametrize("name", MASSES)
def test_a_mass_function(name):
    text, support, cdf = MASSES[name]
    values = draw(typed("pmf", text, support), 20_000, seed=seed_for(name))
    assert values.dtype == np.int64
    assert_fits(values, cdf)
    dist, k = plan(typed("pmf", text, support)).dist, np.unique(values)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(dist.cdf(k), cdf(k), atol=1e-10, rtol=0)
        np.testing.assert_allclose(dist.sf(k), 1 - cdf(k), atol=1e-10, rtol=0)
        np.testing.assert_allclose(dist.pmf(k), cdf(k) - cdf(k - 1), atol=1e-10, rtol=0)
        sure = k[dist.pmf(k) > 1e-11]
        assert (dist.quantile(dist.cdf(sure) - dist.pmf(sure) / 2) == sure).all()
        assert (dist.upper_quantile(dist.sf(sure) + dist.pmf(sure) / 2) == sure).all()


def test_the_reply_gives_the_support_and_modes_of_a_mass_function(client):
    details = client.sample(**typed("pmf", "(k==3) + 2*(k==10^9)"))["details"]
    assert details["support"] == details["modes"] == [3, 10**9]


def test_the_rounding_of_huge_logarithms_is_counted():
    planned, k = plan(typed("pmf", "0.5^k", [1e8, None])), np.arange(20)
    error = np.abs(planned.dist.sf(10**8 + k) - 0.5 ** (k + 1)).max()
    assert 1e-11 < error <= planned.sampler.error_bound < 1e-7


def test_a_support_may_reach_past_the_integers():
    dist = plan(typed("pmf", "2^k", [-1e300, 5])).dist
    assert dist.moments().mean == pytest.approx(4)


def beta_moments(count):
    return [float(stats.beta(2, 5).moment(order)) for order in range(1, count + 1)]


@pytest.mark.parametrize(
    ("moments", "support", "known"),
    [
        ([0, 1, 0], None, stats.norm()),
        ([0, 1, 0, 3, 0, 15], None, stats.norm()),
        ([1e6, 1e12 + 4], None, stats.norm(1e6, 2)),
        ([2], POSITIVE, stats.expon(0, 2)),
        ([1, 2, 6, 24], POSITIVE, stats.expon()),
        ([1 / (order + 1) for order in range(1, 9)], [0, 1], stats.uniform()),
    ],
)
def test_the_known_distributions_of_greatest_entropy(moments, support, known):
    p = np.linspace(0.001, 0.999, 50)
    found = plan(typed("moments", moments, support)).dist.cdf(known.ppf(p))
    np.testing.assert_allclose(found, p, atol=1e-9, rtol=0)


POSSIBLE = [
    ([0, 1, 0.3, 2.6], None),
    ([0, 1, 0.5, 4], None),
    ([0, 1, 0, 1.05], None),
    ([0, 1, 0, 4], [-10, 10]),
    ([1, 1.5], POSITIVE),
    ([4, 20, 120, 840], POSITIVE),
    (beta_moments(3), [0, 1]),
    (beta_moments(6), [0, 1]),
]


@pytest.mark.parametrize(("moments", "support"), POSSIBLE)
def test_the_density_has_the_moments_and_a_polynomial_logarithm(moments, support):
    dist = plan(typed("moments", moments, support)).dist
    x = np.linspace(
        *dist.quantile(np.array([1e-17, 1.0])).clip(None, dist.upper_quantile(np.array([1e-17]))),
        20_001,
    )
    found = [integrate.simpson(x**order * dist.pdf(x), x=x) for order in range(len(moments) + 1)]
    np.testing.assert_allclose(found, [1, *moments], rtol=1e-7, atol=1e-7)
    fitted = np.polynomial.Chebyshev.fit(x, dist.logpdf(x), len(moments))
    np.testing.assert_allclose(fitted(x), dist.logpdf(x), atol=1e-8)


@pytest.mark.parametrize(
    ("moments", "support"),
    [*POSSIBLE, ([0, 1, 0, 1], None), ([1, 3], POSITIVE), ([0.5, 0.5], [0, 1]), ([7], None),
     (beta_moments(15), [0, 1])],
)  # fmt: skip
def test_the_discrete_distribution_matches_on_the_fewest_points(moments, support):
    dist = plan(typed("moments", moments, support, kind="discrete")).dist
    assert len(dist.points) <= len(moments) // 2 + 1
    low, high = support or (None, None)
    assert (dist.points.clip(low if support else -np.inf, high) == dist.points).all()
    found = [dist.pmf(dist.points) @ dist.points**order for order in range(1, len(moments) + 1)]
    np.testing.assert_allclose(found, moments, rtol=1e-11, atol=1e-13)
