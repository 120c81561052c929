"""The compiled kernels, beside NumPy, SciPy and Intel's MKL."""

import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.stats.sampling import DiscreteAliasUrn

from app.engine.generators.lanes import NO_TABLE, parameter_rows
from app.engine.generators.philox import PhiloxSource
from app.engine.kernels import gamma, random_words
from app.engine.requests.draw import Draw
from app.files.writing.npy import NpyEncoder
from benchmarks.measure import Row, side_by_side, speed_up
from tests.support.engine import plan

# Everyone returns a new array of this length.
N = 131_072


def _uniforms(peer: Any) -> object:
    return peer.random(N) if isinstance(peer, np.random.Generator) else peer.random_sample(N)


# The distribution, the same call on a NumPy or MKL generator, and the target beside NumPy.
DISTRIBUTIONS: list[tuple[str, Callable[[Any], object], float]] = [
    ("uniform", _uniforms, 1.8),
    ("normal", lambda peer: peer.standard_normal(N), 4),
    ("exponential", lambda peer: peer.standard_exponential(N), 1.8),
    ("gamma(2.5)", lambda peer: peer.standard_gamma(2.5, N), 2.5),
    ("beta(2, 5)", lambda peer: peer.beta(2, 5, N), 2.5),
    ("poisson(4)", lambda peer: peer.poisson(4, N), 10),
    ("poisson(100)", lambda peer: peer.poisson(100, N), 10),
    ("binomial(100, 0.3)", lambda peer: peer.binomial(100, 0.3, N), 10),
]


def _draw(dist: str, n: int = N, **fields: Any) -> Draw:
    return Draw(plan(dist, **fields), PhiloxSource(1), n)


def _mkl() -> Any:
    try:
        import mkl_random
    except ImportError:
        return None
    return mkl_random.MKLRandomState(1, brng="SFMT19937")


def _beside(peer: Any, name: str, each: float | None, overall: float) -> Iterator[Row]:
    found = [
        speed_up(
            dist,
            name,
            _draw(dist).values,
            partial(call, peer),
            n=N,
            target=each or target,
            rounds=41,
        )
        for dist, call, target in DISTRIBUTIONS
    ]
    yield from found
    mean = statistics.geometric_mean(row.value for row in found)
    yield Row("Geometric mean of the eight", name, mean, overall)


def _two_threads() -> Iterator[Row]:
    """A request, cut as a binary download is; and the bare kernel, which shows the cores' limit."""
    size, count = NpyEncoder.numbers_in_a_chunk, 100
    draw, rows = _draw("gamma(2.5)", count * size), parameter_rows(0, 1, *gamma.shape_rows(2.5))

    def request(pool: ThreadPoolExecutor) -> None:
        list(pool.map(lambda chunk: len(draw.values(chunk)), draw.chunks(size)))

    def half(out: np.ndarray) -> None:
        header = np.zeros(random_words.HEADER, np.uint64)
        for _ in range(count // 2):
            gamma.GAMMA.fill(header, rows, NO_TABLE, out, 0)

    def bare(pool: ThreadPoolExecutor) -> None:
        list(pool.map(half, np.empty((2, size))))

    with ThreadPoolExecutor(2) as two, ThreadPoolExecutor(1) as one:
        runs = [partial(work, pool) for work in (request, bare) for pool in (one, two)]
        times = side_by_side(*runs, rounds=41)
    yield Row("gamma(2.5), two threads", "one thread", times[0] / times[1], 1.7)
    yield Row("Its kernel alone, two threads", "one thread", times[2] / times[3])


def _lists(numpy: np.random.Generator) -> Iterator[Row]:
    shapes, means = numpy.uniform(0.5, 10, N), numpy.uniform(0.5, 100, N)
    for dist, name, values in (("gamma", "shape", shapes), ("poisson", "mean", means)):
        # Set-up is timed too, since it does arithmetic on each parameter.
        ours = partial(
            lambda dist, params: _draw(dist, params=params).values(), dist, {name: values}
        )
        theirs = partial(getattr(numpy, dist), values)
        yield speed_up(f"{dist}, a list of parameters", "NumPy", ours, theirs, n=N, target=1)


def rows() -> Iterator[Row]:
    numpy = np.random.default_rng(1)
    yield from _beside(numpy, "NumPy", None, 6)
    if (mkl := _mkl()) is not None:
        yield from _beside(mkl, "mkl_random", 0.9, 1.7)
    weights = numpy.random(1000)
    yield speed_up(
        "categorical, 1,000 weights",
        "SciPy DiscreteAliasUrn",
        _draw("categorical", params={"weights": weights}).values,
        partial(DiscreteAliasUrn(weights, random_state=numpy).rvs, N),
        n=N,
        target=5,
    )
    wide, theirs = _draw("binomial(10000000, 0.3)"), partial(numpy.binomial, 10**7, 0.3, N)
    yield speed_up("binomial(10^7, 0.3), with no table", "NumPy", wide.values, theirs, n=N)
    yield from _lists(numpy)
    yield from _two_threads()
