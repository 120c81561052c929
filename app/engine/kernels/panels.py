"""A density as polynomial panels: fitting them, integrating them, and inverting the integral.

A panel's row of `terms` holds the polynomial, in s from -1 to 1, whose value times (s + 1) / 2 is
the share of the panel's mass to the left of s. A cap, which is a power law next to a pole or out
to infinity, holds NaN and then its power, origin and rim: the share of its mass that lies further
from the rim than x is ((x - origin) / (rim - origin))^power.
"""

import math

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.intrinsics import BLOCK, scratch

ORDER = 20
_ANGLES = np.pi * np.arange(ORDER)[::-1] / (ORDER - 1)
# Chebyshev extrema on [0, 1]. They include the ends, so that no jump can hide between panels.
NODES = (1 + np.cos(_ANGLES)) / 2
_HALVED_ENDS = np.array([0.5, *[1.0] * (ORDER - 2), 0.5])
TO_CHEBYSHEV = (
    np.cos(np.outer(np.arange(ORDER), _ANGLES)) * np.outer(_HALVED_ENDS, _HALVED_ENDS)
) * (2 / (ORDER - 1))
# Clenshaw and Curtis's (1960) weights.
_WEIGHTS = np.sum([TO_CHEBYSHEV[k] / (1 - k * k) for k in range(0, ORDER, 2)], axis=0)
# In a panel of fewer doubles the nodes would collide, and a straight line is fitted.
FEWEST_DOUBLES = 1024
_EPSILON = 2.0**-52
_PLAIN_STEPS, _MOST_STEPS = 6, 64
# The error after a step is about its square.
_LAST_STEP = 3e-8


@inline
def _onto_nodes(places: Doubles, heights: Doubles, out: Doubles) -> None:
    """Interpolate from where the nodes fell, after rounding to doubles, to where they belong."""
    weights = scratch(np.float64)
    for j in range(ORDER):
        product = 1.0
        for k in range(ORDER):
            product *= 1.0 if k == j else places[j] - places[k]
        weights[j] = 1 / product
    for node in range(ORDER):
        above = below = 0.0
        for j in range(ORDER):
            gap = NODES[node] - places[j]
            term = weights[j] / (gap if gap != 0 else 1e-100)
            above += term * heights[j]
            below += term
        out[node] = above / below


@kernel("void(f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1])")
def fit_panels(
    low: Doubles, high: Doubles, x: Doubles, heights: Doubles, means: Doubles, errors: Doubles
) -> None:
    """Replace `heights`, which are at `x`, by those at `NODES`; give their mean and misfit."""
    places, found = scratch(np.float64), scratch(np.float64)
    for panel in range(len(low)):
        width, row = high[panel] - low[panel], heights[panel]
        grain = max(_EPSILON * max(-low[panel], high[panel]), 5e-324) / width
        for node in range(ORDER):
            places[node], found[node] = (x[panel, node] - low[panel]) / width, row[node]
        error = 0.0
        if grain * FEWEST_DOUBLES > 1:
            first, rise = found[0], found[ORDER - 1] - found[0]
            for node in range(ORDER):
                row[node] = first + rise * NODES[node]
                along = (places[node] - places[0]) / max(places[ORDER - 1] - places[0], _EPSILON)
                error = max(error, abs(first + rise * along - found[node]))
        else:
            if grain > 2e-14:
                _onto_nodes(places, found, row)
            for degree in range(ORDER - 3, ORDER):
                coefficient = 0.0
                for node in range(ORDER):
                    coefficient += TO_CHEBYSHEV[degree, node] * row[node]
                error += abs(coefficient)
        mean = 0.0
        for node in range(ORDER):
            mean += _WEIGHTS[node] * row[node]
        means[panel], errors[panel] = max(mean, 0.0), error


@inline
def _share_and_slope(terms: Doubles, along: float) -> tuple[float, float]:
    """The share of a panel's mass within `along` of its width, and the derivative of that."""
    s = 2 * along - 1
    square = s * s
    even = odd = even_slope = odd_slope = 0.0
    for power in range(ORDER - 2, -1, -2):
        even_slope, odd_slope = even_slope * square + even, odd_slope * square + odd
        even, odd = even * square + terms[power], odd * square + terms[power + 1]
    mean = even + s * odd
    return along * mean, mean + 2 * along * (odd + 2 * s * (even_slope + s * odd_slope))


