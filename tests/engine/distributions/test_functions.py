"""The named distributions' functions, against SciPy in the body and mpmath where SciPy gives
out.
"""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

from app.engine.catalogue import registry
from app.engine.catalogue.resolve import resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.errors import InvalidRequestError
from app.engine.requests.evaluation import evaluate
from tests.cases.named_continuous import scipy_dist

pytestmark = pytest.mark.filterwarnings("ignore:::scipy")
_HALF_SKEW = mp.mpf(-27733.780086350573) / 2
_BODY = [0.03, 0.41, 0.88]


@np.errstate(all="ignore")
def distribution_of(dist):
    return resolve(
        DistributionSpec.parse({"distribution": dist} if isinstance(dist, str) else dist)
    ).dist


def test_every_univariate_scipy_name_is_declared():
    kinds = stats.rv_continuous | stats.rv_discrete
    names = [name for name in dir(stats) if isinstance(getattr(stats, name), kinds)]
    assert len(names) > 120
    for name in names:
        registry.find_distribution(name)


@pytest.mark.parametrize(("name", "shapes"), distcont, ids=[name for name, _ in distcont])
def test_a_continuous_distribution_means_what_it_does_in_scipy(name, shapes):
    dist, theirs = distribution_of(scipy_dist(name, shapes, loc=1, scale=2)), getattr(stats, name)
    x = evaluate(dist, "quantile", _BODY).values
    np.testing.assert_allclose(theirs.cdf(x, *shapes, 1, 2), _BODY, rtol=1e-7)
    np.testing.assert_allclose(evaluate(dist, "sf", x.tolist()).values, 1 - np.array(_BODY), 1e-7)
    np.testing.assert_allclose(
        evaluate(dist, "pdf", x.tolist()).values, theirs.pdf(x, *shapes, 1, 2), rtol=1e-6
    )


@pytest.mark.parametrize(("name", "shapes"), distdiscrete, ids=[name for name, _ in distdiscrete])
def test_a_discrete_distribution_means_what_it_does_in_scipy(name, shapes):
    dist, theirs = (
        distribution_of(scipy_dist(name, shapes, loc=2)),
        getattr(stats, name)(*shapes, loc=2),
    )
    k = evaluate(dist, "quantile", _BODY).values
    np.testing.assert_array_equal(k, theirs.ppf(_BODY))
    for function in ("pmf", "cdf", "sf"):
        found = evaluate(dist, function, k.tolist()).values
        np.testing.assert_allclose(found, getattr(theirs, function)(k), rtol=1e-7, atol=1e-12)
    with np.errstate(all="ignore"):
        assert dist.moments().mean == pytest.approx(theirs.mean(), rel=1e-7)


def _hypergeometric(k, size, marked, draws):
    return mp.binomial(marked, k) * mp.binomial(size - marked, draws - k) / mp.binomial(size, draws)


def _upper_gamma(a, x):
    return mp.gammainc(a, x, mp.inf, regularized=True)


def _lower_gamma(a, x):
    return mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**6)


def _noncentral_t_pdf(t, df, nc):
    def integrand(s):
        return s**df * mp.exp(-df * s * s / 2) * mp.npdf(t * s - nc)

    scale = 2 * (mp.mpf(df) / 2) ** (mp.mpf(df) / 2) / mp.gamma(mp.mpf(df) / 2)
    return scale * mp.quad(integrand, [0, *(k / abs(t) for k in (1, 3, 10, 40))])


def _jones_faddy_sf(x, a, b):
    root = mp.sqrt(a + b + x * x)
    return mp.betainc(b, a, 0, (a + b) / (2 * root * (root + x)), regularized=True)


def _irwin_hall_cdf(x, n):
    with mp.workdps(200):
        terms = ((-1) ** k * mp.binomial(n, k) * (x - k) ** n for k in range(int(x) + 1))
        return mp.fsum(terms) / mp.factorial(n)


