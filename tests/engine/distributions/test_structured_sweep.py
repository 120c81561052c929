"""Parameters of every magnitude give values in the support, or a clear refusal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases.structured import dist, mixed
from tests.support.client import problem

positive = st.one_of(
    st.floats(-323, 308).map(lambda power: 10.0**power),
    st.sampled_from([5e-324, 0.5, 1.0, 3.0, 1.7e308]),
)
weight = st.just(0.0) | positive
real = st.builds(lambda sign, size: sign * size, st.sampled_from([-1, 1]), weight)
count = st.integers(0, 64).flatmap(lambda bits: st.integers(1, 2**bits))
correlation = st.sampled_from([-1, -0.5, 0, 1e-300, 1 - 1e-16, 1])


def three(items):
    return st.lists(items, min_size=3, max_size=3)


def dists(name, **params):
    return st.fixed_dictionaries(params).map(lambda drawn: dist(name, **drawn))


@st.composite
def covariances(drawn):
    roots = np.sqrt(drawn(three(weight)))
    return (np.outer(roots, roots) * np.where(np.eye(3), 1, drawn(correlation))).tolist()


normals = dists("normal", mean=real, sd=positive)
scalars = (
    normals | dists("gamma", shape=st.floats(1e-3, 1e3)) | dists("bernoulli", p=st.floats(0, 1))
)


def anything(x, params):
    return True


def ascending(x, params):
    return (x[:, 1:] >= x[:, :-1]).all()


SWEEPS = {
    "normal": (dists("multivariate_normal", mean=three(real), cov=covariances()), anything),
    "t": (dists("multivariate_t", mean=three(real), cov=covariances(), df=positive), anything),
    "dirichlet": (
        dists("dirichlet", alpha=three(positive)),
        lambda x, _: (x >= 0).all() and np.allclose(x.sum(1), 1, rtol=1e-14, atol=0),
    ),
    "multinomial": (
        dists("multinomial", n=count, p=three(weight)),
        lambda x, params: (
            (x.sum(1) == params["n"]).all()
            and (x >= 0).all()
            and not x[:, np.equal(params["p"], 0)].any()
        ),
    ),
    "subset": (
        dists("subset", size=count, k=st.just(2)),
        lambda x, params: (x[:, 0] != x[:, 1]).all() and 0 <= x.min() <= x.max() < params["size"],
    ),
    "weighted": (
        dists("subset", weights=three(weight), k=st.just(2)),
        lambda x, params: (x[:, 0] != x[:, 1]).all() and np.take(params["weights"], x).all(),
    ),
    "events": (dists("poisson_process", rate=weight, events=st.just(3)), ascending),
    "sorted": (dists("order_statistic", of=scalars, size=st.just(3)), ascending),
    "rank": (dists("order_statistic", of=scalars, size=count, rank=count), anything),
    "mixture": (st.builds(mixed, three(scalars), three(weight)), anything),
    "negative": (st.builds(mixed, three(normals), three(real)), anything),
    "smoothed": (dists("empirical", data=three(real), smooth=st.just(True) | weight), anything),
    "copula": (
        dists(
            "copula",
            marginals=three(scalars),
            kind=st.just("t"),
            df=positive,
            correlation=correlation,
        ),
        anything,
    ),
}


def check(client, name, data):
    strategy, holds = SWEEPS[name]
    request = data.draw(strategy)
    design = data.draw(st.sampled_from(["iid", "iid", "sobol"]))
    reply = client.post("/sample", json=request | {"n": 20, "seed": 1, "design": design})
    if reply.status_code != 200:
        assert not problem(reply)["type"].endswith("draw-failed")
        return
    x = np.array(reply.json()["values"])
    assert len(x) == 20
    assert np.isfinite(x).all()
    assert holds(x, request["params"])


@pytest.mark.parametrize("name", SWEEPS)
@settings(max_examples=20)
@given(data=st.data())
def test_sweep(client, name, data):
    check(client, name, data)


@pytest.mark.deep
@pytest.mark.parametrize("name", SWEEPS)
@settings(max_examples=300)
@given(data=st.data())
def test_long_sweep(client, name, data):
    check(client, name, data)
