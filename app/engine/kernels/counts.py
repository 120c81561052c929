"""Poisson and binomial counts with no table: Hörmann's (1993) transformed rejection.

A count is kept as a whole base and a small offset, so its low bits are right up to 2^63.
"""

import math
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Bytes, Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log, log1p, product_error, unit
from app.engine.kernels.intrinsics import parameter, scratch, signed, word
from app.engine.kernels.random_words import (
    COMPARISONS,
    EVALUATIONS,
    SQUEEZES,
    TRIALS,
    WORDS,
    count,
    fill,
    next_uniform,
    running,
)
from app.engine.kernels.saddle_point import binomial_log_mass, poisson_log_mass

# The hat's a, b, centre less the mean, and area; and the squeeze's height.
Hat: TypeAlias = tuple[float, float, float, float, float]

# The hats are made for means from here up. Below it a count is found by sequential search.
LEAST_MEAN = 10.0
_LONGEST_SEARCH = 120
_STRAGGLERS = 3
_RECIPROCALS = 1.0 / np.arange(1.0, _LONGEST_SEARCH + 1)


@inline
def poisson_hat(mean: float) -> Hat:
    """The hat for a mean of 10 or more.

    With the paper's constants the hat dips up to 0.6% below the masses at some means, and the
    squeeze rises as far above them. The factors here make both hold everywhere.
    """
    b = 0.931 + 2.53 * math.sqrt(mean)
    area = 1.008 * (1.1239 + 1.1328 / (b - 3.4))
    return -0.059 + 0.02483 * b, b, 0.43, area, 0.984 * (0.9277 - 3.6224 / (b - 2.0))


@inline
def binomial_hat(n: float, p: float) -> Hat:
    """The same for p <= 1/2, but the area is in units of the mass at the mode."""
    sd = math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * sd
    return -0.0873 + 0.0248 * b + 0.01 * p, b, 0.5, (2.83 + 5.1 / b) * sd, 0.92 - 4.2 / b


@inline
def _proposal(hat: Hat, fraction: float, u: float, v: float) -> tuple[float, float, bool]:
    """A whole offset, a uniform height under the hat there, and whether the squeeze accepts it."""
    a, b, centre, area, squeeze = hat
    margin = 0.5 - abs(u - 0.5)
    offset = np.floor((2.0 * a / margin + b) * (u - 0.5) + (fraction + centre))
    return offset, v * area / (a / (margin * margin) + b), (margin >= 0.07) & (v <= squeeze)


@inline
def _next_proposal(rng: Words, hat: Hat, fraction: float) -> tuple[float, float, bool]:
    u = next_uniform(rng)
    offset, height, squeezed = _proposal(hat, fraction, u, next_uniform(rng))
    count(rng, TRIALS, 1)
    count(rng, SQUEEZES, squeezed)
    return offset, height, squeezed


@inline
def _search(rng: Words, first_mass: float, rate: float, decline: float) -> int:
    """Inversion from 0, for masses with m(k + 1) / m(k) = (rate - decline * k) / (k + 1)."""
    while running(rng):
        count(rng, TRIALS, 1)
        u, mass = next_uniform(rng), first_mass
        for k in range(_LONGEST_SEARCH):
            if u < mass:
                count(rng, COMPARISONS, k + 1)
                return k
            u -= mass
            mass *= (rate - decline * k) * _RECIPROCALS[k]
        # Rounding left the masses a hair short of u.
    return 0


@subroutine
def _one_poisson(rng: Words, rows: Doubles, column: int) -> int:
    mean = rows[0, word(column)]
    if mean < LEAST_MEAN:
        return _search(rng, exp(-mean), mean, 0.0)
    hat, base = poisson_hat(mean), np.floor(mean)
    while running(rng):
        offset, height, squeezed = _next_proposal(rng, hat, mean - base)
        if not squeezed:
            if base + offset < 0.0:
                continue
            count(rng, EVALUATIONS, 1)
            if not _poisson_accepts(mean, base, offset, height):
                continue
        return signed(base) + signed(offset)
    return 0


