"""The gamma kernel (Marsaglia and Tsang 2000), and the beta and t distributions that are built on
it.

A shape a < 1 is drawn as G(a + 1) U^(1/a). The second factor stays a logarithm until the last
step, because it underflows long before a ratio of two such gammas does.
"""

import math
from typing import Any

import numpy as np

from app.engine.core.arrays import Bytes, Doubles, Words
from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log, log1p, unit
from app.engine.kernels.intrinsics import parameter, scratch, scratch_for_pairs, word
from app.engine.kernels.location import affine, relocate
from app.engine.kernels.random_words import (
    EVALUATIONS,
    SQUEEZES,
    TRIALS,
    WORDS,
    count,
    fill,
    next_uniform,
    running,
)
from app.engine.kernels.ziggurat import (
    NORMAL_EDGES,
    fill_edges,
    first_normal,
    next_normal,
    standard_normals,
)

_SHAPE, _D, _C = range(3)
_ROWS = 3


def shape_rows(shape: Any) -> tuple[Any, Any, Any]:
    """The three rows that describe one gamma: its shape, and the paper's d and c."""
    d = shape + (shape < 1) - 1 / 3
    return shape, d, 1 / (3 * (np.sqrt(d) if isinstance(d, np.ndarray) else math.sqrt(d)))


@inline
def _candidate(d: float, t: float) -> float:
    """d (1 + t)^3, without rounding away the small t of a huge shape."""
    root = 1.0 + t
    return d + d * (t * (3.0 + t * (3.0 + t))) if t > -0.125 else d * (root * root * root)


@inline
def _squeezed(d: float, t: float, u: float) -> bool:
    """A sure acceptance, from log ratio >= -(3d/4) t^4 / min(1, 1 + t) and e^x >= 1 + x.

    It is false for t <= -1, and sharper than the paper's squeeze at every shape.
    """
    t2 = t * t
    return (1.0 - u) * (1.0 + t if t < 0.0 else 1.0) > (0.75 * d * t2) * t2


@inline
def log_acceptance(d: float, t: float) -> float:
    """3d (log(1 + t) - t + t^2/2 - t^3/3): the paper's test, free of its cancellation."""
    if abs(t) > 2.0**-6:
        return 3.0 * d * (log1p(t) - t * (1.0 - t * (0.5 - t * (1 / 3))))
    series = 0.0
    for power in range(13, 3, -1):
        series = 1.0 / power - t * series
    return -3.0 * series * (d * t * t) * (t * t)


@subroutine
def _one_gamma(rng: Words, rows: Doubles, column: int) -> float:
    d, c = rows[_D, word(column)], rows[_C, word(column)]
    while running(rng):
        count(rng, TRIALS, 1)
        t = c * next_normal(rng, 0)
        u = next_uniform(rng)
        if _squeezed(d, t, u):
            count(rng, SQUEEZES, 1)
            return _candidate(d, t)
        if t > -1.0:
            count(rng, EVALUATIONS, 1)
            if log(u) < log_acceptance(d, t):
                return _candidate(d, t)
    return 1.0


@inline
def _gamma_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Doubles, unsettled: Bytes
) -> int:
    normal_words, test_words = scratch(np.uint64)[: len(out)], scratch(np.uint64)[: len(out)]
    fill(rng, first, part, 0, normal_words)
    fill(rng, first, part, 1, test_words)
    edges = scratch_for_pairs(np.float64)
    fill_edges(NORMAL_EDGES, normal_words, edges)
    ds, cs = parameter(rows, _D, first), parameter(rows, _C, first)
    for lane in range(len(out)):
        z, inside = first_normal(normal_words[lane], edges, 2 * lane)
        t = cs[lane] * z
        out[lane] = _candidate(ds[lane], t)
        unsettled[lane] = not (inside & _squeezed(ds[lane], t, unit(test_words[lane])))
    return 2


_unboosted_gammas = by_rejection(_one_gamma, _gamma_pass)


@subroutine
def _gammas(rng: Words, first: int, part: int, rows: Doubles, out: Doubles, logs: Doubles) -> bool:
    """Fill `out` and `logs` so that the gamma is out * exp(logs / shape). It takes two parts.

    The answer is whether any of `logs` is not 0.
    """
    _unboosted_gammas(rng, first, part, rows, out)
    shapes = parameter(rows, _SHAPE, first)
    small = 0
    for lane in range(len(out)):
        small += shapes[lane] < 1.0
        logs[lane] = 0.0
    if small:
        words = scratch(np.uint64)[: len(out)]
        fill(rng, first, part + 1, 0, words)
        rng[WORDS] -= word(len(out) - small)
        for lane in range(len(out)):
            logs[lane] = log(unit(words[lane])) * (shapes[lane] < 1.0)
    return small > 0


@inline
def _scaled_gammas(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    logs = scratch(np.float64)
    if not _gammas(rng, first, 0, rows[2:], out, logs):
        relocate(rows, first, out)
        return
    locations, scales = parameter(rows, 0, first), parameter(rows, 1, first)
    shapes = parameter(rows, 2 + _SHAPE, first)
    for lane in range(len(out)):
        # In halves, so that a large scale can lift a value that would have underflowed.
        half = exp(0.5 * logs[lane] / shapes[lane])
        out[lane] = affine(locations[lane], scales[lane] * half, out[lane] * half)


@inline
def _share(x: float, y: float) -> float:
    """x / (x + y), rounded well near both 0 and 1."""
    lesser = (x if x < y else y) / (0.5 * x + 0.5 * y) * 0.5
    return lesser if x < y else 1.0 - lesser


@inline
def _betas(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    others = scratch(np.float64)[: len(out)]
    logs, other_logs = scratch(np.float64), scratch(np.float64)
    boosted = _gammas(rng, first, 0, rows[2:], out, logs)
    boosted |= _gammas(rng, first, 2, rows[2 + _ROWS :], others, other_logs)
    if boosted:
        a, b = parameter(rows, 2 + _SHAPE, first), parameter(rows, 2 + _ROWS + _SHAPE, first)
        for lane in range(len(out)):
            # Over the lesser shape, so that two vanishing shapes don't give inf - inf.
            least = a[lane] if a[lane] < b[lane] else b[lane]
            gap = (logs[lane] * (least / a[lane]) - other_logs[lane] * (least / b[lane])) / least
            shrink = exp(-abs(gap))
            out[lane] *= shrink if gap < 0.0 else 1.0
            others[lane] *= 1.0 if gap < 0.0 else shrink
    for lane in range(len(out)):
        out[lane] = _share(out[lane], others[lane])
    relocate(rows, first, out)


@inline
def _student_ts(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    gammas, logs = scratch(np.float64)[: len(out)], scratch(np.float64)
    standard_normals(rng, first, 0, rows, out)
    boosted = _gammas(rng, first, 1, rows[2:], gammas, logs)
    shapes = parameter(rows, 2 + _SHAPE, first)
    for lane in range(len(out)):
        out[lane] *= math.sqrt(shapes[lane]) / math.sqrt(gammas[lane])
    if not boosted:
        relocate(rows, first, out)
        return
    locations, scales = parameter(rows, 0, first), parameter(rows, 1, first)
    for lane in range(len(out)):
        half = exp(-0.25 * logs[lane] / shapes[lane])
        out[lane] = affine(locations[lane], scales[lane] * half, out[lane] * half)


# Rows: location, scale, then `shape_rows` of each gamma. For t the shape is half of df.
GAMMA = Kernel(_scaled_gammas, np.float64)
BETA = Kernel(_betas, np.float64)
STUDENT_T = Kernel(_student_ts, np.float64)
