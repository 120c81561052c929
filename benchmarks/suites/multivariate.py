"""Matrices, directions, urns, boxes and copulas, beside SciPy or hand-written NumPy."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from benchmarks.clients import npy_downloads
from benchmarks.in_process import RANDOM, in_pieces
from benchmarks.measure import Row, sized_speed_up, speed_up
from tests.support.server import running_server

_NUMBERS = 2**19


def _row(work: str, beside: str, peer: Callable[[int], object], name: str, /, **params: Any) -> Row:
    plan = Planner().plan(DistributionSpec(distribution=name, params=params))
    n = int(_NUMBERS // plan.dist.width)
    ours = Draw(plan, seeded(None, {}, 1, 0).source, n).values
    return speed_up(f"{name}, {work}", beside, ours, partial(peer, n), n=n, target=1, rounds=5)


def _scipy(frozen: Any) -> Callable[[int], object]:
    return partial(frozen.rvs, random_state=RANDOM)


def _alike(d: int) -> Any:
    return (np.eye(d) + 1) / 2


def _lkj(d: int, eta: float, n: int) -> Any:
    root = np.tril(RANDOM.standard_normal((n, d, d)), -1)
    root[:, range(d), range(d)] = np.sqrt(RANDOM.chisquare(2 * eta + np.arange(d)[::-1], (n, d)))
    root /= np.linalg.norm(root, axis=2, keepdims=True)
    return root @ root.transpose(0, 2, 1)


def _matrices(d: int) -> Iterator[Row]:
    work, scale = f"{d} by {d}", _alike(d)
    for name, family in (("wishart", stats.wishart), ("inverse_wishart", stats.invwishart)):
        yield _row(
            work, "SciPy", _scipy(family(d + 2, scale)), name, df=d + 2, scale=scale.tolist()
        )
    yield _row(work, "NumPy", partial(_lkj, d, 2), "lkj", dim=d, eta=2)
    yield _row(work, "SciPy", _scipy(stats.ortho_group(d)), "ortho_group", dim=d)


def _dirichlet_multinomial(alpha: Any, trials: int, n: int) -> Any:
    return RANDOM.multinomial(trials, RANDOM.dirichlet(alpha, n))


def _vectors(d: int) -> Iterator[Row]:
    mu, alpha = np.full(d, d**-0.5), np.full(d, 2.5)
    peer = _scipy(stats.vonmises_fisher(mu, 10))
    yield _row(f"{d} items", "SciPy", peer, "vonmises_fisher", mu=mu, kappa=10)
    for each in (5, 1000):
        n, m = each * d, [3 * each] * d
        work, peer = f"{d} items, n = {n:,}", partial(_dirichlet_multinomial, alpha, n)
        yield _row(work, "NumPy", peer, "dirichlet_multinomial", alpha=alpha, n=n)
        peer = _scipy(stats.multivariate_hypergeom(m, n))
        yield _row(work, "SciPy", peer, "multivariate_hypergeom", m=m, n=n)


def _normals(d: int, n: int) -> Any:
    return RANDOM.standard_normal((n, d)) @ np.linalg.cholesky(_alike(d)).T


def _positive_by_rejection(d: int, n: int) -> Any:
    """With correlations of 1/2, all the items are positive once in d + 1 times."""
    z = _normals(d, n * (d + 1))
    return z[(z > 0).all(axis=1)]


def _clayton(d: int, n: int, theta: float = 2) -> Any:
    frailty = RANDOM.standard_gamma(1 / theta, (n, 1))
    return (1 + RANDOM.standard_exponential((n, d)) / frailty) ** (-1 / theta)


def _gumbel(d: int, n: int, a: float = 0.4) -> Any:
    u, w = RANDOM.uniform(0, np.pi, (n, 1)), RANDOM.standard_exponential((n, 1))
    frailty = np.sin(a * u) / np.sin(u) ** (1 / a) * (np.sin((1 - a) * u) / w) ** ((1 - a) / a)
    return np.exp(-((RANDOM.standard_exponential((n, d)) / frailty) ** a))


def _frank(d: int, n: int, theta: float = 5) -> Any:
    p = -np.expm1(-theta)
    frailty = RANDOM.logseries(p, (n, 1))
    return np.log1p(-p * np.exp(-RANDOM.standard_exponential((n, d)) / frailty)) / -theta


def _dependent(d: int) -> Iterator[Row]:
    peer, cov = partial(_positive_by_rejection, d), _alike(d).tolist()
    yield _row(f"{d} positive items", "NumPy", peer, "multivariate_normal", cov=cov, low=0)
    for kind, theta, draw in (
        ("clayton", 2, _clayton),
        ("gumbel", 2.5, _gumbel),
        ("frank", 5, _frank),
    ):
        params = {"marginals": ["uniform"] * d, "kind": kind, "theta": theta}
        yield _row(f"{kind}, {d} items", "NumPy", partial(draw, d), "copula", **params)


def _closed_marginals(n: int) -> Any:
    z = _normals(3, n)
    z[:, 1], z[:, 2] = np.exp(z[:, 1]), -np.log(special.ndtr(-z[:, 2]))
    return z


def _iterated_marginals(n: int) -> Any:
    z = _normals(3, n)
    z[:, 0] = special.gammaincinv(2, special.ndtr(z[:, 0]))
    z[:, 1], z[:, 2] = special.betaincinv(2, 5, special.ndtr(z[:, 1])), np.exp(z[:, 2])
    return z


def _gaussian_copulas() -> Iterator[Row]:
    with running_server(VARIATE_THREADS="1") as server:
        for marginals, peer in [
            ("normal, lognormal, exponential", _closed_marginals),
            ("gamma(2), beta(2, 5), lognormal", _iterated_marginals),
        ]:
            yield sized_speed_up(
                f".npy of a Gaussian copula of {marginals}",
                npy_downloads(server, f"copula([{marginals}], correlation=0.5)"),
                {"NumPy": in_pieces(peer)},
                duration=0.3,
                rounds=5,
                target=1.5,
            )


def rows() -> Iterator[Row]:
    for d in (3, 20, 100):
        yield from _matrices(d)
    for d in (2, 3, 10, 200):
        yield from _vectors(d)
    for d in (2, 10):
        yield from _dependent(d)
    yield from _gaussian_copulas()
