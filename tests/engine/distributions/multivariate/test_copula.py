"""Archimedean copulas, stated correlations, and quantiles at normal scores."""

import math

import numpy as np
import pytest
from scipy import special, stats

from app.engine.distributions.multivariate.copula.archimedean import archimedean
from tests.cases.multivariate import ARCHIMEDEAN
from tests.cases.structured import dist
from tests.support.client import problem
from tests.support.engine import draw, plan
from tests.support.fit import assert_fits, assert_mean

PAIR = ["uniform", "uniform"]


def tied(marginals=PAIR, **params):
    return dist("copula", marginals=marginals, **params)


@pytest.mark.parametrize(
    ("kind", "theta", "count"),
    [
        *ARCHIMEDEAN,
        ("clayton", -1, 2),
        ("clayton", 1e-12, 2),
        ("frank", 0, 2),
        ("gumbel", "inf", 2),
    ],
)
def test_marginals_keep_their_distributions(kind, theta, count):
    x = draw(tied(["uniform"] * (count - 1) + ["gamma(2)"], kind=kind, theta=theta), 50_000)
    assert_fits(x[:, 0], stats.uniform.cdf)
    assert_fits(x[:, -1], stats.gamma(2).cdf)


def test_both_tails_keep_their_digits():
    # The frailty's uniforms are 1/2, and the exponentials are 1e-40 and 92.1.
    tail, upper = np.array([[0.5, 0.5, 1e-40, 1e-40]]).T, np.array([[False] * 3 + [True]]).T
    large, gamma = -math.log(1e-40), special.gammaincinv(0.5, 0.5)
    found = archimedean("clayton", 2, None, 2).tails_at(tail[1:], upper[1:])[:, 0]
    np.testing.assert_allclose(found, [0.5e-40 / gamma, -((1 + large / gamma) ** -0.5)], rtol=1e-13)
    found = archimedean("gumbel", 1, None, 2).tails_at(tail, upper)[:, 0]
    np.testing.assert_allclose(found, [1e-40, -1e-40], rtol=1e-13)
    # At theta = 1, that frailty is 1.
    found = archimedean("frank", 1, None, 2).tails_at(tail, upper)[:, 0]
    np.testing.assert_allclose(found, [math.expm1(1) * 1e-40, math.expm1(-1) * 1e-40], rtol=1e-13)


@pytest.mark.parametrize(
    ("kind", "tau"),
    [
        ("clayton", 0.7),
        ("clayton", -0.4),
        ("gumbel", 0.3),
        ("frank", 0.08),
        ("frank", -0.6),
        ("t", 0.5),
    ],
)
def test_kendall_is_the_excess_of_concordant_pairs(kind, tau):
    x = draw(tied(kind=kind, kendall=tau), 200_000)
    assert_mean(np.sign(x[::2] - x[1::2]).prod(1), tau)


@pytest.mark.parametrize(
    ("marginals", "pearson", "expected"),
    [
        (PAIR, 0.5, 2 * math.sin(math.pi / 12)),
        (["lognormal(0, 1)"] * 2, -0.3, math.log1p(-0.3 * math.expm1(1))),
        (["lognormal(0, 3)", "normal"], 0.02, 0.02 * math.sqrt(math.expm1(9)) / 3),
        (["bernoulli(0.5)"] * 2, 0.5, math.sin(math.pi / 4)),
        (["bernoulli(0.5)"] * 2, -0.995, -math.sin(0.995 * math.pi / 2)),
        (["bernoulli(0.5)", "normal"], 0.7, 0.7 * math.sqrt(math.pi / 2)),
        (["poisson(3)"] * 2, 1, 1),
    ],
)
def test_pearson_meets_the_closed_forms(marginals, pearson, expected):
    found = plan(tied(marginals, pearson=pearson)).facts()["details"]["correlation"][0][1]
    assert found == pytest.approx(expected, abs=1e-5)


def test_pearson_of_mixed_marginals():
    wanted = [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]
    gapped = "mixture([uniform(0, 1), uniform(9, 10)], [3, 1])"
    x = draw(tied(["poisson(2)", "gamma(0.5)", gapped], pearson=wanted), 200_000)
    z = (x - [2, 0.5, 2.75]) / np.sqrt([2, 0.5, 1 / 12 + 81 * 3 / 16])
    for i, j in ((0, 1), (0, 2), (1, 2)):
        assert_mean(z[:, i] * z[:, j], wanted[i][j])


@pytest.mark.parametrize(
    ("marginal", "reference"),
    [
        ("gamma(0.3)", stats.gamma(0.3)),
        ("beta(2, 5)", stats.beta(2, 5)),
        ("student_t(4)", stats.t(4)),
        ("triang(0.3)", stats.triang(0.3)),
        ("lognormal(0, 2)", stats.lognorm(2)),
        ("poisson(30)", stats.poisson(30)),
    ],
)
def test_tables_give_the_quantiles_themselves(marginal, reference):
    # Scores in the second column show what the first was drawn from.
    x = draw(tied([marginal, "normal"], correlation=1), 10_000)
    tails = special.ndtr(-np.abs(x[:, 1]))
    expected = np.where(x[:, 1] > 0, reference.isf(tails), reference.ppf(tails))
    np.testing.assert_allclose(x[:, 0], expected, rtol=2e-13, atol=1e-12 * (reference.a < 0))


def test_scores_beyond_a_table_keep_their_tails():
    transform = plan(tied(["gamma(2)"], correlation=0)).dist.transform()
    tails = np.array([[1e-6, 1e-7, 1e-200]])
    for upper, quantile in ((False, special.gammaincinv), (True, special.gammainccinv)):
        found = transform.at_tails(tails, np.full((1, 3), upper))
        np.testing.assert_allclose(found.T, quantile(2, tails), rtol=1e-12)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (tied(["lognormal(0, 1)"] * 2, pearson=-0.5), "from -0.3679 to 1"),
        (tied(["bernoulli(0.1)", "bernoulli(0.7)"], pearson=0.5), "from -0.5092 to 0.2182"),
        (tied(["student_t(2)", "normal"], pearson=0.1), "no finite variance"),
        (tied(["zipf(3)", "normal"], pearson=0.1), "no finite variance"),
        (tied(["bernoulli(0)", "normal"], pearson=0.1), "constant"),
        (tied(["exponential"] * 3, pearson=-0.45), "all at once"),
        (tied(pearson=[[0, 0.5], [0.5, 0]]), "diagonal"),
        (tied(pearson=0.5, correlation=0.5), "only one"),
        (tied(kind="t", pearson=0.5), "takes no 'pearson'"),
        (tied(theta=2), "set another 'kind'"),
        (tied(kind="frank"), "'theta' or 'kendall'"),
        (tied(kind="gumbel", kendall=-0.1), "at least 1"),
        (tied(kind="frank", kendall=1.5), "from -1 to 1"),
        (tied(["uniform"] * 3, kind="frank", theta=-2), "only for two"),
        (tied(["uniform"] * 3, kind="clayton", theta=-0.6), "at least -0.5"),
    ],
)
def test_refusals(client, request_, words):
    assert words in problem(client.post("/sample", json=request_))["detail"]