@inline
def _poisson_accepts(mean: float, base: float, offset: float, height: float) -> bool:
    return log(height) <= poisson_log_mass(base + offset, mean, offset - (mean - base))


@inline
def _poisson_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Integers, unsettled: Bytes
) -> int:
    us, means, small = scratch(np.uint64)[: len(out)], parameter(rows, 0, first), 0
    fill(rng, first, part, 0, us)
    for lane in range(len(out)):
        small += means[lane] < LEAST_MEAN
    if small == len(out):
        _search_pass(rng, us, means, out, unsettled)
        return 1
    vs = scratch(np.uint64)[: len(out)]
    fill(rng, first, part, 1, vs)
    _rejection_pass(rng, us, vs, means, out, unsettled)
    if small:
        count(rng, WORDS, -_search_pass(rng, us, means, out, unsettled))
    return 2


@subroutine
def _search_pass(rng: Words, words: Words, means: Doubles, out: Integers, unsettled: Bytes) -> int:
    """`_search` for all the small means in step, until few are left. Gives how many it settled."""
    left, masses, found = scratch(np.float64), scratch(np.float64), scratch(np.int64)
    for lane in range(len(out)):
        # A search that is over has a negative uniform left.
        left[lane] = unit(words[lane]) if means[lane] < LEAST_MEAN else -1.0
        masses[lane], found[lane] = exp(-means[lane]), 0
    for k in range(_LONGEST_SEARCH):
        going, reciprocal = 0, _RECIPROCALS[k]
        for lane in range(len(out)):
            u, mass = left[lane], masses[lane]
            left[lane], masses[lane] = u - mass, mass * (means[lane] * reciprocal)
            found[lane] += u >= mass
            going += u >= mass
        if going <= _STRAGGLERS:
            break
    settled = comparisons = 0
    for lane in range(len(out)):
        done = (means[lane] < LEAST_MEAN) & (left[lane] < 0.0)
        unsettled[lane] = (not done) if means[lane] < LEAST_MEAN else unsettled[lane] != 0
        out[lane] = found[lane] if done else out[lane]
        settled += done
        comparisons += found[lane] + 1 if done else 0
    count(rng, COMPARISONS, comparisons)
    count(rng, SQUEEZES, -settled)
    return settled


@inline
def _rejection_pass(
    rng: Words, us: Words, vs: Words, means: Doubles, out: Integers, unsettled: Bytes
) -> None:
    evaluated = 0
    for lane in range(len(out)):
        mean, base = means[lane], np.floor(means[lane])
        offset, height, squeezed = _proposal(
            poisson_hat(mean), mean - base, unit(us[lane]), unit(vs[lane])
        )
        passes = (base + offset >= 0.0) & _poisson_accepts(mean, base, offset, height)
        settled = (mean >= LEAST_MEAN) & (squeezed | passes)
        out[lane] = signed(base) + signed(offset if settled else 0.0)
        unsettled[lane] = not settled
        evaluated += settled & (not squeezed)
    # The driver takes each lane that a first pass settles for a squeeze's.
    count(rng, EVALUATIONS, evaluated)
    count(rng, SQUEEZES, -evaluated)


@inline
def _split_mean(whole_n: int, p: float) -> tuple[float, float]:
    """n p, as a whole base and a small rest. One double could be out by hundreds."""
    # Both parts of n are doubles exactly.
    high, low = float(whole_n & ~1023), float(whole_n & 1023)
    base = np.floor(float(whole_n) * p)
    return base, ((high * p - base) + low * p) + product_error(high, p)


@inline
def log_ratio_bounds(distance: float, variance: float) -> tuple[float, float]:
    """Bounds on the log of a binomial mass over that at the mode, `distance` away.

    They are from Kachitvichyanukul and Schmeiser (1988).
    """
    scaled = distance / variance
    centre = -0.5 * distance * scaled
    slack = scaled * (scaled * (distance * (1 / 3) + 0.625) + (0.5 + (1 / 6) / variance))
    slack = slack if distance < 0.5 * variance - 1.0 else math.inf
    return centre - slack, centre + slack


