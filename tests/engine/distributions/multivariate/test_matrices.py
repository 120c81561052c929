"""Random matrices, directions and urns: their extremes, refusals, formats, designs and models."""

import io
import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather, parquet
from scipy import stats

from app.engine.kernels.hypergeometric import LEAST_MEAN, hat_width
from tests.cases import name_of
from tests.cases.multivariate import TRANSFORMS
from tests.cases.structured import dist
from tests.support.client import problem
from tests.support.engine import draw
from tests.support.fit import assert_count, assert_fits, assert_mean, seed_for

EACH = [
    "wishart(4, [[2, 0.5], [0.5, 1]])",
    "inverse_wishart(4, [[2, 0.5], [0.5, 1]])",
    "lkj(3, 2)",
    "lkj(1)",
    "ortho_group(3)",
    "vonmises_fisher([0, 0, 0, 1], 3)",
    "dirichlet_multinomial([2, 3, 5], 20)",
    "multivariate_hypergeom([100, 50, 150], 80)",
    "multivariate_normal(cov=[[1, 0.5], [0.5, 1]], low=[4, null], high=[inf, 0])",
    "copula([gamma(2), poisson(3)], kind='clayton', theta=2)",
]


@pytest.mark.parametrize("call", EACH)
def test_every_format_holds_the_same_values(client, call):
    request = {"distribution": call, "n": 7, "seed": 1}
    values = np.array(client.post("/sample", json=request).json()["values"])
    np.testing.assert_array_equal(values, draw(call, 7))

    def file(kind):
        return io.BytesIO(client.get("/sample/stream", params=request | {"format": kind}).content)

    np.testing.assert_array_equal(np.load(file("npy")), values, strict=True)
    np.testing.assert_array_equal([json.loads(line)["value"] for line in file("ndjson")], values)
    flat = values.reshape(7, -1)
    np.testing.assert_array_equal(np.loadtxt(file("csv"), delimiter=",", skiprows=1, ndmin=2), flat)
    for table in (
        pa.ipc.open_stream(file("arrow")).read_all(),
        feather.read_table(file("feather")),
        parquet.read_table(file("parquet")),
    ):
        np.testing.assert_array_equal(table.column(0).to_pylist(), values)


@pytest.mark.parametrize("call", EACH)
def test_a_line_of_a_model_is_the_same_in_any_slice(call):
    model = dist("model", lines=[f"w ~ {call}", "total = sum(w)"])
    whole, part = draw(model, 1500).columns, draw(model, 3, offset=1200).columns
    np.testing.assert_array_equal(part["w"], whole["w"][1200:1203])
    np.testing.assert_allclose(whole["total"], whole["w"].reshape(1500, -1).sum(1), atol=1e-9)


@pytest.mark.parametrize("call", EACH)
def test_a_sequential_generator_gives_the_same_distribution(call):
    ours, other = (draw(call, 3000, generator=each) for each in (None, "mt19937"))
    assert stats.ks_2samp(*(x.reshape(3000, -1)[:, -2:].T[0] for x in (ours, other))).pvalue > 1e-6


@pytest.mark.parametrize("case", TRANSFORMS, ids=lambda case: name_of(next(case.requests())))
def test_a_design_keeps_the_distribution(case):
    request = next(case.requests())
    values = draw(request, 10_000, design="antithetic", seed=seed_for(name_of(request)))
    assert_fits(case.statistic(values[1::2]), case.cdf)


@pytest.mark.parametrize("call", EACH[5:9])
def test_a_design_that_cannot_apply_is_refused(client, call):
    reply = client.post("/sample", json={"distribution": call, "design": "sobol"})
    assert "Use the design 'iid'" in problem(reply)["detail"]


@pytest.mark.parametrize("dim", [1, 2, 7, 40])
def test_matrices_keep_to_their_support(dim):
    q = draw(f"ortho_group({dim})", 400)
    np.testing.assert_allclose(q @ q.transpose(0, 2, 1) - np.eye(dim), 0, atol=1e-14)
    assert_count((np.linalg.det(q) > 0).sum(), 400, 0.5)
    for eta in (1e-300, 0.01, 1, "inf"):
        r = draw(f"lkj({dim}, {eta})", 50)
        assert (r.diagonal(0, 1, 2) == 1).all()
        assert (r == r.transpose(0, 2, 1)).all()
        assert np.linalg.eigvalsh(r).min() > -1e-13
    for name in ("wishart", "inverse_wishart"):
        w = draw(dist(name, df=dim - 1 + 1e-9, scale=[2] * dim), 50)
        assert np.isfinite(w).all()
        assert (w == w.transpose(0, 2, 1)).all()


@pytest.mark.parametrize("name", ["wishart", "inverse_wishart"])
def test_a_singular_scale_gives_the_limit(name):
    scale = np.array([[1, 1, 0, 2], [1, 1, 0, 2], [0, 0, 0, 0], [2, 2, 0, 5]])
    w = draw(dist(name, df=12, scale=scale.tolist()), 20_000)
    np.testing.assert_allclose(w[:, 0], w[:, 1], rtol=1e-9)
    for i, j in np.ndindex(4, 4):
        assert_mean(w[:, i, j], scale[i, j] * (12 if name == "wishart" else 1 / 7))


def test_vanishing_concentrations_put_all_the_trials_in_one_outcome():
    for n in (10, 10**15):
        x = draw(f"dirichlet_multinomial([1e-300, 0, 3e-300], {n})", 4000)
        assert (x.max(1) == n).all()
        assert not x[:, 1].any()
        assert_count((x[:, 0] > 0).sum(), 4000, 0.25)


def test_the_hypergeometric_hat_covers_the_masses():
    random = np.random.default_rng(1)
    for size in (10 ** random.uniform(1.7, 4, 200)).astype(int):
        marked, draws = random.integers(1, size // 2, 2, endpoint=True)
        if marked * draws > LEAST_MEAN * size:
            k = np.arange(min(marked, draws) + 1)
            logs = stats.hypergeom.logpmf(k, size, marked, draws)
            reach = np.abs(k - marked * draws / size) + 0.5
            heights = np.exp((logs - logs.max()) / 2)
            assert (reach * heights).max() <= hat_width(size, marked, draws) / 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("wishart(2, [1, 1, 1])", "'df' must be above 2"),
        ("wishart(3, [[1, 2], [2, 1]])", "not positive semi-definite"),
        ("inverse_wishart(1e200, [1e200])", "smaller units"),
        ("lkj(3, 0)", "above 0"),
        ("ortho_group(100000)", "at most"),
        ("vonmises_fisher([0, 0], 1)", "no direction"),
        ("dirichlet_multinomial([0, 0], 1)", "at least one positive"),
        ("multivariate_hypergeom([3, 4], 8)", "at most the sum"),
        ("multivariate_hypergeom([9e18, 9e18], 8)", "2^53"),
    ],
)
def test_refusals(client, call, words):
    assert words in problem(client.post("/sample", json={"distribution": call}))["detail"]