@pytest.mark.parametrize(
    ("dist", "function", "at", "truth"),
    [
        (
            "poisson(1e16)",
            "pmf",
            10**16 + 300_000_001,
            lambda k: mp.exp(k * mp.log(10**16) - 10**16 - mp.loggamma(k + 1)),
        ),
        ("poisson(1e7)", "sf", 10_020_000, lambda k: _lower_gamma(k + 1, mp.mpf(10**7))),
        (
            f"binomial({2**62}, 0.25)",
            "pmf",
            2**60 + 2**31 + 1,
            lambda k: mp.binomial(2**62, k) * mp.mpf(3) ** (2**62 - k) / mp.mpf(4) ** 2**62,
        ),
        (
            f"hypergeom({10**18}, {10**17}, {10**15})",
            "pmf",
            10**14 + 2 * 10**7,
            lambda k: _hypergeometric(k, 10**18, 10**17, 10**15),
        ),
        ("hypergeom(2000, 1000, 400)", "pmf", 3, lambda k: _hypergeometric(k, 2000, 1000, 400)),
        (
            "nbinom(1e15, 0.5)",
            "pmf",
            10**15 + 10**8,
            lambda k: mp.binomial(k + 10**15 - 1, k) / mp.mpf(2) ** (k + 10**15),
        ),
        (
            f"betabinom({10**15}, 0.5, 3)",
            "pmf",
            10**14,
            lambda k: mp.binomial(10**15, k) * mp.beta(k + 0.5, 10**15 - k + 3) / mp.beta(0.5, 3),
        ),
        (
            "betanbinom(4, 2.5, 7)",
            "pmf",
            10**17,
            lambda k: mp.binomial(k + 3, k) * mp.beta(6.5, k + 7) / mp.beta(2.5, 7),
        ),
        (
            "skellam(400, 900)",
            "pmf",
            150,
            lambda k: mp.exp(-1300) * (mp.mpf(2) / 3) ** k * mp.besseli(k, 1200),
        ),
        ("zipf(1.01)", "sf", 10**15, lambda k: mp.zeta(1.01, k + 1) / mp.zeta(1.01)),
        ("zipf(1.5)", "sf", 10**17, lambda k: mp.zeta(1.5, k + 1) / mp.zeta(1.5)),
        (
            f"zipfian(1, {10**18})",
            "cdf",
            12_345_678,
            lambda k: mp.harmonic(k) / mp.harmonic(10**18),
        ),
        ("geometric(1e-20)", "cdf", 10**12, lambda k: 1 - (1 - mp.mpf(1e-20)) ** k),
        ("gamma(1e7)", "cdf", 9_980_000.0, lambda x: _lower_gamma(10**7, x)),
        (
            "gamma(1e14)",
            "pdf",
            1e14 + 3e7,
            lambda x: mp.exp((10**14 - 1) * mp.log(x) - x - mp.loggamma(10**14)),
        ),
        (
            "beta(1e12, 3e12)",
            "pdf",
            0.2500004,
            lambda x: x ** (10**12 - 1) * (1 - x) ** (3 * 10**12 - 1) / mp.beta(10**12, 3 * 10**12),
        ),
        (
            "student_t(0.01)",
            "sf",
            1e250,
            lambda x: mp.betainc(0.005, 0.5, 0, 0.01 / (0.01 + x * x), regularized=True) / 2,
        ),
        ("chi(0.004)", "cdf", 1e-250, lambda x: 1 - _upper_gamma(0.002, x * x / 2)),
        (
            "f(3, 5)",
            "sf",
            1e60,
            lambda x: mp.betainc(2.5, 1.5, 0, 5 / (5 + 3 * x), regularized=True),
        ),
        (
            # Nearly all of its mass is in a pole that rounding hides.
            "pearson3(-27733.780086350573)",
            "cdf",
            -1.0,
            lambda x: _upper_gamma(1 / _HALF_SKEW**2, (1 + x * _HALF_SKEW) / _HALF_SKEW**2),
        ),
        ("fisk(3)", "sf", 1e40, lambda x: 1 / (1 + x**3)),
        ("halfnorm", "cdf", 1e-40, lambda x: mp.erf(x / mp.sqrt(2))),
        ("moyal", "sf", 500.0, lambda x: mp.erf(mp.exp(-x / 2) / mp.sqrt(2))),
        ("weibull_max(2)", "sf", -1e-30, lambda x: -mp.expm1(-x * x)),
        ("truncexpon(1e-150)", "cdf", 2.5e-151, lambda x: mp.expm1(-x) / mp.expm1(-mp.mpf(1e-150))),
        ("invgauss(1e20)", "cdf", 2.0, lambda x: mp.erfc(1 / mp.sqrt(2 * x))),
        ("nct(0.6, 2)", "pdf", -1e5, lambda t: _noncentral_t_pdf(t, 0.6, 2)),
        ("nct(1e40, 0.25)", "sf", 9.0, lambda x: mp.ncdf(0.25 - x)),
        ("nct(1e15, -3)", "cdf", -4.0, lambda x: mp.ncdf(x + 3)),
        ("jf_skew_t(8, 1e-4)", "sf", 1e50, lambda x: _jones_faddy_sf(x, 8, 1e-4)),
        ("jf_skew_t(0.003, 2)", "cdf", -1e200, lambda x: _jones_faddy_sf(-x, 2, 0.003)),
        ("jf_skew_t(1e40, 1e40)", "cdf", -2.0, mp.ncdf),
        ("irwinhall(100)", "cdf", 21.5, lambda x: _irwin_hall_cdf(x, 100)),
        (
            "vonmises(1e9)",
            "pdf",
            1e-4,
            lambda x: mp.exp(10**9 * mp.cos(x)) / (2 * mp.pi * mp.besseli(0, 10**9)),
        ),
        ("exponential_integral", "sf", 300.0, lambda x: mp.expint(2, x)),
        (
            "johnson_tietjen_beckman(3, 0.7)",
            "pdf",
            0.01,
            lambda x: mp.gammainc(mp.mpf(0.7) - 3, mp.cbrt(x), mp.inf) / mp.gamma(0.7) / 2,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_extreme_value(dist, function, at, truth):
    with mp.workdps(60):
        expected = float(truth(mp.mpf(at)))
    built = distribution_of(dist)
    assert expected > 0
    assert evaluate(built, function, [at]).values[0] == pytest.approx(expected, rel=2e-9, abs=0)
    if function in ("cdf", "sf") and isinstance(at, float):
        inverse = "quantile" if function == "cdf" else "upper_quantile"
        assert evaluate(built, inverse, [expected]).values[0] == pytest.approx(at, rel=1e-6, abs=0)


@pytest.mark.parametrize("x", [1e100, 1e300])
def test_a_formula_that_overflows_does_not_swap_the_tails(x):
    dist = distribution_of("mielke(2, 4.6)")
    assert evaluate(dist, "cdf", [x]).values[0] == pytest.approx(1, rel=1e-12)
    assert evaluate(dist, "sf", [x]).values[0] < 1e-300


# SciPy refuses a shape of 0, where these have a limit.
_POINT_MASS_AT_ZERO = ("beta", "chi2", "erlang", "gamma")


@pytest.mark.filterwarnings("ignore:The shape parameter of the erlang")
@pytest.mark.parametrize(
    ("name", "shapes"), [row for row in distcont if row[1]], ids=lambda each: str(each)[:20]
)
def test_shapes_are_valid_just_where_they_are_in_scipy(name, shapes):
    for at, value in itertools.product(range(len(shapes)), (-3, -0.5, 0, 0.5, 1, 1.5, 3)):
        changed = [*shapes[:at], value, *shapes[at + 1 :]]
        is_limit = value == 0 and name in _POINT_MASS_AT_ZERO
        if np.isnan(getattr(stats, name).support(*changed)[0]) and not is_limit:
            with pytest.raises(InvalidRequestError):
                distribution_of(scipy_dist(name, changed))
        else:
            distribution_of(scipy_dist(name, changed))


@pytest.mark.parametrize(
    ("dist", "expected"),
    [
        ("weibull(1)", (1, 1, 2, 6)),
        ("pareto(2.5)", (5 / 3, 20 / 9, None, None)),
        ("negative_binomial(n=1e25, mean=4, loc=1)", (5, 4, 0.5, 0.25)),
        ("nbinom(2, 0.5)", (2, 4, 1.5, 3.25)),
        ("levy", (None, None, None, None)),
        ({"distribution": "exponential", "truncate": [1000, None]}, (1001, 1, 2, 6)),
    ],
)
def test_moments_are_given_only_where_they_exist(dist, expected):
    found = list(vars(distribution_of(dist).moments()).values())
    np.testing.assert_allclose(np.array(found, float), np.array(expected, float), rtol=1e-8)
