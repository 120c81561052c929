"""Goodness of fit against a reference that shares no code with the samplers.

Each check fails a correct sampler with probability at most FALSE_ALARM. The suite makes under
10,000 of them, so it would raise a false alarm for under 1% of choices of seeds; and the seeds are
fixed.
"""

import zlib

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-6
# As many standard errors as a normal statistic passes with that probability.
STANDARD_ERRORS = 4.9
_CELLS = 64
_LEAST_EXPECTED = 5


def seed_for(name):
    """A seed that follows from a test's name, so that nobody chooses it."""
    return zlib.crc32(name.encode())


def probability_transform(values, cdf):
    """Uniforms, if `values` are the distribution's variates after rounding to their type.

    Each is placed at random within the mass that its value stands for, so ties, discrete
    distributions and values that underflow are all judged fairly.
    """
    points, places = np.unique(values, return_inverse=True)
    jitter = np.random.default_rng(0).random(len(values))
    with np.errstate(all="ignore"):
        if points.dtype.kind == "i":
            below, above = cdf(points - 1), cdf(points)
        elif len(points) == len(values):
            below = above = cdf(points)
        else:
            below, above = cdf(np.nextafter(points, -np.inf)), cdf(points)
            if above[0] == 0:
                # The support's lower end holds all that is too close to it for a double.
                above[0] = cdf(np.nextafter(points[:1], np.inf))[0]
                below[1:] = np.maximum(below[1:], above[0])
            above[points == np.finfo(float).max] = 1
    return below[places] + jitter * (above - below)[places]


def p_values(uniforms):
    """Tests of the body, the fine structure, both tails and serial independence."""
    n = len(uniforms)
    cells = np.minimum((uniforms * _CELLS).astype(int), _CELLS - 1)
    side = 8 if n >= 4000 else 3
    pairs = np.minimum((uniforms[: n // 2 * 2] * side).astype(int), side - 1).reshape(-1, 2)
    found = {
        "kolmogorov_smirnov": stats.kstwobign.sf(
            np.sqrt(n) * stats.ks_1samp(uniforms, lambda u: u, method="asymp").statistic
        ),
        "cells": stats.chisquare(np.bincount(cells, minlength=_CELLS)).pvalue,
        "pairs": stats.chisquare(np.bincount(pairs @ [side, 1], minlength=side**2)).pvalue,
    }
    for tail in (1e-2, 1e-3, 1e-4):
        if n * tail >= _LEAST_EXPECTED:
            found[f"below {tail}"] = count_p_value(np.sum(uniforms < tail), n, tail)
            found[f"above {tail}"] = count_p_value(np.sum(uniforms > 1 - tail), n, tail)
    return found


def count_p_value(count, n, chance):
    return min(1, 2 * stats.binom.cdf(count, n, chance), 2 * stats.binom.sf(count - 1, n, chance))


def assert_fits(values, cdf):
    uniforms = probability_transform(np.asarray(values), cdf)
    assert np.isfinite(uniforms).all(), "The reference cdf is not finite at some value."
    found = p_values(uniforms)
    failed = {name: p for name, p in found.items() if not p > FALSE_ALARM / len(found)}
    assert not failed, f"The sample does not fit: {failed}"


def assert_mean(values, expected):
    values = np.asarray(values, dtype=float)
    error = values.std() / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= STANDARD_ERRORS * error, (values.mean(), expected)


def assert_count(count, n, chance):
    assert count_p_value(count, n, chance) > FALSE_ALARM, f"{count} where {n * chance} is expected"