@inline
def _rarer_outcomes(rng: Words, whole_n: int, p: float) -> int:
    n = float(whole_n)
    if n * p < LEAST_MEAN:
        odds = p / (1.0 - p)
        return _search(rng, exp(n * log1p(-p)), n * odds, odds)
    hat, (base, fraction) = binomial_hat(n, p), _split_mean(whole_n, p)
    rest, mode = float(whole_n - signed(base)), np.floor(fraction + p)
    while running(rng):
        offset, height, squeezed = _next_proposal(rng, hat, fraction)
        if not squeezed:
            level = log(height)
            least, most = log_ratio_bounds(abs(offset - mode), n * p * (1.0 - p))
            if level > most or base + offset < 0.0 or offset > rest:
                continue
            if level < least:
                count(rng, SQUEEZES, 1)
            else:
                count(rng, EVALUATIONS, 1)
                at_mode = binomial_log_mass(base + mode, rest - mode, p, mode - fraction)
                here = binomial_log_mass(base + offset, rest - offset, p, offset - fraction)
                if level > here - at_mode:
                    continue
        return signed(base) + signed(offset)
    return 0


@inline
def _trials(high_bits: float, low_bits: float) -> int:
    return (signed(high_bits) << 32) + signed(low_bits)


@subroutine
def _one_binomial(rng: Words, rows: Doubles, column: int) -> int:
    at = word(column)
    n, p = _trials(rows[0, at], rows[1, at]), rows[2, at]
    rarer = _rarer_outcomes(rng, n, p if p <= 0.5 else 1.0 - p)
    return rarer if p <= 0.5 else n - rarer


@inline
def _binomial_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Integers, unsettled: Bytes
) -> int:
    us, vs = scratch(np.uint64)[: len(out)], scratch(np.uint64)[: len(out)]
    fill(rng, first, part, 0, us)
    fill(rng, first, part, 1, vs)
    highs, lows, ps = (
        parameter(rows, 0, first),
        parameter(rows, 1, first),
        parameter(rows, 2, first),
    )
    for lane in range(len(out)):
        n, flipped = _trials(highs[lane], lows[lane]), ps[lane] > 0.5
        p = 1.0 - ps[lane] if flipped else ps[lane]
        mean = float(n) * p
        hat, (base, fraction) = binomial_hat(float(n), p), _split_mean(n, p)
        offset, height, squeezed = _proposal(hat, fraction, unit(us[lane]), unit(vs[lane]))
        least, _ = log_ratio_bounds(abs(offset - np.floor(fraction + p)), mean * (1.0 - p))
        settled = (mean >= LEAST_MEAN) & (squeezed | (log(height) < least))
        rarer = signed(base) + signed(offset if settled else 0.0)
        out[lane] = n - rarer if flipped else rarer
        unsettled[lane] = not settled
    return 2


_poisson_part = by_rejection(_one_poisson, _poisson_pass)
_binomial_part = by_rejection(_one_binomial, _binomial_pass)


@inline
def _poissons(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    _poisson_part(rng, first, 0, rows, out)


@inline
def _binomials(rng: Words, first: int, rows: Doubles, table: Words, out: Integers) -> None:
    _binomial_part(rng, first, 0, rows, out)


# Rows: the mean.
POISSON = Kernel(_poissons, np.int64)
# Rows: the high and low 32 bits of n, then p.
BINOMIAL = Kernel(_binomials, np.int64)


@kernel("void(f8[::1], i8, i8, f8, f8)")
def weights_by_ratio(weights: Doubles, first: int, mode: int, rate: float, decline: float) -> None:
    """The masses of `first`, `first + 1`, ... over that of the mode, by the ratio in `_search`."""
    weights[mode - first] = 1.0
    for k in range(mode, first + len(weights) - 1):
        weights[k + 1 - first] = weights[k - first] * ((rate - decline * k) / (k + 1))
    for k in range(mode - 1, first - 1, -1):
        weights[k - first] = weights[k + 1 - first] * ((k + 1) / (rate - decline * k))
