"""Vector distributions at their extremes, and what they tell diagnostics."""

import math

import numpy as np
import pytest
from scipy import special, stats

from app.engine.methods.vector_variates import gamma_quantiles
from app.engine.numerics.covariance import factorised
from tests.cases import name_of
from tests.cases.structured import CASES, dist, mixed
from tests.support.client import InProcess, pointers, problem
from tests.support.engine import cost, draw, plan
from tests.support.fit import assert_count, assert_fits, assert_mean, seed_for

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_the_factor_of_a_definite_matrix_is_choleskys():
    rows = np.random.default_rng(1).normal(size=(30, 60)) * np.logspace(-100, 100, 30)[:, None]
    factor = factorised(rows @ rows.T)
    expected = np.linalg.cholesky(rows @ rows.T) / factor.deviations[:, None]
    np.testing.assert_allclose(factor.root, expected, atol=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_a_singular_matrix_is_reproduced_at_its_rank(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 60)
    rank = random.integers(1, size)
    rows = random.normal(size=(size, rank)) * 10.0 ** random.integers(-50, 50, (size, 1))
    rows[random.integers(size)] *= seed % 2
    cov = rows @ rows.T
    factor = factorised(cov)
    scales = np.outer(factor.deviations, factor.deviations)
    assert (np.abs(factor.matrix() - cov) <= 1e-11 * scales).all()
    assert factor.rank == rank


def test_a_smooth_gaussian_process_is_accepted():
    times = np.linspace(0, 1, 200)
    cov = np.exp(-(np.subtract.outer(times, times) ** 2) / 0.1)
    np.testing.assert_allclose(factorised(cov).matrix(), cov, atol=1e-11)


def test_singular_vectors_keep_to_their_subspace():
    cov = [[2, 2, 0, -2], [2, 2, 0, -2], [0, 0, 0, 0], [-2, -2, 0, 2]]
    for name, more in [("multivariate_normal", {}), ("multivariate_t", {"df": 1e-3})]:
        x = draw(dist(name, mean=[0, 0, 7, 0], cov=cov, **more), 1000)
        np.testing.assert_allclose(x[:, 0], x[:, 1], rtol=1e-15)
        np.testing.assert_allclose(x[:, 0], -x[:, 3], rtol=1e-15)
        assert (x[:, 2] == 7).all()
    assert draw("multivariate_normal(mean=[1, 2], cov=[[0, 0], [0, 0]])", 1).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("cov", "cause"),
    [
        ([[1, 2], [2, 1]], "positive semi-definite"),
        ([[1e-200, 2], [2, 1e200]], "positive semi-definite"),
        ([[0, 1e-2], [1e-2, 1]], "positive semi-definite"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive semi-definite"),
        ([[1, 1, 0], [1, 1, 1e-3], [0, 1e-3, 1]], "positive semi-definite"),
        ([[1, 1, 1], [1, 1, 0.999], [1, 0.999, 1]], "positive semi-definite"),
        ([[1, 0.5], [0.4, 1]], "not symmetric"),
        ([[-1e-300, 0], [0, 1e-298]], "variance"),
        ([[1, 0], [0]], "square"),
        ([[1, "a"], [0, 1]], "row at index 0"),
        ([[1, 0], 3], "row at index 1"),
    ],
)
@pytest.mark.parametrize("name", ["multivariate_normal", "multivariate_t(df=3)"])
def test_what_is_not_a_covariance_is_refused(client, name, cov, cause):
    reply = client.post("/sample", json=dist(name, cov=cov))
    assert pointers(reply) == ["/params/cov"]
    assert cause in problem(reply)["detail"]


@pytest.mark.parametrize("design", ["iid", "latin_hypercube"])
@pytest.mark.parametrize("scale", [1e-4, 1e-30, 1e-300, 1e-320])
def test_tiny_concentrations_pick_corners_in_proportion(scale, design):
    x = draw(dist("dirichlet", alpha=[scale, 2 * scale, 5 * scale]), 20_000, design=design)
    np.testing.assert_allclose(x.sum(1), 1, rtol=1e-15)
    assert_count(np.sum(x.argmax(1) == 1), len(x), 0.25)


def test_tiny_concentrations_leave_the_corners_as_often_as_they_should():
    x = draw(dist("dirichlet", alpha=[1e-4] * 4), 200_000)
    # 4 P(beta(0.0001, 0.0003) > 0.99)
    assert_count(np.sum(x.max(1) > 0.99), len(x), 0.998622461848)


def test_concentrations_of_any_size_go_together():
    x = draw(dist("dirichlet", alpha=[5e-324, 0.5, 0.25]), 20_000)
    assert_fits(x[:, 2], stats.beta(0.25, 0.5).cdf)
    np.testing.assert_allclose(draw(dist("dirichlet", alpha=[1.5e308] * 4), 10), 0.25)


@pytest.mark.parametrize("shape", [1e-3, 0.4, 30, 1e5, 1.0001e5])
def test_gamma_quantiles_invert_the_cdf(shape):
    tail = np.tile([1e-12, 1e-5, 0.01, 0.3, 0.5], (2, 1))
    found = gamma_quantiles(np.array([[shape]]), tail, np.array([[False] * 5, [True] * 5]))
    logs = np.log(found.body) + found.logs / shape
    # Where x underflows, the cdf is x^a / Γ(a + 1).
    below = np.where(
        logs < -100,
        np.exp(shape * logs - math.lgamma(shape + 1)),
        special.gammainc(shape, np.exp(logs)),
    )
    above = np.where(logs < -100, 1 - below, special.gammaincc(shape, np.exp(logs)))
    np.testing.assert_allclose([below[0], above[1]], tail, rtol=1e-9)


def test_huge_counts_keep_their_sum_their_variance_and_their_low_bits():
    n = 2**63 - 1
    x = draw(dist("multinomial", n=n, p=[0.25, 0.5, 0, 0.25]), 20_000)
    assert (x.sum(1) == n).all()
    assert not x[:, 2].any()
    assert_fits((x[:, 1] - 2**62) / math.sqrt(n / 4), stats.norm.cdf)
    assert_count(np.sum(x[:, 3] % 2), len(x), 0.5)


def test_a_marginal_that_no_double_can_state_is_withheld():
    vector = plan(dist("multinomial", n=2**62, p=[1, 2.0**-61])).dist
    assert vector.marginal(0) is None
    np.testing.assert_allclose(vector.covariance(), [[2, -2], [-2, 2]])


def test_chances_that_do_not_sum_to_one_get_a_warning(client):
    assert "sums to 0.5" in client.sample(distribution="multinomial(3, [0.2, 0.3])")["warnings"][0]
    assert not client.sample(**dist("multinomial", n=3, p=[0.1] * 10))["warnings"]


@pytest.mark.parametrize("scale", [1, 1e-300, 1e307])
def test_the_scale_of_weights_does_not_matter(scale):
    weights = [4.096e-05 * scale, 3.7015056e-09 * scale, 2.0736e-08 * scale]
    x = draw(dist("subset", size=3, k=2, weights=weights), 50_000)
    # p1 + p0 p1 / (1 - p0) + p2 p1 / (1 - p2)
    assert_count(np.sum(x == 1), len(x), 0.151468270854)


def test_tiny_weights_are_told_apart_once_the_heavy_ones_are_gone():
    x = draw(dist("subset", k=3, weights=[1e-320, 1e200, 0, 3e-320, 1]), 20_000)
    assert (x[:, :2] == [1, 4]).all()
    assert_count(np.sum(x[:, 2] == 0), len(x), 0.25)
    assert_count(np.sum(x[:, 2] == 3), len(x), 0.75)


def test_a_long_list_of_weights_is_left_as_it_was_found():
    request = dist("subset", k=50, weights=np.logspace(0, -200, 5000).tolist())
    first = draw(request, 2000)
    np.testing.assert_array_equal(draw(request, 10, offset=1990), first[1990:])
    assert_fits(first[:, 0] + 1, stats.geom(1 - 10 ** (-200 / 4999)).cdf)


def test_a_subset_is_the_start_of_the_permutation():
    whole = draw("permutation(size=500)", 300)
    assert (np.sort(whole) == np.arange(500)).all()
    for k in (1, 60, 200):
        np.testing.assert_array_equal(draw(f"subset(size=500, k={k})", 300), whole[:, :k])


def test_a_permutation_keeps_repeated_values(client):
    for values in (["a", "b", "a"], [1.5, 1.5, 2], [7]):
        rows = client.sample(**dist("permutation", values=values), n=20)["values"]
        assert all(sorted(row) == sorted(values) for row in rows)
    assert cost("permutation(size=10)", 100).uniforms == 900


_VECTORS = [
    "multivariate_normal(mean=[1, 2, 3], cov=[[2, 1, 0], [1, 3, 0], [0, 0, 0]])",
    "multivariate_t(mean=[1, 2], cov=[[2, -1], [-1, 3]], df=12)",
    "dirichlet([0.5, 2, 3])",
    "multinomial(12, [0.2, 0.5, 0.3])",
    "sphere(1)",
    "sphere(5)",
    "permutation(values=[1.5, 4, 4, 9])",
    "subset(size=30, k=3)",
    "poisson_process(rate=3, events=3)",
    mixed(["sphere(2)", "multivariate_normal(mean=[3, 4])"], [1, 2]),
]
_WITHOUT_COVARIANCE = [
    "subset(k=1, weights=[1, 2, 3])",
    "permutation(values=['a', 'b', 'a'])",
    "order_statistic(of='poisson(4)', size=3)",
    "copula(marginals=['poisson(4)', 'gamma(2)'], kind='t', correlation=0.5)",
]


@pytest.mark.parametrize("request_", _VECTORS + _WITHOUT_COVARIANCE, ids=str)
def test_marginals_describe_the_draws(request_):
    vector, x = plan(request_).dist, draw(request_, 10_000)
    for j, items in enumerate(x.T):
        assert_fits(items, vector.marginal(j).cdf)


@pytest.mark.parametrize("request_", _VECTORS, ids=str)
def test_the_covariance_describes_the_draws(request_):
    vector, x = plan(request_).dist, draw(request_, 20_000)
    x = x - [vector.marginal(j).moments().mean for j in range(vector.length)]
    for (i, j), expected in np.ndenumerate(vector.covariance()):
        assert_mean(x[:, i] * x[:, j], expected)


@pytest.mark.parametrize("request_", _VECTORS + _WITHOUT_COVARIANCE, ids=str)
def test_many_short_vectors_and_a_few_are_drawn_alike(request_):
    many = draw(request_, 3000)
    np.testing.assert_array_equal(draw(request_, 2, offset=2998), many[-2:])


@pytest.mark.parametrize("case", CASES, ids=lambda case: name_of(next(case.requests())))
def test_a_sequential_generator_gives_the_same_distributions(case):
    for request in case.requests():
        values = draw(request, 3000, generator="mt19937", seed=seed_for(name_of(request)))
        assert_fits(case.statistic(values), case.cdf)


def test_one_long_vector_is_right():
    k = 150_000
    assert_fits(draw(f"sphere({k})", 1)[0] * math.sqrt(k), stats.norm.cdf)
    assert_fits(draw(dist("dirichlet", alpha=[0.5] * k), 1)[0] * k / 2, stats.gamma(0.5).cdf)
    assert_fits(draw(dist("multinomial", n=3 * k, p=[1] * k), 1)[0], stats.poisson(3).cdf)
    assert_fits(draw(f"subset(size=1e18, k={k})", 1)[0] / 1e18, lambda u: u)
    times = draw(f"poisson_process(rate=1, horizon={k})", 1).items
    assert_fits(np.diff(times), stats.expon.cdf)
    ordered = draw(f"order_statistic(of='uniform', size={k})", 1)[0]
    assert_fits(np.diff(ordered) * k, stats.expon.cdf)


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        ("subset(size=4, k=3, weights=[0, 10, 3, 0])", "/params/k"),
        ("subset(size=4, k=5)", "/params/k"),
        ("subset(k=1, weights=[0, 0])", "/params/k"),
        ("subset(size=3, k=1, weights=[1, 2])", "/params/weights"),
        ("subset(k=2, weights=[1e308, 1e-308])", "/params/weights"),
        ("permutation", "/params/size"),
        ("permutation(size=3, values=[1, 2])", "/params/size"),
        ("multivariate_normal", "/params/mean"),
        ("multivariate_normal(mean=[0], cov=[1, 1])", "/params/cov"),
        ("dirichlet([1, -1])", "/params/alpha"),
        ("multinomial(3, [0, 0])", "/params/p"),
        ("copula(['normal', 'normal'])", "/params/correlation"),
        ("copula(['normal', 'normal'], correlation=1.1)", "/params/correlation"),
        ("copula(['normal', 'normal', 'normal'], correlation=-0.6)", "/params/correlation"),
        ("copula(['normal', 'normal'], correlation=[[2, 0], [0, 2]])", "/params/correlation"),
        ("copula(['normal', 'normal'], correlation=0, df=3)", "/params/df"),
        ("copula(['normal'], kind='countermonotone')", "/params/marginals"),
        ("copula(['normal'], kind='comonotone', correlation=1)", "/params/correlation"),
        ("copula(['normal', 'sphere(2)'], correlation=0)", "/params/marginals/1"),
        ("copula(['normal(sd=[1, 2])'], correlation=0)", "/params/marginals/0/params"),
        ("order_statistic('normal', 3, rank=4)", "/params/rank"),
        ("order_statistic('sphere(2)', 3)", "/params/of"),
        ("poisson_process(1)", "/params/horizon"),
        ("poisson_process(1, horizon=1, events=1)", "/params/horizon"),
        ("poisson_process(0, events=1)", "/params/rate"),
    ],
)
def test_a_refusal_names_its_field(client, request_, pointer):
    assert pointers(client.post("/sample", json={"distribution": request_})) == [pointer]