@inline
def _last_at_most(ascending: Doubles, value: float, guess: int, strictly: bool) -> int:
    """The panel whose ends in `ascending` hold the value. Neighbouring values often share one."""
    if ascending[guess] < value < ascending[guess + 1]:
        return guess
    low, high = 0, len(ascending) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if ascending[middle] < value or (ascending[middle] == value and not strictly):
            low = middle
        else:
            high = middle
    return low


_RAMP = "void(f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1])"


@kernel(_RAMP)
def mass_below(edges: Doubles, sums: Doubles, terms: Doubles, x: Doubles, out: Doubles) -> None:
    panel = 0
    for lane in range(len(x)):
        at = x[lane]
        if not edges[0] < at < edges[-1]:
            out[lane] = sums[0] if at <= edges[0] else sums[-1] if at >= edges[-1] else math.nan
            continue
        panel = _last_at_most(edges, at, panel, False)
        row, low, high = terms[panel], edges[panel], edges[panel + 1]
        if math.isnan(row[0]):
            share = (abs(at - row[2]) / abs(row[3] - row[2])) ** row[1]
            share = share if row[3] == high else 1 - share
        else:
            share = _share_and_slope(row, (at - low) / (high - low))[0]
        mass = sums[panel + 1] - sums[panel]
        out[lane] = sums[panel] + mass * min(max(share, 0.0), 1.0) if mass > 0 else sums[panel]


@inline
def _solve(terms: Doubles, share: float) -> float:
    """Newton's method, kept inside a bracket."""
    low, high, along = 0.0, 1.0, share
    for _ in range(_MOST_STEPS):
        found, slope = _share_and_slope(terms, along)
        low, high = (along, high) if found < share else (low, along)
        step = (share - found) / slope
        if abs(share - found) <= _LAST_STEP * share and abs(step) <= _LAST_STEP * along:
            return min(max(along + step, low), high)
        along = along + step if low < along + step < high else (low + high) / 2
    return along


@inline
def _solve_many(terms: Doubles, shares: Doubles, alongs: Doubles) -> None:
    """A fixed number of plain Newton steps, which vectorise, and `_solve` where they fall short."""
    steps = scratch(np.float64)
    # The first guess is right at the ends and in the middle, where the share is terms[0] / 2.
    odds = (2 - terms[0]) / terms[0]
    for lane in range(len(shares)):
        alongs[lane] = shares[lane] * odds / (shares[lane] * odds + (1 - shares[lane]))
    for _ in range(_PLAIN_STEPS):
        for lane in range(len(shares)):
            found, slope = _share_and_slope(terms, alongs[lane])
            steps[lane] = (shares[lane] - found) / slope
            alongs[lane] += steps[lane]
    for lane in range(len(shares)):
        if not (abs(steps[lane]) <= _LAST_STEP * alongs[lane] and 0 < alongs[lane] <= 1):
            alongs[lane] = _solve(terms, shares[lane]) if 0 < shares[lane] < 1 else shares[lane]


@kernel(_RAMP)
def point_above(edges: Doubles, sums: Doubles, terms: Doubles, mass: Doubles, out: Doubles) -> None:
    """The least x with each mass below it. Neighbours in one panel are solved together."""
    shares, alongs = scratch(np.float64), scratch(np.float64)
    panel = start = 0
    while start < len(mass):
        panel = _last_at_most(sums, mass[start], panel, True)
        row, low, high = terms[panel], edges[panel], edges[panel + 1]
        before, after = sums[panel], sums[panel + 1]
        count, most = 1, min(BLOCK, len(mass) - start)
        while count < most and before < mass[start + count] < after:
            count += 1
        for lane in range(count):
            shares[lane] = (mass[start + lane] - before) / (after - before)
        if not math.isnan(row[0]):
            _solve_many(row, shares[:count], alongs)
        for lane in range(count):
            share = shares[lane]
            if not 0 < share < 1:
                found = math.nan if math.isnan(mass[start + lane]) else high if share >= 1 else low
            elif math.isnan(row[0]):
                share = share if row[3] == high else 1 - share
                found = row[2] + (row[3] - row[2]) * share ** (1 / row[1])
            else:
                found = min(low + (high - low) * alongs[lane], high)
            out[start + lane] = found
        start += count
