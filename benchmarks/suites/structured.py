"""Vectors, mixtures and designs on one thread, beside NumPy and SciPy."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.requests.designs import Design
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from benchmarks.measure import Row, speed_up

_NUMBERS = 2**20


def _ours(name: str, n: int, design: Design = "iid", /, **params: Any) -> Callable[[], object]:
    plan = Planner().plan(DistributionSpec(distribution=name, params=params), design)
    return Draw(plan, seeded(None, {}, 1, 0).source, n).values


def _row(work: str, beside: str, ours: Callable[[], object], theirs: Callable[[], object]) -> Row:
    return speed_up(work, beside, ours, theirs, n=_NUMBERS, rounds=7)


def _vectors(k: int) -> Iterator[Row]:
    random, n = np.random.default_rng(1), _NUMBERS // k
    alpha, p, decks = np.full(k, 2.5), np.full(k, 1 / k), np.tile(np.arange(k), (n, 1))
    peers = {
        "permutation": ({"size": k}, lambda: random.permuted(decks, axis=1)),
        "dirichlet": ({"alpha": alpha}, lambda: random.dirichlet(alpha, n)),
        "multinomial": ({"n": 20 * k, "p": p}, lambda: random.multinomial(20 * k, p, n)),
    }
    if n > 1:
        mean, cov = np.zeros(k), (np.eye(k) + 1) / 2
        peers["multivariate_normal"] = (
            {"cov": cov.tolist()},
            lambda: random.multivariate_normal(mean, cov, n, method="cholesky"),
        )
    for name, (params, theirs) in peers.items():
        yield _row(f"{name}, {n:,} of length {k:,}", "NumPy", _ours(name, n, **params), theirs)


def rows() -> Iterator[Row]:
    for k in (4, 128, _NUMBERS):
        yield from _vectors(k)
    random, n = np.random.default_rng(1), _NUMBERS
    means = np.array([-2.0, 0.0, 3.0])
    yield _row(
        "mixture of three normals",
        "NumPy",
        _ours("mixture", n, components=[f"normal(mean={mean})" for mean in means]),
        lambda: random.normal(random.choice(means, n, p=[1 / 3] * 3)),
    )
    for design, engine in (("sobol", qmc.Sobol), ("latin_hypercube", qmc.LatinHypercube)):
        yield _row(
            f"{design}, normals in 8 dimensions",
            "SciPy",
            _ours("multivariate_normal", n // 8, design, mean=[0] * 8),
            lambda engine=engine: special.ndtri(engine(8, rng=1).random(n // 8)),
        )
