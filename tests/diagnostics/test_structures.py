"""Vectors, permutations, subsets and paths: right ones pass, and the classic mistakes fail."""

import numpy as np
import pytest
from scipy import stats

from app.diagnostics.copulas import elliptical_copula
from app.engine.core.arrays import Ragged
from tests.support.diagnostics import diagnose, failures, verdict_on
from tests.support.engine import draw

N = 20_000
COV = [[1, 0.8], [0.8, 4]]


def dist(name, **params):
    return {"distribution": name, "params": params}


def copula(**params):
    return dist("copula", marginals=["poisson(3)", "gamma(2)"], **params)


@pytest.mark.parametrize(
    "described",
    [
        dist("multivariate_normal", cov=[[1, 1, 0], [1, 1, 0], [0, 0, 0]]),
        dist("multivariate_normal", cov=[[1, -0.999999], [-0.999999, 1]]),
        dist("multivariate_normal", mean=[0] * 50),
        dist("multivariate_t", cov=COV, df=0.5),
        dist("dirichlet", alpha=[0.01, 0.01, 0.01]),
        dist("dirichlet", alpha=[1, 2]),
        dist("multinomial", n=5, p=[0.5, 0, 0, 0.5]),
        dist("sphere", dim=1),
        dist("sphere", dim=2),
        copula(kind="t", correlation=0.5),
        copula(kind="comonotone"),
        copula(kind="countermonotone"),
        dist("order_statistic", of="poisson(3)", size=4),
        dist("permutation", size=1),
        dist("permutation", size=40),
        dist("permutation", values=["a", "b", "a", "c"]),
        dist("subset", size=2**62, k=3),
        dist("subset", k=3, weights=[1e30, 1, 0, 2, 1e-30]),
        dist("subset", k=2, weights=[1, 2, 3], values=[0.5, 7, 0.5]),
    ],
    ids=lambda described: str(described["params"])[:50],
)
def test_correct_samplers_pass(client, described):
    report = diagnose(client, described, n=5000)
    assert report["passed"] is True, (failures(report), report["skipped"])
    assert report["plotted"] == "item 0"


def test_the_pair_copula_agrees_with_scipy_and_with_sheppards_formula():
    point = stats.norm.ppf([0.2, 0.98])
    theirs = stats.multivariate_normal.cdf(point, cov=[[1, -0.7], [-0.7, 1]])
    assert elliptical_copula(-0.7, None)(0.2, 0.98) == pytest.approx(theirs, abs=1e-7)
    for df in (None, 0.2, 5):
        assert elliptical_copula(0.5, df)(0.5, 0.5) == pytest.approx(1 / 3, abs=1e-7)


@pytest.mark.parametrize(
    ("drawn", "against"),
    [
        (
            dist("multivariate_normal", cov=COV),
            dist("multivariate_normal", cov=[[1, 0.6], [0.6, 4]]),
        ),
        (copula(correlation=0.5), copula(correlation=0.5, kind="t")),
        (copula(correlation=0.95), copula(kind="comonotone")),
    ],
)
def test_wrong_dependence_fails_though_the_marginals_are_right(client, drawn, against):
    assert failures(diagnose(client, drawn, against=against, n=N)) == {"joint_cells"}


@pytest.mark.parametrize(
    ("described", "constraint"),
    [
        (dist("dirichlet", alpha=[2, 3, 5]), "total"),
        (dist("multinomial", n=20, p=[0.2, 0.5, 0.3]), "total"),
        (dist("sphere", dim=3), "length"),
        (dist("order_statistic", of="normal", size=3), "order"),
    ],
)
def test_items_from_different_variates_fail(described, constraint):
    values = np.random.default_rng(1).permuted(draw(described, N), axis=0)
    assert constraint in failures(verdict_on(values, described))


