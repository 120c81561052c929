"""Variates that other distributions are made of, whose parameters may differ from lane to lane."""

from typing import Any

import numpy as np

from app.engine.core.arrays import LARGEST_INTEGER, Array, Doubles, Integers
from app.engine.formulas.fused import Fused, fused
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.counts import POISSON
from app.engine.kernels.driver import Kernel
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.numerics.log_masses import log_one_less_exp

# Past this a double can't hold a gamma's spread beside its mean, and its skew is below rounding.
_LARGEST_PLAIN_SHAPE = 1e15
# A Poisson count of this mean still fits in 64 bits.
LARGEST_MEAN = 9.2233718e18
# Up to a count of this size, the last bit of a parameter changes about one value in 10^10.
LARGEST_ROBUST_COUNT = 1e5
# A slower geometric has more values than one uniform can share out evenly.
_LOG2_LEAST_PLAIN_RATE = -16


def compiled(lanes: Lanes, kernel: Kernel, *parameters: Any) -> Array:
    """Each parameter is a number, or has a value for each of these lanes."""
    listed = any(np.ndim(value) for value in parameters)
    rows = parameter_rows(*(value if np.ndim(value) else float(value) for value in parameters))
    with lanes.tally.as_input():
        return (lanes.renumbered() if listed else lanes).run(kernel, rows, listed=listed)


@fused
def _log_boost(u: Any, shape: Any, offset: Any) -> Any:
    return np.log(u) * (shape < 1) / shape + offset


@fused
def _plus_log(logs: Any, factors: Any) -> Any:
    return np.log(factors) + logs


def gamma_ratio(lanes: Lanes, shape: Any, *, by_numpy: bool = False) -> tuple[Doubles, Any]:
    """G / shape as factors * exp(logs), which neither underflows at a tiny shape nor rounds away at
    a huge one. At all other shapes `logs` is 0.

    `by_numpy` is for counts so large that a last bit here would show in a seed's values.
    """
    body = np.minimum(shape + (shape < 1), _LARGEST_PLAIN_SHAPE)
    factors = compiled(lanes, GAMMA, 0.0, 1.0, *shape_rows(body))
    factors /= body
    logs: Any = 0.0
    if np.any(shape < 1):
        offset = (shape < 1) * (np.log(body) - np.log(shape))
        logs = (_log_boost.plain if by_numpy else _log_boost)(lanes.uniform(), shape, offset)
    else:
        lanes.skip_uniform()
    # Only those lanes draw, so that a shape gives the same value in a list as by itself.
    if np.any(shape > _LARGEST_PLAIN_SHAPE):
        shapes, logs = np.broadcast_to(shape, lanes.size), logs + np.zeros(lanes.size)
        huge = np.flatnonzero(shapes > _LARGEST_PLAIN_SHAPE)
        z = lanes.take(huge).normal()
        factors[huge], logs[huge] = (
            1.0,
            z / np.sqrt(shapes[huge]) - (z * z + 2) / (6 * shapes[huge]),
        )
    return factors, logs


def log_gamma_ratio(lanes: Lanes, shape: Any, *, by_numpy: bool = False) -> Doubles:
    """log(G / shape)."""
    factors, logs = gamma_ratio(lanes, shape, by_numpy=by_numpy)
    return np.asarray((_plus_log.plain if by_numpy else _plus_log)(logs, factors))


def log_gamma(lanes: Lanes, shape: Any, *, by_numpy: bool = False) -> Doubles:
    return np.asarray(log_gamma_ratio(lanes, shape, by_numpy=by_numpy) + np.log(shape))


def log_odds_of_beta(lanes: Lanes, a: Any, b: Any, *, by_numpy: bool = False) -> Doubles:
    first, second = (log_gamma_ratio(lanes, each, by_numpy=by_numpy) for each in (a, b))
    return np.asarray(first - second + (np.log(a) - np.log(b)))


def with_random_sign(lanes: Lanes, sizes: Doubles) -> Doubles:
    return np.copysign(sizes, lanes.uniform() - 0.5)


def poisson(lanes: Lanes, mean: Any) -> Integers:
    return compiled(lanes, POISSON, np.minimum(mean, LARGEST_MEAN))


@fused
def _whole_waits(u: Any, rate: Any) -> Any:
    return np.floor(np.log(u) / -rate)


def _rate_of_chance(log_chance: Any) -> Any:
    return np.log1p(1 / np.expm1(-log_chance))


# -log(1 - p) from log(p): the rate of a geometric count with the chance of success p.
rate_of_chance = Fused(_rate_of_chance, lambda log_chance: -log_one_less_exp(log_chance))


def failures(lanes: Lanes, rate: Any) -> Integers:
    """A geometric count, with P(K >= k) = exp(-rate k). Its high and low bits are independent."""
    if np.all(rate >= 2.0**_LOG2_LEAST_PLAIN_RATE):
        return np.asarray(_whole_waits(lanes.uniform(), rate), np.int64)
    bits = np.clip(np.ceil(_LOG2_LEAST_PLAIN_RATE - np.log2(rate)), 0, 62).astype(np.int64)
    high = _whole_waits(lanes.uniform(), np.ldexp(rate, bits))
    past = high >= np.ldexp(1.0, 63 - bits)
    counts = np.where(past, 0, high).astype(np.int64)
    if not np.any(bits):
        return counts
    bits, rate = np.broadcast_to(bits, lanes.size), np.broadcast_to(rate, lanes.size)
    rows = np.flatnonzero(bits)
    shifts, rates = (64 - bits[rows]).astype(np.uint64), rate[rows]

    def low_bits(lanes: Lanes) -> Trial:
        low = (lanes.words() >> lanes.own(shifts)).view(np.int64)
        return Trial(low, lanes.exponential() >= lanes.own(rates) * low)

    if len(rows):
        with lanes.tally.as_input():
            low = until_accepted(lanes.take(rows).renumbered(), low_bits)
        counts[rows] = (counts[rows] << bits[rows]) + low
    return np.where(past, LARGEST_INTEGER, counts)


@fused
def exp(logs: Any) -> Any:
    return np.exp(logs)


@fused
def _times_exp(factor: Any, logs: Any) -> Any:
    half = np.exp(logs * 0.5)
    return factor * half * half


def times_exp(factor: Any, logs: Any) -> Any:
    return _times_exp(factor, logs) if isinstance(logs, np.ndarray) or logs else factor
