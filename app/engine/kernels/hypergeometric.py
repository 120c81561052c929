"""The hypergeometric kernel, for urns that differ from lane to lane and hold up to 2^53 items.

It searches from 0 where the mean is small, and otherwise uses Stadlober's (1990) ratio of uniforms.
"""

import math
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Bytes, Doubles, Integers, Words
from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log, product_error, unit
from app.engine.kernels.intrinsics import parameter, scratch, signed, word
from app.engine.kernels.random_words import TRIALS, count, fill, next_uniform, running
from app.engine.kernels.saddle_point import binomial_log_mass

# The mode; the hat's centre, from there, and width; three coefficients of the log masses; and how
# far from the mode those hold.
Hat: TypeAlias = tuple[float, float, float, float, float, float, float]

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
def _hat(size: float, marked: float, draws: float) -> Hat:
    mode = np.floor((draws + 1.0) * (marked + 1.0) / (size + 2.0))
    a, b = 1.0 / (mode + 0.5), 1.0 / (marked - mode + 0.5)
    c, d = 1.0 / (draws - mode + 0.5), 1.0 / (size - marked - draws + mode + 0.5)
    return (
        mode,
        (draws * marked / size - mode) + 0.5,
        hat_width(size, marked, draws),
        log(a * d / (b * c)),
        0.5 * (a + b + c + d),
        (a * a + b * b + c * c + d * d) * (1 / 3),
        np.floor(0.5 * min(mode, marked - mode)),
    )


@inline
def _trial(hat: Hat, u: float, v: float) -> tuple[float, bool, bool]:
    """A step from the mode, and whether it is surely accepted or surely rejected.

    Each of the four factorials is taken to second order, with a bound on the rest that holds up to
    `reach`. Further out, the masses can only be less.
    """
    _, centre, width, slope, bend, third, reach = hat
    step = np.floor(centre + width * (v - 0.5) / u)
    held = min(max(step, -reach), reach)
    excess = 2.0 * log(u) - held * (slope - held * bend)
    slack = abs(held) * (held * held * third + 1e-14)
    return step, (held == step) & (excess < -slack), excess > slack


@subroutine
def _is_under(
    size: float, marked: float, draws: float, mode: float, step: float, height: float
) -> bool:
    """Whether `height` is under the mass at mode + step, over that at the mode."""
    if not 0.0 <= mode + step <= marked:
        return False
    if abs(step) <= _LONGEST_PRODUCT:
        ratio, start = 1.0, min(mode, mode + step)
        for i in range(signed(abs(step))):
            ratio *= _next_over_this(size, marked, draws, start + i)
        return height <= ratio if step > 0.0 else height * ratio <= 1.0
    here = _log_weight(size, marked, draws, mode + step)
    return log(height) <= here - _log_weight(size, marked, draws, mode)


@inline
def _by_ratio(rng: Words, size: float, marked: float, draws: float) -> float:
    hat = _hat(size, marked, draws)
    while running(rng):
        count(rng, TRIALS, 1)
        u = next_uniform(rng)
        step, accepted, rejected = _trial(hat, u, next_uniform(rng))
        if accepted or (not rejected and _is_under(size, marked, draws, hat[0], step, u * u)):
            return hat[0] + step
    return 0.0


@inline
def _reduced(good: float, bad: float, draws: float) -> tuple[float, float, float]:
    """By symmetry, count the rarer kind among the drawn or the left, whichever are fewer."""
    rarer, fewer = min(good, bad), min(draws, good + bad - draws)
    return good + bad, min(rarer, fewer), max(rarer, fewer)


@inline
def _restored(good: float, bad: float, draws: float, k: float) -> int:
    k = k if draws <= good + bad - draws else min(good, bad) - k
    return signed(k if good <= bad else draws - k)


@subroutine
def _one_count(rng: Words, rows: Doubles, column: int) -> int:
    good, bad, draws = rows[0, word(column)], rows[1, word(column)], rows[2, word(column)]
    size, least, most = _reduced(good, bad, draws)
    if least * most <= LEAST_MEAN * size:
        return _restored(good, bad, draws, _by_search(rng, size, least, most))
    return _restored(good, bad, draws, _by_ratio(rng, size, least, most))


@inline
def _ratio_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Integers, unsettled: Bytes
) -> int:
    """The first three trials of every lane."""
    goods, bads = parameter(rows, 0, first), parameter(rows, 1, first)
    draws, lanes, large = parameter(rows, 2, first), len(out), 0
    for lane in range(lanes):
        size, least, most = _reduced(goods[lane], bads[lane], draws[lane])
        unsettled[lane] = 1
        large += least * most > LEAST_MEAN * size
    if 4 * large < lanes:
        return 0
    u0, v0, u1 = scratch(np.uint64)[:lanes], scratch(np.uint64)[:lanes], scratch(np.uint64)[:lanes]
    v1, u2, v2 = scratch(np.uint64)[:lanes], scratch(np.uint64)[:lanes], scratch(np.uint64)[:lanes]
    for step, words in enumerate((u0, v0, u1, v1, u2, v2)):
        fill(rng, first, part, step, words)
    found = scratch(np.float64)
    for lane in range(lanes):
        size, least, most = _reduced(goods[lane], bads[lane], draws[lane])
        hat = _hat(size, least, most)
        a, a_holds, a_fails = _trial(hat, unit(u0[lane]), unit(v0[lane]))
        b, b_holds, b_fails = _trial(hat, unit(u1[lane]), unit(v1[lane]))
        c, c_holds, _ = _trial(hat, unit(u2[lane]), unit(v2[lane]))
        holds = a_holds | (a_fails & (b_holds | (b_fails & c_holds)))
        k = hat[0] + (a if a_holds else (b if b_holds else c))
        found[lane] = k if holds & (least * most > LEAST_MEAN * size) else -1.0
    for lane in range(lanes):
        out[lane] = _restored(goods[lane], bads[lane], draws[lane], found[lane])
        unsettled[lane] = found[lane] < 0.0
    return 6


_counts_part = by_rejection(_one_count, _ratio_pass)


@inline
def _hypergeometrics(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    _counts_part(rng, first, 0, rows, out)


# Rows: the items that count, the other items, and the number drawn.
HYPERGEOMETRIC = Kernel(_hypergeometrics, np.int64)
