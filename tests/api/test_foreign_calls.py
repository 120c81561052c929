"""Calls that look like ours or SciPy's, and mean something else in another library."""

import pytest

from tests.support.client import problem

# Among the readings, by the manuals of Distributions.jl, Stan, PyTorch, NumPy and R's packages.
READINGS = {
    "Arcsine(2)": ["arcsine(loc=2)", "arcsine(scale=2)"],
    "gompertz(2, 3)": ["gompertz(c=2, loc=3)", "gompertz(c=2, scale=3)"],
    "burr12(2, 3, 4)": ["burr12(c=2, d=3, loc=4)", "burr12(c=2, d=3, scale=4)"],
    "Nakagami(2, 9)": ["nakagami(nu=2, loc=9)", "nakagami(nu=2, scale=3)"],
    "loglogistic(2, 3)": ["fisk(c=2, scale=3)", "fisk(c=3, scale=2)"],
    "invgauss(2, 3)": ["invgauss(mu=2, loc=3)", "inverse_gaussian(mean=2, shape=3)"],
    "gev(1, 2, 0.5)": ["genextreme(c=1, loc=2, scale=0.5)", "genextreme(c=-0.5, loc=1, scale=2)"],
    "neg_binomial(5, 0.5)": ["negative_binomial(n=5, p=0.5)", "negative_binomial(n=5, mean=10)"],
    "np.random.multinomial(9, [0.25, 0.25])": ["multinomial(n=9, p=[0.25, 0.75])"],
    "torch.distributions.Categorical(logits=[0, -1000, 0])": ["categorical([1, 0, 1])"],
    "torch.randint(5, (20,))": ["randint(0, 5)"],
    "rinvgauss(20, 2, dispersion=4)": ["inverse_gaussian(mean=2, shape=0.25)"],
    "Dirichlet(3, 2)": ["dirichlet([2, 2, 2])"],
}
ONE_READING = {
    "MvNormal([0, 0], [2, 3])": "multivariate_normal([0, 0], [[4, 0], [0, 9]])",
    "MvNormal([0, 0], [[2, 0], [0, 3]])": "multivariate_normal([0, 0], [[2, 0], [0, 3]])",
    "categorical_logit([0, -1000, 0])": "categorical([1, 0, 1], values=[1, 2, 3])",
    "lkj_corr(3, 2)": "lkj(dim=3, eta=2)",
    "gompertz(2, 3, 4)": "gompertz(c=2, loc=3, scale=4)",
}


def drawn(client, call):
    return client.sample(distribution=call, n=20, seed=1)["values"]


@pytest.mark.parametrize("call", READINGS)
def test_each_reading_is_suggested(client, call):
    found = problem(client.post("/sample", json={"distribution": call}))["suggestions"]
    samples = [drawn(client, each["distribution"]) for each in found]
    for meant in READINGS[call]:
        assert drawn(client, meant) in samples, (meant, found)


@pytest.mark.parametrize("call", ONE_READING)
def test_one_reading_is_accepted(client, call):
    assert drawn(client, call) == drawn(client, ONE_READING[call])


def test_stans_lone_eta_is_not_taken_for_the_size_of_the_matrix(client):
    reply = client.post("/sample", json={"distribution": "lkj_corr(2)"})
    assert "lkj_corr(K, eta)" in problem(reply)["detail"]


def test_a_lag_polynomial_of_either_kind_is_pointed_out(client):
    reply = client.sample(distribution="arma(ar=[1, -0.5], ma=[1], steps=3)")
    assert "statsmodels" in reply["warnings"][0]