def test_directions_from_a_cube_fail():
    points = np.random.default_rng(1).uniform(-1, 1, (N, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    assert verdict_on(points, "sphere(3)")["passed"] is False


def shuffled(size, partner):
    rng, rows, every = np.random.default_rng(1), np.tile(np.arange(size), (N, 1)), np.arange(N)
    for i in range(size - 1):
        j = rng.integers(*partner(i), N)
        rows[every, i], rows[every, j] = rows[every, j], rows[every, i].copy()
    return rows


def test_the_classic_faulty_shuffles_fail():
    described = dist("permutation", size=8)
    assert verdict_on(shuffled(8, lambda i: (i, 8)), described)["passed"] is True
    assert verdict_on(shuffled(8, lambda i: (0, 8)), described)["passed"] is False
    assert "fixed_points" in failures(verdict_on(shuffled(8, lambda i: (i + 1, 8)), described))
    rotations = (np.random.default_rng(1).integers(8, size=(N, 1)) + np.arange(8)) % 8
    assert "ascents" in failures(verdict_on(rotations, described))


def test_faulty_subsets_fail():
    described = dist("subset", size=49, k=6)
    assert verdict_on(np.sort(draw(described, N)), described)["passed"] is False
    replaced = np.random.default_rng(1).integers(49, size=(N, 6))
    assert failures(verdict_on(replaced, described)) == {"support"}
    # Right in its first draw alone.
    weighted = dist("subset", k=2, weights=[1, 2, 4])
    first = draw(weighted, N)[:, 0]
    second = (first + np.random.default_rng(1).integers(1, 3, N)) % 3
    tests = verdict_on(np.column_stack([first, second]), weighted)["tests"]
    failed = {test["subject"] for test in tests if not test["passed"]}
    assert "item 1" in failed
    assert "item 0" not in failed


def test_an_unknown_joint_distribution_gets_no_pass(client):
    components = [
        dist("multivariate_normal", mean=[0, 0]),
        dist("multivariate_normal", mean=[3, 3]),
    ]
    report = diagnose(client, dist("mixture", components=components, weights=[1, 1]), n=5000)
    assert report["passed"] is None
    assert [each["subject"] for each in report["skipped"]] == ["dependence"]


@pytest.mark.parametrize(
    "params",
    [
        {"rate": 2, "horizon": 3},
        {"rate": 0, "horizon": 3},
        {"rate": 2, "events": 4},
        {"rate": "1 + sin(t)", "horizon": 7},
        {"rate": "(t > 1) / sqrt(abs(t - 1) + 1e-9)", "horizon": 2},
        {"rate": "2 * t", "events": 3},
    ],
    ids=str,
)
def test_correct_processes_pass(client, params):
    report = diagnose(client, dist("poisson_process", **params), n=5000)
    assert report["passed"] is True, (failures(report), report["skipped"])


def test_faulty_processes_fail():
    described = dist("poisson_process", rate=2, horizon=3)
    paths = draw(described, N)
    faster = draw(dist("poisson_process", rate=2.05, horizon=3), N)
    early = Ragged(3 * (paths.items / 3) ** 1.05, paths.lengths)
    for wrong, subject in [(faster, "events in a path"), (early, "rescaled times")]:
        tests = verdict_on(wrong, described)["tests"]
        assert {test["subject"] for test in tests if not test["passed"]} == {subject}
    regular = np.random.default_rng(1).gamma(1.1, 0.5 / 1.1, (N, 4)).cumsum(axis=1)
    assert verdict_on(regular, dist("poisson_process", rate=2, events=4))["passed"] is False


@pytest.mark.parametrize(
    "dist",
    [f"multinomial(n={2**62}, p=[1, {2**-61}, {2**-62}])", "dirichlet([1e18, 1e18, 2])"],
)
def test_a_sum_that_is_nearly_the_total_is_judged_by_what_it_leaves(client, dist):
    report = diagnose(client, dist, n=5000)
    assert not failures(report)
    assert any("all but items 0 and 1" in str(test) for test in report["tests"])
