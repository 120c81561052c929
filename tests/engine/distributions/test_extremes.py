"""Kinds of request that have broken other libraries. Expected values are closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

from tests.cases.named_continuous import scipy_dist
from tests.support.client import pointers, problem
from tests.support.engine import draw, plan
from tests.support.fit import assert_count, assert_fits, assert_mean, seed_for

pytestmark = pytest.mark.filterwarnings("ignore:::scipy")
N = 40_000


def sample(dist, n=N, **fields):
    return draw(dist, n, seed=seed_for(f"{dist}{fields}"), **fields)


@pytest.mark.parametrize("method", [None, "staircase", "inversion"])
@pytest.mark.parametrize(
    ("dist", "mean", "variance"),
    [
        ("poisson(1e16)", 10**16, 1e16),
        (f"binomial({2**62}, 0.75)", 3 * 2**60, 3 * 2**58),
        ("geometric(1e-17)", 10**17, 1e34),
        ("planck(1e-17)", 10**17, 1e34),
        ("dlaplace(1e-17)", 0, 2e34),
        ("nbinom(1e18, 0.5)", 10**18, 2e18),
        ("negative_binomial(n=1e30, mean=1e17)", 10**17, 1e17),
        (f"hypergeom({8 * 10**18}, {4 * 10**18}, {4 * 10**18})", 2 * 10**18, 5e17),
        (f"betabinom({10**18}, 1e18, 1e18)", 5 * 10**17, 3.75e17),
        ("skellam(2e18, 1e18)", 10**18, 3e18),
        (f"zipfian(0, {2**62})", 2**61, 2**124 / 12),
        (f"boltzmann(1e-17, {2**62})", 10**17, 1e34),
        (f"randint(0, {3 * 2**61})", 3 * 2**60, 9 * 2**122 / 12),
    ],
)
def test_counts_past_2_to_the_53_keep_their_variance_and_low_bits(dist, mean, variance, method):
    values = sample(dist, 10_000, method=method)
    scores = (values - mean) / math.sqrt(variance)
    assert_mean(scores, 0)
    assert_mean(scores**2, 1)
    for shift in (0, 8):
        assert_fits((values >> shift) % 256, lambda k: (k + 1) / 256)


@pytest.mark.parametrize("dist", ["zipf(1.5)", "yulesimon(0.5)", "logser(0.9999999999999999)"])
def test_a_heavy_tail_keeps_its_low_bits(dist):
    values = sample(dist, truncate=[1e16, 1e17])
    assert_fits(values % 256, lambda k: (k + 1) / 256)


@pytest.mark.parametrize("method", [None, "staircase", "inversion"])
@pytest.mark.parametrize(
    "dist",
    [
        *("poisson(1e306)", "geometric(1e-20)", "geom(2e-18)", "planck(1e-300)", "zipf(1.01)"),
        *("zipf(1.4)", "dlaplace(1e-19)", "nbinom(1e20, 0.5)", "yulesimon(0.4)"),
        *("betanbinom(5, 0.3, 1)", "skellam(1e19, 1)", f"geom(0.5, loc={2**63 - 5})"),
        f"geom(1, loc={2**63 - 1})",
    ],
)
def test_mass_past_int64_is_refused(client, dist, method):
    reply = client.post("/sample", json={"distribution": dist, "method": method})
    assert "64-bit" in problem(reply)["detail"]


@pytest.mark.parametrize(
    ("dist", "value"),
    [
        *[("poisson(0)", 0), ("zipf(10000)", 1), ("geometric(1)", 1), ("nbinom(4, 1)", 0)],
        *[("binomial(5, 1)", 5), ("binomial(0, 0.5)", 0), ("hypergeom(9, 9, 4)", 4)],
        *[("hypergeom(0, 0, 0)", 0), ("nhypergeom(9, 4, 0)", 0), ("betanbinom(0, 1, 1)", 0)],
        *[("discrete_uniform(3, 3)", 3), ("yulesimon(1e300)", 1), ("logser(1e-300)", 1)],
        *[("poisson_binom([1, 0, 1])", 2), ("nchypergeom_wallenius(9, 4, 9, 2)", 4)],
        *[("normal(mean=2, sd=0)", 2), ("lognormal(sdlog=0)", 1), ("uniform(low=3, high=3)", 3)],
        *[("triangular(3, 3, 3)", 3), ("pert(3, 3, 3)", 3)],
    ],
)
def test_a_degenerate_distribution_is_its_point_wherever_that_is_inside(client, dist, value):
    for interval in (None, [value, None], [value, value]):
        assert client.sample(distribution=dist, truncate=interval, n=9)["values"] == [value] * 9
    reply = client.post("/sample", json={"distribution": dist, "truncate": [None, value - 0.5]})
    assert pointers(reply) == ["/truncate"]


@pytest.mark.parametrize(
    ("dist", "event", "chance"),
    [
        ("binomial(50000000000000000, 5e-17)", lambda x: x == 0, math.exp(-2.5)),
        (f"binomial({2**53}, {1 - 2**-53})", lambda x: x == 2**53, math.exp(-1)),
        ("negative_binomial(n=1e25, mean=2)", lambda x: x == 0, math.exp(-2)),
        (f"hypergeom({10**18}, {10**9}, {10**9})", lambda x: x == 0, math.exp(-1)),
        (
            "hypergeom(100, 50, 49)",
            lambda x: x == 24,
            math.comb(50, 24) * math.comb(50, 25) / math.comb(100, 49),
        ),
        ("beta(0.001, 0.001)", lambda x: abs(x - 0.5) < 0.1, 0.000404898544056),
        ("beta(1e-49, 1e-40)", lambda x: x > 0.5, 1e-9),
        ("betaprime(1e-49, 3e-49)", lambda x: x > 1, 0.25),
        ("betabinom(9, 1e-200, 3e-200)", lambda x: x == 9, 0.25),
        ("f(2e-5, 6e-5)", lambda x: x > 3, 0.25),
        ("gamma(0.001)", lambda x: x < 1e-300, 1e-300**0.001 / math.gamma(1.001)),
        ("chi(0.002)", lambda x: x < 1e-300, 1e-300**0.002 / 2**0.001 / math.gamma(1.001)),
        ("loggamma(1e-9)", lambda x: x < -1e9, math.exp(-1)),
        ("invgamma(0.001)", lambda x: x > 1e300, 1e-300**0.001 / math.gamma(1.001)),
        ("gennorm(1e9)", lambda x: x > 0.5, 0.25),
        ("gennorm(1e308)", lambda x: abs(x) < 0.01, 0.01),
        ("gengamma(1e-308, 2e307)", lambda x: x < 1e-10, 0.01),
        ("invgauss(1e20)", lambda x: x < 2, math.erfc(0.5)),
        ("invgauss(1e20)", lambda x: x <= 0, 0),
        ("recipinvgauss(1e20)", lambda x: x > 0.5, math.erfc(0.5)),
        ("ncx2(1e-20, 2)", lambda x: x == 0, math.exp(-1)),
        ("ncx2(0.5, 1e22)", lambda x: x > 1e22 + 2e11, special.ndtr(-1)),
        ("pearson3(1e-14)", lambda x: x > 1, special.ndtr(-1)),
        ("rdist(1e40)", lambda x: x > 1e-20, special.ndtr(-1)),
        ("vonmises(1e20)", lambda x: x > 1e-10, special.ndtr(-1)),
        ("vonmises(1e-20)", lambda x: x > math.pi / 2, 0.25),
        ("truncexpon(1e-150)", lambda x: x > 0.75e-150, 0.25),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_chance_of_an_event_at_extreme_parameters(dist, event, chance):
    assert_count(np.count_nonzero(event(sample(dist))), N, chance)


def test_a_normal_100_deviations_out():
    values = sample("normal", truncate=[100, 101])
    assert 100 <= values.min() <= values.max() <= 101
    # The mean is 1 / Mills's ratio: a + 1/a - 2/a^3 + 10/a^5.
    assert_mean(values, 100.009998001)


_TRUNCATABLE = [row for row in [*distcont, *distdiscrete] if row[0] not in ("ksone", "kstwo")]


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        pytest.param(*row, id=row[0], marks=[pytest.mark.deep] * (at % 4 > 0))
        for at, row in enumerate(_TRUNCATABLE)
    ],
)
@pytest.mark.parametrize("upper", [False, True])
def test_every_distribution_can_be_truncated_far_into_a_tail(name, shapes, upper):
    dist, theirs = scipy_dist(name, shapes), getattr(stats, name)(*shapes)
    whole = plan(dist).dist
    bounded = math.isfinite(whole.support[upper]) and whole.support[upper] != 0
    with np.errstate(all="ignore"):
        tails = np.array([1e-4, 1e-5] if bounded else [1e-30, 1e-31])
        ends = sorted((whole.upper_quantile if upper else whole.quantile)(tails).tolist())
    values = sample(dist, 5000, truncate=ends)
    assert ends[0] <= values.min() <= values.max() <= ends[1]
    if name in _UNSOUND_TAILS or ends[0] == ends[1]:
        return
    if values.dtype.kind == "i":
        grid = np.unique(np.linspace(*ends, 2000).astype(int))
    else:
        grid = np.linspace(*ends, 2000)
    masses = np.exp(theirs.logpmf(grid) if values.dtype.kind == "i" else theirs.logpdf(grid))
    if values.dtype.kind == "i" and len(grid) == ends[1] - ends[0] + 1:
        sums = np.cumsum(masses) / masses.sum()
        assert_fits(values, lambda k: np.interp(k, grid, sums, left=0))
    else:
        sums = np.append(0, np.cumsum((masses[1:] + masses[:-1]) * np.diff(grid)))
        assert_fits(values, lambda x: np.interp(x, grid, sums / sums[-1]))


# SciPy's densities for these are too slow, or too inexact so far out, to judge a sample by.
_UNSOUND_TAILS = ("levy_stable", "studentized_range")


@pytest.mark.parametrize(
    ("dist", "interval"),
    [
        ("exponential", [-2, -1]),
        ("exponential", [-2, 0]),
        ("normal", [1, 1]),
        ("normal", [2, 1]),
        ("normal", [1e200, None]),
        ("poisson(4)", [1.2, 1.8]),
        ("poisson(4)", [1e30, None]),
        ("geometric(0.5)", [1e15, None]),
        ("binomial(10, 0.5)", [11, None]),
        ("categorical(weights=[1, 0, 1])", [1, 1]),
        ("categorical(weights=[1, 1], values=['a', 'b'])", [0, 1]),
        ("sphere(3)", [0, 1]),
    ],
)
def test_an_interval_that_cannot_be_served_is_refused(client, dist, interval):
    reply = client.post("/sample", json={"distribution": dist, "truncate": interval})
    assert pointers(reply) == ["/truncate"]


@pytest.mark.parametrize("dist", ["dgamma(1e308)", "gamma(1e308)"])
def test_a_download_does_not_need_the_distributions_functions(client, dist):
    reply = client.post(
        "/sample/stream", json={"distribution": dist, "n": 300_000, "format": "npy"}
    )
    assert len(reply.content) > 8 * 300_000
