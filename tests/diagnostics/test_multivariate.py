"""Matrices, directions, urns, boxes and copulas pass as themselves, and fail as near misses."""

import numpy as np
import pytest

from tests.cases.structured import dist
from tests.support.diagnostics import diagnose, failures, verdict_on
from tests.support.engine import draw

N = 10_000


def tied(kind="gaussian", **strength):
    return dist("copula", marginals=["gamma(2)", "poisson(4)"], kind=kind, **strength)


def box(r, low, high=None, count=3):
    cov = np.where(np.eye(count), 1, r).tolist()
    return dist("multivariate_normal", cov=cov, low=low, high=high)


NEAR_MISSES = [
    ("wishart(4, [[2, 0.5], [0.5, 1]])", "wishart(4, [[2, 0.3], [0.3, 1]])"),
    ("wishart(1.01, [2, 1])", "wishart(1.2, [2, 1])"),
    ("inverse_wishart(5, [[2, 0.5], [0.5, 1]])", "inverse_wishart(5, [[2, 0.2], [0.2, 1]])"),
    ("inverse_wishart(2.1, [1, 2, 3])", "inverse_wishart(2.13, [1, 2, 3])"),
    ("lkj(6, 0.5)", "lkj(6, 1.3)"),
    ("lkj(2, 0.3)", "lkj(2, 0.4)"),
    ("ortho_group(4)", "lkj(4)"),
    ("vonmises_fisher([0, 0.6, 0.8], 1e10)", "vonmises_fisher([0, 0.6, 0.8], 1.15e10)"),
    ("vonmises_fisher([1, 0], 2)", "vonmises_fisher([1, 0.2], 2)"),
    ("vonmises_fisher([-1], 0.5)", "vonmises_fisher([-1], 0.7)"),
    (dist("vmf", mu=[0.1] * 100, kappa=50), dist("vmf", mu=[0.1] * 100, kappa=52)),
    ("dirichlet_multinomial([2, 3, 5], 20)", "dirichlet_multinomial([4, 6, 10], 20)"),
    ("multivariate_hypergeom([10, 5, 15], 12)", "multinomial(12, [10, 5, 15])"),
    (box(0.5, 4), box(0.3, 4)),
    (box(-0.2, [1000, None, -1], [None, 0, 1]), box(-0.3, [1000, None, -1], [None, 0, 1])),
    (box(0.8, -1, 2, 10), box(0.7, -1, 2, 10)),
    (tied("clayton", kendall=0.5), tied("gumbel", kendall=0.5)),
    (tied("clayton", theta=-0.5), tied("clayton", theta=-0.4)),
    (tied("gumbel", theta=1.5), tied("gumbel", theta=1.7)),
    (tied("frank", theta=-6), tied("frank", theta=-5)),
    tuple(f"copula([normal, uniform], kind='frank', theta={theta})" for theta in (98, 50)),
    tuple(f"copula([normal, uniform], kind='clayton', theta={theta})" for theta in (500, 100)),
    (tied(pearson=0.6), tied(pearson=0.5)),
    (tied("t", kendall=0.4), tied("t", correlation=0.4)),
]


@pytest.mark.parametrize(("right", "wrong"), NEAR_MISSES)
def test_it_passes_as_itself_and_fails_as_another(client, right, wrong):
    report = diagnose(client, right, n=N)
    assert report["passed"], (failures(report), report["skipped"])
    assert diagnose(client, right, n=N, against=wrong)["passed"] is False
    assert verdict_on(draw(wrong, N), right)["passed"] is False


def test_a_qr_factor_without_the_sign_correction_fails():
    q, r = np.linalg.qr(np.random.default_rng(1).standard_normal((N, 4, 4)))
    assert verdict_on(q, "ortho_group(4)")["passed"] is False
    assert verdict_on(q * np.sign(r.diagonal(0, 1, 2))[:, None], "ortho_group(4)")["passed"]


def test_what_cannot_be_tested_does_not_pass(client):
    for request in (box(1, 0), "vonmises_fisher([0.6, 0.8], 1e40)", "mixture([lkj(2), lkj(2, 3)])"):
        assert diagnose(client, request, n=500)["passed"] is None
