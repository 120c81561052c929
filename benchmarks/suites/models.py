"""Models and random sums, downloaded from one drawing thread, beside NumPy written by hand."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import expit

from benchmarks.clients import download
from benchmarks.measure import Row, side_by_side, speed_up
from tests.support.server import Server, running_server

N = 10**7
_PIECE = 10**6
_RANDOM = np.random.default_rng(1)

_MASS = [
    "m ~ normal(100000, 0.050)",
    "dm ~ normal(1.234, 0.020)",
    "air ~ uniform(low=1.10, high=1.30)",
    "w ~ uniform(low=7000, high=9000)",
    "r ~ uniform(low=7950, high=8050)",
    "y = (m + dm) * (1 + (air - 1.2) * (1/w - 1/r)) - 100000",
]
_PATIENTS = [
    "id = row + 1",
    "age ~ normal(10, 1.5)",
    "female ~ bernoulli(expit(-2 + 0.1*age))",
    "visits ~ poisson(exp(1.5 - 0.2*age + 0.5*female))",
]


def _mass(n: int) -> object:
    m, dm = _RANDOM.normal(100000, 0.05, n), _RANDOM.normal(1.234, 0.02, n)
    air, w, r = (_RANDOM.uniform(*ends, n) for ends in [(1.1, 1.3), (7000, 9000), (7950, 8050)])
    return (m + dm) * (1 + (air - 1.2) * (1 / w - 1 / r)) - 100000


def _patients(n: int) -> object:
    age = _RANDOM.normal(10, 1.5, n)
    female = _RANDOM.random(n) < expit(-2 + 0.1 * age)
    return np.arange(1, n + 1), _RANDOM.poisson(np.exp(1.5 - 0.2 * age + 0.5 * female))


def _random_sum(terms: Callable[[int], np.ndarray], n: int) -> object:
    counts = _RANDOM.poisson(10, n)
    sums = np.add.reduceat(terms(counts.sum() + 1), np.cumsum(counts) - counts)
    return np.where(counts > 0, sums, 0)


def _in_pieces(draw: Callable[[int], object]) -> None:
    for _ in range(N // _PIECE):
        draw(_PIECE)


def _download(server: Server, dist: str, n: int) -> Callable[[], int]:
    return partial(download, server, distribution=dist, n=n, format="npy")


def _chain(lines: int) -> list[str]:
    return ["x0 ~ normal", *(f"x{i} ~ normal(x{i - 1})" for i in range(1, lines))]


def _scaling(server: Server) -> Iterator[Row]:
    n = N // 50
    short, long, head = side_by_side(
        _download(server, f"model({_chain(50)})", n),
        _download(server, f"model({_chain(500)})", n),
        _download(server, f"model({_chain(500)}, outputs=['x49'])", n),
        rounds=3,
    )
    note = f"{long / n / 500 * 1e9:.3g} ns a number against {short / n / 50 * 1e9:.3g}"
    yield Row("A model of 500 lines", "10 times one of 50", long / short / 10, note=note)
    yield Row("Its 50th column alone", "all 500", head / long)


def rows() -> Iterator[Row]:
    with running_server(VARIATE_THREADS="1") as server:
        for work, dist, peer in [
            ("mass calibration, 6 lines", f"model({_MASS})", _mass),
            ("a table of patients, 4 lines", f"model({_PATIENTS})", _patients),
            (
                "compound(poisson(10), gamma(2))",
                "compound(poisson(10), gamma(2))",
                partial(_random_sum, partial(_RANDOM.standard_gamma, 2)),
            ),
            (
                "compound(poisson(10), lognormal(0, 1)), capped",
                "compound(poisson(10), lognormal(0, 1), each='min(x, 5)')",
                partial(_random_sum, lambda n: np.minimum(_RANDOM.lognormal(0, 1, n), 5)),
            ),
        ]:
            ours, theirs = _download(server, dist, N), partial(_in_pieces, peer)
            yield speed_up(
                f".npy of {work}", "NumPy in process", ours, theirs, n=N, target=1.5, rounds=5
            )
        yield from _scaling(server)
