"""The hypergeometric kernel, for urns that differ from lane to lane and hold up to 2^53 items.

It searches from 0 where the mean is small, and otherwise uses Stadlober's (1990) ratio of uniforms.
"""

import math

import numpy as np

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log, product_error
from app.engine.kernels.intrinsics import signed, word
from app.engine.kernels.random_words import TRIALS, count, next_uniform, running
from app.engine.kernels.saddle_point import binomial_log_mass

LEAST_MEAN = 10.0
# Up to this many factors, a product is quicker than logarithms.
_LONGEST_PRODUCT = 32.0
_LONGEST_SEARCH = 120.0
_SLOPE, _INTERCEPT = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)


@inline
def hat_width(size: float, marked: float, draws: float) -> float:
    variance = draws * (marked / size) * (1.0 - marked / size) * (size - draws) / (size - 1.0)
    return _SLOPE * math.sqrt(variance + 0.5) + _INTERCEPT


@subroutine
def _log_binomial(k: float, n: float, p: float) -> float:
    return binomial_log_mass(k, n - k, p, (k - n * p) - product_error(n, p))


@inline
def _log_weight(size: float, marked: float, draws: float, k: float) -> float:
    """Two independent binomials, whose sum is then given."""
    p = draws / size
    return _log_binomial(k, marked, p) + _log_binomial(draws - k, size - marked, p)


@inline
def _next_over_this(size: float, marked: float, draws: float, k: float) -> float:
    return (marked - k) * (draws - k) / ((k + 1.0) * (size - marked - draws + k + 1.0))


@inline
def _by_search(rng: Words, size: float, marked: float, draws: float) -> float:
    at_zero = 1.0
    if marked <= _LONGEST_PRODUCT:
        for i in range(signed(marked)):
            at_zero *= (size - draws - i) / (size - i)
    else:
        at_zero = exp(
            _log_weight(size, marked, draws, 0.0) - _log_binomial(draws, size, draws / size)
        )
    while running(rng):
        count(rng, TRIALS, 1)
        u, mass, k = next_uniform(rng), at_zero, 0.0
        while u > mass and k < _LONGEST_SEARCH:
            u -= mass
            mass *= _next_over_this(size, marked, draws, k)
            k += 1.0
        if u <= mass:
            return k
    return 0.0


@inline
def _is_under(
    size: float, marked: float, draws: float, mode: float, step: float, height: float
) -> bool:
    """Whether `height` is under the mass at mode + step, over that at the mode."""
    if abs(step) <= _LONGEST_PRODUCT:
        ratio, start = 1.0, min(mode, mode + step)
        for i in range(signed(abs(step))):
            ratio *= _next_over_this(size, marked, draws, start + i)
        return height <= ratio if step > 0.0 else height * ratio <= 1.0
    level = log(height)
    # Each of the four factorials to second order, with a bound on the rest.
    a, b = 1.0 / (mode + 0.5), 1.0 / (marked - mode + 0.5)
    c, d = 1.0 / (draws - mode + 0.5), 1.0 / (size - marked - draws + mode + 0.5)
    if abs(step) * max(a, b, c, d) <= 0.5:
        centre = step * (log(a * d / (b * c)) - 0.5 * step * (a + b + c + d))
        slack = abs(step) * (step * step * (a * a + b * b + c * c + d * d) / 3.0 + 1e-14)
        if abs(level - centre) > slack:
            return level < centre
    here = _log_weight(size, marked, draws, mode + step)
    return level <= here - _log_weight(size, marked, draws, mode)


@inline
def _by_ratio(rng: Words, size: float, marked: float, draws: float) -> float:
    mode = np.floor((draws + 1.0) * (marked + 1.0) / (size + 2.0))
    centre, width = (draws * marked / size - mode) + 0.5, hat_width(size, marked, draws)
    while running(rng):
        count(rng, TRIALS, 1)
        u = next_uniform(rng)
        step = np.floor(centre + width * (next_uniform(rng) - 0.5) / u)
        if 0.0 <= mode + step <= marked and _is_under(size, marked, draws, mode, step, u * u):
            return float(mode + step)
    return 0.0


@subroutine
def _one_count(rng: Words, rows: Doubles, column: int) -> int:
    good, bad, draws = rows[0, word(column)], rows[1, word(column)], rows[2, word(column)]
    # By symmetry, count the rarer kind among the drawn or the left, whichever are fewer.
    size = good + bad
    rarer, fewer = min(good, bad), min(draws, size - draws)
    least, most = min(rarer, fewer), max(rarer, fewer)
    if least * most <= LEAST_MEAN * size:
        k = _by_search(rng, size, least, most)
    else:
        k = _by_ratio(rng, size, least, most)
    k = k if fewer == draws else rarer - k
    return signed(k if rarer == good else draws - k)


_counts_part = by_rejection(_one_count)


@inline
def _hypergeometrics(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    _counts_part(rng, first, 0, rows, out)


# Rows: the items that count, the other items, and the number drawn.
HYPERGEOMETRIC = Kernel(_hypergeometrics, np.int64)
