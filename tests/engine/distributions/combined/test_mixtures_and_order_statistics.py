"""Mixtures, order statistics and smoothed data: their functions, their nesting and their limits."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from app.engine.core.distribution import Continuous, Discrete
from app.engine.numerics.beta_tails import beta_cdf, large_beta_at
from tests.cases import name_of
from tests.cases.structured import DATA, ON_THE_LINE, dist, mixed
from tests.support.client import InProcess, pointers, problem
from tests.support.engine import cost, draw, plan
from tests.support.fit import assert_count, assert_fits, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

every_distribution = pytest.mark.parametrize(
    "case", ON_THE_LINE, ids=lambda case: name_of(case.dist)
)
_LEVELS = np.array([1e-3, 0.123, 0.456, 0.789, 0.999])


@every_distribution
def test_the_functions_agree_with_the_true_cdf(case):
    built = plan(case.dist).dist
    x = built.quantile(_LEVELS)
    np.testing.assert_allclose(built.cdf(x), case.cdf(x), atol=1e-8)
    np.testing.assert_allclose(built.sf(x), 1 - case.cdf(x), atol=1e-8)
    before = x - 1 if x.dtype.kind == "i" else np.nextafter(x, -np.inf)
    assert (case.cdf(before) < _LEVELS + 1e-8).all()
    assert (case.cdf(x) > _LEVELS - 1e-8).all()
    np.testing.assert_allclose(built.upper_quantile(1 - _LEVELS), x, rtol=1e-7)
    if isinstance(built, Discrete):
        np.testing.assert_allclose(built.pmf(x), case.cdf(x) - case.cdf(before), atol=1e-8)
    if isinstance(built, Continuous):
        step = (x[3] - x[1]) * 1e-5
        slopes = (case.cdf(x + step) - case.cdf(x - step)) / (2 * step)
        np.testing.assert_allclose(built.pdf(x), slopes, rtol=1e-4)


@every_distribution
def test_each_nests_and_takes_a_design(case):
    greater = dist("order_statistic", of=case.dist, size=2, rank=2)
    assert_fits(draw(mixed([greater], [1]), 2000), lambda x: case.cdf(x) ** 2)
    assert_fits(draw(case.dist, 2000, design="antithetic")[1::2], case.cdf)


@every_distribution
def test_each_is_truncated_and_evaluated(client, case):
    low, high = client.post(
        "/evaluate", json=case.dist | {"function": "quantile", "at": [0.3, 0.9]}
    ).json()["values"]
    before = low - 1 if isinstance(low, int) else np.nextafter(low, -np.inf)
    below, within = case.cdf(np.array([before, high]))
    values = draw(case.dist, 5000, truncate=[low, high])
    assert_fits(values, lambda x: (case.cdf(x) - below) / (within - below))


@pytest.mark.parametrize("sd", [1, 1e-3, 1e-7])
def test_a_table_misses_none_of_many_distant_modes(sd):
    means = 1000.0 * np.arange(-5, 15)
    request = mixed([f"normal(mean={mean}, sd={sd})" for mean in means], None)
    values = draw(request, 2000, design="latin_hypercube")
    assert np.bincount(np.rint(values / 1000).astype(int) + 5).tolist() == [100] * 20
    assert_fits((values - np.rint(values / 1000) * 1000) / sd, stats.norm.cdf)


def test_smoothed_data_can_be_kept_positive():
    data = np.random.default_rng(1).lognormal(size=3000)
    values = draw(dist("empirical", data=data.tolist(), smooth=0.2), 2000, truncate=[0, None])
    lost = special.ndtr(-data / 0.2).mean()
    assert_fits(
        values, lambda x: (special.ndtr((x[:, None] - data) / 0.2).mean(1) - lost) / (1 - lost)
    )


@pytest.mark.parametrize(
    "typed",
    [
        dist("from_pdf", pdf="exp(-x)", support=[0, None]),
        dist("from_cdf", cdf="1 - exp(-x)", support=[0, None]),
        dist("from_hazard", hazard="1"),
    ],
    ids=name_of,
)
def test_a_typed_distribution_nests_in_each(typed):
    difference = mixed([typed, "exponential(rate=2)"], [2, -1])
    assert_fits(draw(difference, 3000), lambda x: np.expm1(-x) ** 2)
    greatest = draw(dist("order_statistic", of=typed, size=1e6, rank=1e6), 3000)
    assert_fits(greatest, stats.gumbel_r(math.log(1e6)).cdf)
    tied = draw(dist("copula", marginals=[typed, "exponential"], kind="comonotone"), 100)
    np.testing.assert_allclose(tied[:, 0], tied[:, 1], rtol=1e-8)


def test_a_component_of_no_width_is_an_atom():
    inflated = mixed(["normal(sd=0)", "normal"], [1, 1])
    assert_count(np.sum(draw(inflated, 3000, truncate=[0, None]) == 0), 3000, 2 / 3)


def test_approximate_parts_make_the_whole_inexact(client):
    rough = {"distribution": "chi_squared(5)", "method": "wilson_hilferty"}
    alone = client.sample(**rough)
    within = client.sample(**mixed([mixed([rough, "normal"], [1, 3]), "normal"], [1, 1]))
    assert not within["exact"]
    assert within["error_bound"] == pytest.approx(alone["error_bound"] / 8)
    assert set(alone["warnings"]) <= set(within["warnings"])
    assert client.sample(**mixed([rough, "normal"], [0, 1]))["exact"]
    tabled = {"distribution": "gamma(2)", "method": "table"}
    tied = client.sample(**dist("copula", marginals=[tabled, tabled], correlation=0.5))
    assert tied["error_bound"] == pytest.approx(2 * client.sample(**tabled)["error_bound"])


def test_a_huge_sample_of_a_tabled_distribution_keeps_its_accuracy():
    request = dist(
        "order_statistic", of=mixed(["normal", "normal(mean=1)"], [1, 1]), size=1e12, rank=1
    )
    assert plan(request).sampler.error_bound < 1e-10
    assert_fits(
        draw(request, 20_000), lambda x: -np.expm1(-5e11 * (special.ndtr(x) + special.ndtr(x - 1)))
    )


@pytest.mark.parametrize("index", [0, 2, 3, 4, -1])
def test_moments_describe_the_draws(index):
    request = ON_THE_LINE[index].dist
    moments = plan(request).dist.moments()
    z = (draw(request, 100_000) - moments.mean) / math.sqrt(moments.variance)
    for power, expected in enumerate([0, 1, moments.skewness, moments.excess_kurtosis + 3], 1):
        assert_mean(z**power, expected)


def test_a_mixture_keeps_its_far_tails():
    built = plan(mixed(["normal", "normal(sd=2)"], [1, 1e-30])).dist
    expected = 1e-30 * special.ndtr(-30)
    np.testing.assert_allclose(built.sf(np.array([60.0])), expected, rtol=1e-13)
    np.testing.assert_allclose(built.upper_quantile(np.array([1e-200])), -2 * special.ndtri(1e-170))
    assert built.quantile(np.array([0.0, 1.0])).tolist() == [-np.inf, np.inf]


def test_labels_are_pooled_across_components(client):
    first = dist("categorical", weights=[1, 1], values=["a", "b"])
    second = dist("empirical", data=["c", "b", "c", "c"])
    for method in ("composition", "waiting_time", "alias"):
        values = client.sample(**mixed([first, second], [1, 1]), n=8000, seed=1, method=method)
        for label, chance in {"a": 1 / 4, "b": 3 / 8, "c": 3 / 8}.items():
            assert_count(values["values"].count(label), 8000, chance)
    shuffles = mixed(["permutation(values=['a', 'b'])", "permutation(values=['c', 'a'])"], [1, 1])
    rows = client.sample(**shuffles, n=200, seed=1)["values"]
    assert set(map("".join, rows)) == {"ab", "ba", "ca", "ac"}


def test_whole_numbers_stay_whole():
    assert draw(mixed(["poisson(2)", "bernoulli(0.5)"], [1, 1]), 5).dtype == np.int64
    assert draw("copula(['poisson(2)', 'bernoulli(0.5)'], correlation=0.5)", 5).dtype == np.int64
    huge = dist("categorical", weights=[1], values=[2**62 + 1])
    assert 2**62 + 1 in draw(mixed([huge, "poisson(2)"], [1, 1]), 50).tolist()


def test_warnings_carry_up(client):
    inner = mixed(["multinomial(3, [1, 1])", "sphere(2)"], [1, 1])
    assert "sums to 2" in client.sample(**mixed([inner], [1]))["warnings"][0]


def test_costs_are_as_declared():
    n = 50_000
    assert cost(dist("order_statistic", of="normal", size=1e12, rank=1e12), n).uniforms == n
    rejected = cost(mixed(["uniform", "beta(3, 1)"], [1.5, -0.5]), n)
    assert_count(n, rejected.trials, 1 / 1.5)
    # One uniform for each variate, and one more only for each gap: about 1 in 100.
    waiting = cost(mixed(["uniform", "uniform(low=2, high=3)"], [99, 1]), n, method="waiting_time")
    assert 1.008 < waiting.uniforms / waiting.variates < 1.015


def test_every_place_in_a_waiting_block_has_the_same_chance():
    request = mixed(["categorical([1])", "categorical([0, 1])"], [7, 3])
    blocks = draw(request, 1021 * 400, method="waiting_time").reshape(400, 1021)
    for place in (0, 1, 1020):
        assert_count(blocks[:, place].sum(), 400, 0.3)
    assert_count(blocks.sum(), blocks.size, 0.3)


@pytest.mark.parametrize(
    ("components", "weights"),
    [
        (["normal", "normal(sd=0.4)"], [2, -1]),
        (["normal", "normal(sd=1.05)"], [1, -1e-6]),
        (["normal", "normal(mean=3, sd=1e-9)"], [1, -1e-10]),
        (["uniform", "uniform(low=0.5, high=1.0001)"], [1, -0.01]),
        (["exponential", "exponential(rate=2)"], [2, -1.00001]),
        (["normal", "normal(mean=0.3, sd=0.5)"], [1, -0.5 * math.exp(-0.06) * (1 + 1e-7)]),
        (["normal", "normal(mean=1, sd=1e-30)"], [1, -1e-12]),
        (["normal", "uniform(low=1, high=1.0000000000000002)"], [1, -0.1]),
        (["poisson(3)", "poisson(4)"], [1, -0.01]),
        (["poisson(3)", "categorical([1], values=[2.5])"], [1, -1e-9]),
    ],
)
def test_a_negative_density_is_refused_at_set_up(client, components, weights):
    reply = client.post("/sample", json=mixed(components, weights) | {"n": 0})
    assert pointers(reply) == ["/params/weights"]
    assert "is negative" in problem(reply)["detail"]


@pytest.mark.parametrize(
    ("components", "weights"),
    [
        (["pareto(b=0.002)", "pareto(b=0.002, scale=2)"], [2, -1]),
        (["gamma(0.002)", "gamma(0.003)"], [2, -1]),
        (["normal(mean=1, sd=2e-30)", "normal(mean=1, sd=1e-30)", "normal"], [1, -0.25, 1]),
    ],
    ids=["overflow", "underflow", "between doubles"],
)
def test_densities_that_doubles_cannot_compare_are_refused_at_set_up(client, components, weights):
    reply = client.post("/sample", json=mixed(components, weights) | {"n": 0})
    assert "too coarse to compare" in problem(reply)["detail"]


def test_a_density_may_touch_zero():
    # The ratio of these two densities peaks at x = 0.4, where it is 2 e^0.06.
    weight = 0.5 * math.exp(-0.06)
    x = draw(mixed(["normal", "normal(mean=0.3, sd=0.5)"], [1, -weight]), 20_000)
    assert_fits(x, lambda x: (special.ndtr(x) - weight * special.ndtr(2 * x - 0.6)) / (1 - weight))


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (mixed(["normal"], [1, 2]), "/params/weights"),
        (mixed(["normal", "normal"], [0, 0]), "/params/weights"),
        (mixed(["normal", "normal"], [1, -1]), "/params/weights"),
        (mixed(["normal", "poisson(1)"], [2, -1]), "/params/weights"),
        (mixed(["normal", "normal"], [1, -0.9999]), "/method"),
        (mixed(["normal", "normal"], [2, -1]) | {"method": "composition"}, "/method"),
        (mixed([mixed(["normal"] * 2, [500, -499])] * 2, [500, -499]), "/method"),
        (mixed([], None), "/params/components"),
        (mixed(["normal"] * 10_001, None), "/params/components"),
        (mixed(["normal", "sphere(2)"], None), "/params/components/1"),
        (mixed(["normal", "empirical(['a'])"], None), "/params/components/1"),
        (mixed(["poisson_process(1, horizon=1)"], None), "/params/components/0"),
        (mixed(["normal", "gamma(-1)"], None), "/params/components/1/params/shape"),
        (
            mixed(["normal", {"distribution": "normal", "method": "alias"}], [1, 0]),
            "/params/components/1/method",
        ),
        (
            mixed([mixed(["normal"], [1]) | {"method": "waiting_time"}], [1]),
            "/params/components/0/method",
        ),
        (dist("empirical", data=["a", "b"], smooth=True), "/params/smooth"),
        (dist("empirical", data=[1, 1], smooth=True), "/params/smooth"),
        (dist("empirical", data=[1, 2], smooth=-1), "/params/smooth"),
        (dist("empirical", data=[]), "/params/data"),
    ],
)
def test_a_refusal_names_its_field(client, request_, pointer):
    assert pointers(client.post("/sample", json=request_)) == [pointer]


def test_depth_and_the_memory_of_all_parts_are_limited():
    deep = "normal"
    for _ in range(4):
        deep = mixed([deep], [1])
    wide = mixed([{"distribution": "poisson(2e9)", "method": "alias"}] * 40, None)
    with InProcess(max_nesting=3, max_table_size=10**6) as client:
        assert "nest at most 3" in problem(client.post("/sample", json=deep))["detail"]
        assert "MiB together" in problem(client.post("/sample", json=wide))["detail"]


def test_smoothing_follows_silvermans_rule(client):
    # R: bw.nrd0 is 0.9 * min(sd, IQR / 1.34) * n^-0.2, and these data have an IQR of 0.5.
    found = client.sample(**dist("empirical", data=DATA, smooth=True))["details"]["bandwidth"]
    assert found == pytest.approx(0.9 * 0.5 / 1.34 * 5**-0.2)


def test_many_smoothed_data_keep_their_digits():
    data = np.random.default_rng(1).gamma(2, size=20_000) + 1e6
    built = plan(dist("empirical", data=data.tolist(), smooth=0.3)).dist
    x = 1e6 + np.linspace(-9, 22, 63)
    z = (x[:, None] - data) / 0.3
    np.testing.assert_allclose(built.cdf(x), special.ndtr(z).mean(1), rtol=1e-10)
    np.testing.assert_allclose(built.sf(x), special.ndtr(-z).mean(1), rtol=1e-10)
    np.testing.assert_allclose(built.pdf(x), stats.norm.pdf(z).mean(1) / 0.3, rtol=1e-10)


def test_the_maximum_of_a_huge_sample_has_accurate_tails():
    built = plan(dist("order_statistic", of="exponential", size=1e15, rank=1e15)).dist
    x = np.array([29.0, 35, 300])
    with mpmath.workdps(200):
        below = [(1 - mpmath.exp(-each)) ** 10**15 for each in x]
        np.testing.assert_allclose(built.cdf(x), [float(p) for p in below], rtol=1e-10)
        np.testing.assert_allclose(built.sf(x), [float(1 - p) for p in below], rtol=1e-10)


@pytest.mark.parametrize(("a", "b"), [(1.1e7, 1.1e7), (1.1e7, 5e7), (2e7, 1e15), (3e9, 1.1e7)])
def test_the_beta_cdf_at_large_shapes_matches_the_continued_fraction(a, b):
    few, many = sorted((a, b))
    near = (few + np.sqrt(a * b / (a + b)) * np.array([-30, -6, -1, 0, 1e-9, 2, 30])) / (a + b)
    if a <= b:
        found, expected = beta_cdf(a, b, near, 1 - near), special.betainc(a, b, near)
    else:
        found, expected = beta_cdf(a, b, 1 - near, near), special.betaincc(few, many, near)
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    z = np.array([-30.0, -1, 0, 4])
    np.testing.assert_allclose(beta_cdf(a, b, *large_beta_at(a, b, z)), special.ndtr(z), rtol=1e-9)
