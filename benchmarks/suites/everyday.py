"""Everyday distributions, downloaded from one drawing thread, beside SciPy or NumPy if faster."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.faster_methods import FASTER_METHODS
from benchmarks.clients import npy_downloads
from benchmarks.in_process import RANDOM, in_pieces, scipy_draws
from benchmarks.measure import Row, median_row, sized_speed_up
from tests.support.engine import plan
from tests.support.server import running_server

# Our call form, SciPy's distribution, and NumPy's draw where it has one.
_CASES: list[tuple[str, Any, Callable[[int], object] | None]] = [
    ("weibull(shape=1.5)", stats.weibull_min(1.5), partial(RANDOM.weibull, 1.5)),
    ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4), partial(RANDOM.triangular, 1, 2, 5)),
    ("logistic", stats.logistic(), partial(RANDOM.logistic, 0, 1)),
    ("gumbel", stats.gumbel_r(), partial(RANDOM.gumbel, 0, 1)),
    ("pareto(b=2.5)", stats.pareto(2.5), lambda n: 1 + RANDOM.pareto(2.5, n)),
    ("rayleigh", stats.rayleigh(), partial(RANDOM.rayleigh, 1)),
    ("cauchy", stats.cauchy(), RANDOM.standard_cauchy),
    ("inverse_gaussian(2, 3)", stats.invgauss(2 / 3, scale=3), partial(RANDOM.wald, 2, 3)),
    ("skewnorm(a=4)", stats.skewnorm(4), None),
    ("nbinom(5, 0.4)", stats.nbinom(5, 0.4), partial(RANDOM.negative_binomial, 5, 0.4)),
    ("ncx2(df=4, nc=2)", stats.ncx2(4, 2), partial(RANDOM.noncentral_chisquare, 4, 2)),
    ("laplace", stats.laplace(), partial(RANDOM.laplace, 0, 1)),
    ("geometric(0.2)", stats.geom(0.2), partial(RANDOM.geometric, 0.2)),
    ("f(dfn=5, dfd=12)", stats.f(5, 12), partial(RANDOM.f, 5, 12)),
    ("chi_squared(5)", stats.chi2(5), partial(RANDOM.chisquare, 5)),
    ("lomax(c=2.5)", stats.lomax(2.5), partial(RANDOM.pareto, 2.5)),
    ("log_logistic(c=3)", stats.fisk(3), None),
    ("vonmises(kappa=4)", stats.vonmises(4), partial(RANDOM.vonmises, 0, 4)),
    (
        "hypergeom(M=100, n=30, N=20)",
        stats.hypergeom(100, 30, 20),
        partial(RANDOM.hypergeometric, 30, 70, 20),
    ),
    ("truncnorm(a=-1, b=2)", stats.truncnorm(-1, 2), None),
]
_MIXTURE = "mixture([normal(0, 1), normal(4, 0.5)], weights=[0.7, 0.3])"
_MEANS, _DEVIATIONS = np.array([0.0, 4.0]), np.array([1.0, 0.5])
_compare = partial(sized_speed_up, duration=0.12, rounds=5)


def _mixture(n: int) -> object:
    second = (RANDOM.random(n) < 0.3).view("i1")
    return _MEANS.take(second) + _DEVIATIONS.take(second) * RANDOM.standard_normal(n)


def rows() -> Iterator[Row]:
    with running_server(VARIATE_THREADS="1") as server:
        found = []
        for dist, frozen, numpy in _CASES:
            peers = {"SciPy": scipy_draws(frozen)} | ({"NumPy": in_pieces(numpy)} if numpy else {})
            found.append(_compare(dist, npy_downloads(server, dist), peers))
            yield found[-1]
            if faster := FASTER_METHODS.get(plan(dist).resolved.name):
                ours = npy_downloads(server, dist, method=faster)
                yield _compare(f"The same by `{faster}`", ours, peers)
        yield median_row(f"The median of {len(found)}, by default methods", found, 2.5)
        slowest = min(found, key=lambda row: row.value)
        yield replace(slowest, work=f"The slowest: {slowest.work}", target=1)
        ours, peers = npy_downloads(server, _MIXTURE), {"NumPy": in_pieces(_mixture)}
        yield _compare("A mixture of two normals", ours, peers, target=1.5)
