"""Paths, and distributions that SciPy lacks, on one thread beside hand-written NumPy."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import signal

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner
from benchmarks.measure import Row, speed_up

_NUMBERS = 2**20
_TRANSITIONS = [[0.7, 0.2, 0.1], [0.5, 0.3, 0.2], [0, 0.1, 0.9]]
# A peer that loops over the steps in Python gets no longer path than this.
_LONGEST_LOOP = 2**14
_random = np.random.default_rng(1)


def _ours(call: str, n: int) -> Callable[[], object]:
    plan = Planner().plan(DistributionSpec(distribution=call))
    return Draw(plan, seeded(None, {}, 1, 0).source, n).values


def _brownian(n: int, steps: int, drift: float = 0.03) -> Any:
    return np.cumsum(_random.normal(drift / steps, 0.2 / math.sqrt(steps), (n, steps)), axis=1)


def _geometric(n: int, steps: int) -> Any:
    return 100 * np.exp(_brownian(n, steps, 0.01))


def _reverting(n: int, steps: int) -> Any:
    factor = math.exp(-2 / steps)
    noise = _random.normal(1 - factor, math.sqrt((1 - factor**2) / 4), (n, steps))
    return signal.lfilter([1], [1, -factor], noise)


def _square_root(volatility: float, n: int, steps: int) -> Any:
    factor, paths, x = math.exp(-0.5 / steps), np.empty((n, steps)), np.full(n, 0.04)
    scale, df = volatility**2 * (1 - factor) / 2, 0.04 / volatility**2
    for step in range(steps):
        x = paths[:, step] = scale * _random.noncentral_chisquare(df, x * (factor / scale))
    return paths


def _arma(n: int, steps: int) -> Any:
    """From rest, so it does less: its first values are not stationary."""
    return signal.lfilter([1, 0.3], [1, -0.9, 0.2], _random.standard_normal((n, steps)))


def _chain(n: int, steps: int) -> Any:
    cumulative, paths = np.cumsum(_TRANSITIONS, axis=1)[:, :-1], np.empty((n, steps), int)
    states = np.zeros(n, int)
    for step in range(steps):
        states = paths[:, step] = (cumulative[states] <= _random.random((n, 1))).sum(axis=1)
    return paths


def _hawkes(n: int, horizon: float) -> Any:
    """Generation by generation, and then sorted."""
    owners = np.arange(n).repeat(_random.poisson(horizon / 2, n))
    generations = [(owners, _random.uniform(0, horizon, len(owners)))]
    while len(generations[-1][0]):
        children = _random.poisson(0.5, len(generations[-1][0]))
        owners, times = (each.repeat(children) for each in generations[-1])
        times = times + _random.exponential(0.5, len(times))
        generations.append((owners[times < horizon], times[times < horizon]))
    owners, times = map(np.concatenate, zip(*generations, strict=True))
    return times[np.argsort(owners * horizon + times)], np.bincount(owners, minlength=n)


def _renewal(n: int, horizon: float) -> Any:
    enough = int(horizon + 5 * math.sqrt(horizon / 2)) + 2
    times = np.cumsum(_random.gamma(2, 0.5, (n, enough)), axis=1)
    inside = times <= horizon
    return times[inside], inside.sum(axis=1)


_GRID = "horizon=1, steps={0}"
_SQUARE_ROOT = "cox_ingersoll_ross(start=0.04, mean=0.02, speed=0.5, volatility="
# Each call form takes the length of a path; each peer says whether it loops over the steps.
PATHS: dict[str, tuple[str, Callable[[int, int], Any], bool]] = {
    "brownian_motion": (f"brownian_motion(0, 0.03, 0.2, {_GRID})", _brownian, False),
    "geometric_brownian_motion": (f"gbm(100, 0.03, 0.2, {_GRID})", _geometric, False),
    "ornstein_uhlenbeck": (f"ornstein_uhlenbeck(0, 1, 2, 1, {_GRID})", _reverting, False),
    "cox_ingersoll_ross": (f"{_SQUARE_ROOT}0.1, {_GRID})", partial(_square_root, 0.1), True),
    "cox_ingersoll_ross that reaches 0": (
        f"{_SQUARE_ROOT}1, {_GRID})",
        partial(_square_root, 1),
        True,
    ),
    "arma": ("arma([0.9, -0.2], [0.3], steps={0})", _arma, False),
    "markov_chain": (f"markov_chain({_TRANSITIONS}, 0, steps={{0}})", _chain, True),
    "hawkes_process": ("hawkes_process(0.5, 1, 2, horizon={0})", _hawkes, False),
    "renewal_process": ("renewal_process(gamma(shape=2, scale=0.5), {0})", _renewal, False),
}


def _polya_gamma(n: int) -> Any:
    """The defining series, cut off after 20 terms, so not exact."""
    rates = 2 * np.pi**2 * (np.arange(20) + 0.5) ** 2 + 2.0
    return _random.standard_exponential((n, 20)) @ (1 / rates)


NUMBERS: dict[str, Callable[[int], Any]] = {
    "zero_inflated(poisson(2), 0.3)": lambda n: _random.poisson(2, n) * (_random.random(n) > 0.3),
    "hurdle(gamma(shape=2), 0.4)": lambda n: _random.gamma(2, 1, n) * (_random.random(n) > 0.4),
    "censored(normal(1, 2), 0, 4)": lambda n: np.clip(_random.normal(1, 2, n), 0, 4),
    "tweedie(mean=1, dispersion=1, power=1.5)": lambda n: _random.gamma(_random.poisson(2, n), 0.5),
    "polya_gamma(b=1, c=2)": _polya_gamma,
    "kumaraswamy(a=2.5, b=3)": lambda n: (1 - _random.random(n) ** (1 / 3)) ** 0.4,
}


def comparisons(
    numbers: int,
) -> Iterator[tuple[str, Callable[[], object], Callable[[], object], int, int]]:
    """The work, ours, theirs, how many numbers they give, and the target."""
    for name, (call, peer, loops) in PATHS.items():
        longest = min(numbers, _LONGEST_LOOP) if loops else numbers
        for n, length in ((numbers // 8, 8), (numbers // 256, 256), (1, longest)):
            work = f"{name}, {n:,} of length {length:,}"
            yield work, _ours(call.format(length), n), partial(peer, n, length), n * length, 2
    for call, draw in NUMBERS.items():
        yield call, _ours(call, numbers), partial(draw, numbers), numbers, 1


def rows() -> Iterator[Row]:
    for work, ours, theirs, n, target in comparisons(_NUMBERS):
        yield speed_up(work, "NumPy", ours, theirs, n=n, rounds=7, target=target)
