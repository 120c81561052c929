"""Poisson and binomial counts with no table: Hörmann's (1993) transformed rejection.

A count is kept as a whole base and a small offset, so its low bits are right up to 2^63.
"""

import math
from typing import TypeAlias

import numpy as np

from app.engine.core.arrays import Bytes, Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel, linked, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log, log1p, product_error, unit
from app.engine.kernels.intrinsics import parameter, scratch, signed, word
from app.engine.kernels.philox import fill_scattered
from app.engine.kernels.random_words import (
    COMPARISONS,
    EVALUATIONS,
    KEY,
    SQUEEZES,
    STEPS_IN_A_PART,
    STREAM,
    TRIALS,
    WORDS,
    _tag,
    _variate_and_draw,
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
# The rate of a lane that is drawn by rejection.
_NO_SEARCH = -1.0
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
    us, means = scratch(np.uint64)[: len(out)], parameter(rows, 0, first)
    fill(rng, first, part, 0, us)
    large = 0
    for lane in range(len(out)):
        large += means[lane] >= LEAST_MEAN
        unsettled[lane] = 1
    if large < len(out):
        masses, rates, declines = scratch(np.float64), scratch(np.float64), scratch(np.float64)
        for lane in range(len(out)):
            masses[lane], declines[lane] = exp(-means[lane]), 0.0
            rates[lane] = means[lane] if means[lane] < LEAST_MEAN else _NO_SEARCH
        _search_pass(rng, us, masses, rates, declines, out, unsettled)
    if large:
        _rejection_rounds(rng, first, part, us, means, out, unsettled)
    return 1


@linked("i8(u8[::1], u8[::1], f8[::1], f8[::1], f8[::1], i8[::1], u1[::1])")
def _search_pass(
    rng: Words,
    words: Words,
    masses: Doubles,
    rates: Doubles,
    declines: Doubles,
    out: Integers,
    unsettled: Bytes,
) -> int:
    """`_search` for the lanes with a rate, in step, until few are left: how many it settled."""
    left, found = scratch(np.float64), scratch(np.int64)
    for lane in range(len(out)):
        # A search that is over has a negative uniform left.
        searched = rates[lane] != _NO_SEARCH
        left[lane] = unit(words[lane]) if searched else -1.0
        masses[lane], found[lane] = masses[lane] if searched else 0.0, 0
    for k in range(_LONGEST_SEARCH):
        going, reciprocal = 0, _RECIPROCALS[k]
        for lane in range(len(out)):
            u, mass = left[lane], masses[lane]
            ratio = (rates[lane] - declines[lane] * k) * reciprocal
            left[lane], masses[lane] = u - mass, mass * ratio
            found[lane] += u >= mass
            going += u >= mass
        if going <= _STRAGGLERS:
            break
    settled = comparisons = 0
    for lane in range(len(out)):
        done = (rates[lane] != _NO_SEARCH) & (left[lane] < 0.0)
        unsettled[lane] = (unsettled[lane] != 0) & (not done)
        out[lane] = found[lane] if done else out[lane]
        settled += done
        comparisons += found[lane] + 1 if done else 0
    count(rng, COMPARISONS, comparisons)
    # The driver takes each lane that a first pass settles for a squeeze's.
    count(rng, SQUEEZES, -settled)
    return settled


@subroutine
def _rejection_rounds(
    rng: Words,
    first: int,
    part: int,
    us: Words,
    all_means: Doubles,
    out: Integers,
    unsettled: Bytes,
) -> None:
    """`_one_poisson` for all the large means, a trial at a time. A third of trials may fail."""
    lanes, passed, vs = scratch(np.int64), scratch(np.int64), scratch(np.uint64)
    means, offsets, heights = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    fill(rng, first, part, 1, vs[: len(out)])
    pending = 0
    for lane in range(len(out)):
        at = word(pending)
        lanes[at], means[at], us[at], vs[at] = lane, all_means[lane], us[lane], vs[lane]
        is_large = all_means[lane] >= LEAST_MEAN
        unsettled[lane] = (unsettled[lane] != 0) & (not is_large)
        pending += is_large
    # Small means have not read that word. The driver counts a trial and a squeeze for the others.
    count(rng, WORDS, pending - len(out))
    count(rng, TRIALS, -pending)
    count(rng, SQUEEZES, -pending)
    for step in range(2, STEPS_IN_A_PART + 2, 2):
        for i in range(pending):
            offsets[i], heights[i], passed[i] = _proposal(
                poisson_hat(means[i]), means[i] - np.floor(means[i]), unit(us[i]), unit(vs[i])
            )
        count(rng, TRIALS, pending)
        tested = 0
        for i in range(pending):
            at, lane = word(tested), lanes[i]
            out[word(lane)] = signed(means[i]) + signed(offsets[i] if passed[i] else 0.0)
            lanes[at], means[at], offsets[at], heights[at] = lane, means[i], offsets[i], heights[i]
            tested += 1 - passed[i]
        count(rng, SQUEEZES, pending - tested)
        evaluated = 0
        for i in range(tested):
            base = np.floor(means[i])
            possible = base + offsets[i] >= 0.0
            passed[i] = possible & _poisson_accepts(means[i], base, offsets[i], heights[i])
            evaluated += possible
        count(rng, EVALUATIONS, evaluated)
        pending = 0
        for i in range(tested):
            at, lane = word(pending), lanes[i]
            out[word(lane)] += signed(offsets[i] if passed[i] else 0.0)
            lanes[at], means[at] = lane, means[i]
            pending += 1 - passed[i]
        if not pending or step == STEPS_IN_A_PART:
            break
        _fill_some(rng, first, lanes[:pending], part * STEPS_IN_A_PART + step, us, vs)
    for i in range(pending):
        unsettled[word(lanes[i])] = 1


@inline
def _fill_some(rng: Words, first: int, lanes: Integers, step: int, us: Words, vs: Words) -> None:
    """Some lanes' words at this step and the next."""
    variates, draws = scratch(np.uint64), scratch(np.uint64)
    for i in range(len(lanes)):
        variates[i], draws[i] = _variate_and_draw(rng, first + lanes[i])
    stream, key = rng[STREAM], rng[KEY]
    fill_scattered(us[: len(lanes)], variates, _tag(rng, step), draws, stream, key)
    fill_scattered(vs[: len(lanes)], variates, _tag(rng, step + 1), draws, stream, key)
    count(rng, WORDS, 2 * len(lanes))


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
    small = 0
    for lane in range(len(out)):
        n, flipped = _trials(highs[lane], lows[lane]), ps[lane] > 0.5
        p = 1.0 - ps[lane] if flipped else ps[lane]
        mean = float(n) * p
        hat, (base, fraction) = binomial_hat(float(n), p), _split_mean(n, p)
        offset, height, squeezed = _proposal(hat, fraction, unit(us[lane]), unit(vs[lane]))
        least, _ = log_ratio_bounds(abs(offset - np.floor(fraction + p)), mean * (1.0 - p))
        settled = (mean >= LEAST_MEAN) & (squeezed | (log(height) < least))
        out[lane] = signed(base) + signed(offset if settled else 0.0)
        unsettled[lane] = not settled
        small += mean < LEAST_MEAN
    if small > _STRAGGLERS:
        masses, rates, declines = scratch(np.float64), scratch(np.float64), scratch(np.float64)
        for lane in range(len(out)):
            trials = highs[lane] * 2.0**32 + lows[lane]
            p = 1.0 - ps[lane] if ps[lane] > 0.5 else ps[lane]
            masses[lane], declines[lane] = exp(trials * log1p(-p)), p / (1.0 - p)
            rates[lane] = trials * declines[lane] if trials * p < LEAST_MEAN else _NO_SEARCH
        count(rng, WORDS, -_search_pass(rng, us, masses, rates, declines, out, unsettled))
    for lane in range(len(out)):
        n = _trials(highs[lane], lows[lane])
        out[lane] = n - out[lane] if ps[lane] > 0.5 else out[lane]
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
