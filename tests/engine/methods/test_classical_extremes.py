"""At extreme parameters each classical method is right, or objects before it draws."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from app.engine.catalogue import registry
from app.engine.core.errors import InapplicableMethodError
from app.engine.core.names import folded
from tests.cases.classical import CAUCHY_METHODS, NORMAL_METHODS, SEARCHES
from tests.support.engine import draw, plan
from tests.support.fit import assert_count, assert_fits, assert_mean, seed_for

LARGEST = np.finfo(float).max
SHAPES = (5e-324, 1e-300, 1e-20, 1e-3, 1 - 2**-53, 1, 1 + 2**-52, 2, 60, 1e9, 1e22, 1e100, LARGEST)
N = 4000


def sample(dist, method=None, n=N, **fields):
    return draw(dist, n, seed=seed_for(f"{dist} {method}"), method=method, **fields)


def assert_right_or_objects(dist, method, check):
    # Asked directly, since a refusal tries out the other methods before it names them.
    built = plan(dist).dist
    if registry.methods_of(type(built))[folded(method)].objects_to(built):
        return False
    expected = plan(dist, method=method).sampler.expected
    assert all(value is None or 0 <= value < math.inf for value in vars(expected).values())
    assert expected.trials is None or expected.trials >= 1 - 1e-9
    check(sample(dist, method, n=int(min(N, 2e5 / (expected.trials or 1)))))
    return True


def gamma_check(a):
    def check(x):
        if a > 1e40:
            np.testing.assert_allclose(x, a, rtol=4e-16)
        elif a < 1e-15:
            assert not x.any()
        else:
            assert_fits(x, stats.norm(a, a**0.5).cdf if a > 1e8 else stats.gamma(a).cdf)

    return check


@pytest.mark.parametrize(
    ("method", "served"),
    [("ahrens_dieter", 6), ("best", 7), ("marsaglia_1977", 8), ("exponential_sum", 3)],
)
def test_gamma(method, served):
    outcomes = [assert_right_or_objects(f"gamma({a})", method, gamma_check(a)) for a in SHAPES]
    assert sum(outcomes) == served


def test_a_scale_lifts_gamma_values_that_would_underflow():
    x = sample("gamma(0.001, scale=1e300)", "ahrens_dieter")
    assert_count(np.sum(x < 1e-200), N, 10**-0.5 / math.gamma(1.001))


def beta_check(a, b):
    """The count beyond a few points that doubles can tell apart from the ends."""

    def check(x):
        assert np.all((x >= 0) & (x <= 1))
        if min(a, b) > 1e40:
            np.testing.assert_allclose(x, 0.5, rtol=4e-16)
        elif min(a, b) > 1e8:
            assert_fits(x, stats.norm(0.5, (8 * a) ** -0.5).cdf)
        elif min(a, b) < 1e-15:
            assert np.all((x == 0) | (x == 1))
            assert_count(x.sum(), len(x), 1 / (1 + b / a))
        elif b > 1e8:
            assert_count(np.sum(x < 0.5 / b), len(x), special.gammainc(a, 0.5))
        elif a > 1e8:
            assert_count(np.sum(x > 1 - 1e-9), len(x), special.gammainc(b, a * 1e-9))
        else:
            for point in (1e-200, 0.3, 0.9):
                assert_count(np.sum(x < point), len(x), special.betainc(a, b, point))

    return check


@pytest.mark.parametrize(
    ("method", "served"), [("johnk", 100), ("power_rejection", 50), ("symmetric_squeeze", 13)]
)
def test_beta(method, served):
    pairs = itertools.product(map(float, SHAPES), repeat=2)
    outcomes = [
        assert_right_or_objects(f"beta({a}, {b})", method, beta_check(a, b)) for a, b in pairs
    ]
    assert sum(outcomes) >= served


@pytest.mark.parametrize("a", [1e22, 1e100, LARGEST])
def test_a_narrow_symmetric_beta_keeps_its_digits(a):
    assert_fits(sample(f"symmetric_beta({a})") * a**0.5, stats.norm(0, 0.5**0.5).cdf)


@pytest.mark.parametrize("df", SHAPES)
def test_student_t(df):
    def check(x):
        assert_fits(x, stats.t(min(df, 1e12)).cdf)

    served = assert_right_or_objects(f"t({df})", "kinderman_monahan_ramage", check)
    assert served == (df >= 1)


@pytest.mark.parametrize("df", SHAPES[-4:])
def test_wilson_hilferty_at_huge_degrees(df):
    gamma_check(df / 2)(sample(f"chi_squared({df})", "wilson_hilferty") / 2)


@pytest.mark.parametrize("depth", [0.01, 40, 1000])
def test_a_far_normal_tail(depth):
    past = sample(f"normal(mean={-depth})", "rayleigh_tail", truncate=[0, None])
    scaled = special.erfcx(depth / 2**0.5)
    assert_fits(
        past,
        lambda y: 1 - special.erfcx((depth + y) / 2**0.5) / scaled * np.exp(-y * (depth + y / 2)),
    )


@pytest.mark.parametrize("method", ["exponential_rejection", "rayleigh_tail"])
def test_a_part_of_a_normal_tail_that_is_wider_than_a_double(method):
    x = sample("normal(mean=-1.5e308, sd=1e308)", method, truncate=[-1e308, 1e308])
    assert_fits(x / 1e308, stats.truncnorm(0.5, 2.5, -1.5).cdf)


def test_a_sliver_of_a_normal_tail():
    x = sample("normal", "rayleigh_tail", truncate=[3, 3 + 1e-10])
    assert_fits(x, stats.uniform(3, 1e-10).cdf)


@pytest.mark.parametrize("method", NORMAL_METHODS)
def test_a_normal_with_no_spread_or_a_vast_one(method):
    assert np.all(sample("normal(mean=7, sd=0)", method, n=100) == 7)
    x = sample("normal(mean=-1e308, sd=1e308)", method)
    assert_count(np.sum(x > 1e308), N, special.ndtr(-2))
    assert_count(np.sum(x == LARGEST), N, special.ndtr(-1 - LARGEST / 1e308))


@pytest.mark.parametrize(
    ("dist", "methods", "value"),
    [
        ("poisson(0)", ("uniform_product", *SEARCHES), 0),
        ("poisson(1e-300, loc=4)", ("uniform_product", *SEARCHES), 4),
        ("binomial(0, 0.5)", ("bernoulli_sum", *SEARCHES), 0),
        ("binomial(9, 0)", ("bernoulli_sum", *SEARCHES), 0),
        ("binomial(9, 1)", ("bernoulli_sum", *SEARCHES), 9),
        ("categorical([0, 0, 5e-324, 0])", SEARCHES, 2),
        ("categorical([1], values=[2.5])", SEARCHES, 2.5),
    ],
)
def test_a_sure_value(dist, methods, value):
    for method in methods:
        assert np.all(sample(dist, method, n=200) == value)


@pytest.mark.parametrize("method", ["sequential_search", "binary_search"])
def test_every_search_is_the_same_inversion(method):
    dist = "binomial(500, 0.4)"
    np.testing.assert_array_equal(draw(dist, N, method=method), draw(dist, N, method="guide_table"))


@pytest.mark.parametrize(
    ("dist", "method", "reason"),
    [
        ("beta(60, 60)", "johnk", "trials a variate"),
        ("beta(1e308, 1e308)", "johnk", "countless"),
        ("beta(2, 0.5)", "power_rejection", "b of at least 1"),
        ("beta(2, 3)", "symmetric_squeeze", "equal"),
        ("gamma(1e9)", "exponential_sum", "terms a variate"),
        ("gamma(2.5)", "exponential_sum", "whole number"),
        ("gamma([0.5, 2])", "ahrens_dieter", "at most 1"),
        ("chi_squared(2.5)", "normal_squares", "whole number"),
        ("chi_squared(1e9)", "exponential_sum", "terms a variate"),
        ("chi_squared(0.5)", "wilson_hilferty", "at least 1"),
        ("poisson(1e9)", "uniform_product", "terms a variate"),
        ("poisson(1e9)", "sequential_search", "one by one"),
        ("poisson(1e9)", "marsaglia_table", "entries"),
        ("binomial(1e9, 0.5)", "bernoulli_sum", "terms a variate"),
        ("polynomial([0, 1, -1])", "ahrens_dieter", "outweigh"),
        ({"distribution": "normal", "truncate": [0, None]}, "rayleigh_tail", "one side"),
        ({"distribution": "normal", "truncate": [1e-9, None]}, "rayleigh_tail", "trials"),
        ({"distribution": "cauchy", "truncate": [2, None]}, "rayleigh_tail", "other distributions"),
    ],
)
def test_objections(dist, method, reason):
    with pytest.raises(InapplicableMethodError, match=f"{reason}.*Methods that apply"):
        plan(dist, method=method)


LISTED = [
    *(("normal", method, {"mean": [0, 5, -1], "sd": [1, 2, 0]}) for method in NORMAL_METHODS),
    *(("cauchy", method, {"loc": [0, 5, -1], "scale": [1, 2, 3]}) for method in CAUCHY_METHODS),
    ("laplace", "composition", {"scale": [1, 2, 3]}),
    ("kolmogorov", "series", {"loc": [1, 2, 3]}),
    ("exponential", "ratio_of_uniforms", {"rate": [1, 2, 4]}),
    ("gamma", "ahrens_dieter", {"shape": [0.01, 0.5, 1], "scale": [1, 2, 3]}),
    *(("gamma", m, {"shape": [2, 7, 130]}) for m in ("best", "marsaglia_1977", "exponential_sum")),
    *(("gamma", method, {"shape": 3, "loc": [2, 7, 1]}) for method in ("best", "marsaglia_1977")),
    *(
        ("chi_squared", method, {"df": [1, 4, 131]})
        for method in ("normal_squares", "exponential_sum", "wilson_hilferty")
    ),
    *(("beta", m, {"a": [0.1, 2, 1], "b": [1, 2, 3]}) for m in ("johnk", "power_rejection")),
    ("beta", "symmetric_squeeze", {"a": [0.1, 1.5, 4], "b": [0.1, 1.5, 4]}),
    ("symmetric_beta", "symmetric_squeeze", {"a": [-0.5, 0.5, 4]}),
    ("student_t", "kinderman_monahan_ramage", {"df": [1, 3, 50]}),
    ("poisson", "uniform_product", {"mean": [0, 3, 40], "loc": [1, 2, 3]}),
    ("binomial", "bernoulli_sum", {"n": [0, 5, 70], "p": [0.5, 0.1, 0.9]}),
    ("stable", None, {"alpha": [0.5, 1, 2], "beta": [1, -0.5, 0], "scale": [1, 9, 3]}),
    ("linnik", None, {"alpha": [0.5, 1, 2]}),
]


@pytest.mark.parametrize(("name", "method", "params"), LISTED)
def test_a_list_gives_what_each_parameter_would(name, method, params):
    def values(pick):
        chosen = {key: pick(x) if isinstance(x, list) else x for key, x in params.items()}
        return draw({"distribution": name, "params": chosen}, 33, offset=7, method=method)

    listed = values(lambda three: three * 11)
    for index in range(3):
        alone = values(lambda three, index=index: three[index])
        np.testing.assert_allclose(listed[index::3], alone[index::3], rtol=1e-13)


@pytest.mark.parametrize(("name", "method", "params"), LISTED)
def test_another_generator_gives_the_same_distribution(name, method, params):
    middle = {key: x[1] if isinstance(x, list) else x for key, x in params.items()}
    dist = {"distribution": name, "params": middle, "method": method}
    ours, other = draw(dist, N), draw(dist, N, generator="mt19937")
    assert_mean(1.0 * (other <= np.median(ours)) - (ours <= np.median(ours)), 0)