def test_every_length_is_held_to_the_limit():
    too_long = [
        "permutation(size=1e18)",
        "subset(size=1e18, k=9)",
        dist("subset", k=1, weights=[1] * 9),
        "sphere(1e300)",
        dist("dirichlet", alpha=[1] * 9),
        dist("multinomial", n=1, p=[1] * 9),
        dist("multivariate_normal", mean=[0] * 9),
        dist("multivariate_normal", cov=np.eye(3).tolist()),
        dist("copula", marginals=["normal"] * 3, correlation=0),
        "order_statistic('normal', 9)",
        "poisson_process(1, events=9)",
        "poisson_process(1e308, horizon=1e308)",
        mixed(["sphere(9)"], [1]),
    ]
    with InProcess(max_vector_length=8) as client:
        for request in too_long:
            body = {"distribution": request} if isinstance(request, str) else request
            assert problem(client.post("/sample", json=body))["type"].endswith("limit-exceeded")
        assert len(client.sample(distribution="sphere(8)")["values"][0]) == 8


@pytest.mark.parametrize("name", ["sphere(1001)", "poisson_process(1001, horizon=1)"])
def test_a_reply_counts_the_items_of_its_variates(client, name):
    assert pointers(client.post("/sample", json={"distribution": name, "n": 1000})) == ["/n"]
