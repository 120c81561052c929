"""The normal and exponential ziggurats (Marsaglia and Tsang 2000), with 1,024 layers.

A word's low 10 bits choose the layer, the next the sign, and its top 52 the point: no bit is used
twice (Doornik 2005).
"""

from collections.abc import Callable
from decimal import Decimal, localcontext

import numpy as np

from app.engine.core.arrays import Bytes, Doubles, Words
from app.engine.kernels.compiler import inline, subroutine
from app.engine.kernels.driver import Kernel, by_rejection
from app.engine.kernels.elementary import exp, log, unit
from app.engine.kernels.intrinsics import (
    bits_of_double,
    copy_pair,
    double_from_bits,
    scratch,
    scratch_for_pairs,
    word,
)
from app.engine.kernels.location import relocate
from app.engine.kernels.random_words import (
    EVALUATIONS,
    SQUEEZES,
    TRIALS,
    count,
    fill,
    next_uniform,
    next_word,
    running,
)

LAYERS = 1024
_SIGN_BIT = 10


def _layers(
    tail_start: str,
    area: str,
    density: Callable[[Decimal], Decimal],
    inverse: Callable[[Decimal], Decimal],
) -> tuple[Doubles, Doubles]:
    """Layer i is `edges[i]` wide and lies between `heights[i]` and `heights[i + 1]`.

    The base layer's width counts the tail's area. Decimal arithmetic makes the tables the same
    on every machine.
    """
    with localcontext(prec=26):
        heights = [Decimal(0), density(Decimal(tail_start))]
        edges = [Decimal(area) / heights[1], Decimal(tail_start)]
        for _ in range(LAYERS - 2):
            heights.append(heights[-1] + Decimal(area) / edges[-1])
            edges.append(inverse(heights[-1]))
    return np.array([*edges, 0], dtype=np.float64), np.array([*heights, 1], dtype=np.float64)


# Each tail's start is the root that makes the top layer end at the mode.
NORMAL_EDGES, NORMAL_HEIGHTS = _layers(
    "4.03884984610950452271442340534",
    "0.00122632464635308807288537092774",
    lambda x: (-x * x / 2).exp(),
    lambda y: (-2 * y.ln()).sqrt(),
)
EXPONENTIAL_EDGES, EXPONENTIAL_HEIGHTS = _layers(
    "9.25616454426554368669752752862",
    "0.000979678990662020916836327161064",
    lambda x: (-x).exp(),
    lambda y: -y.ln(),
)


@inline
def _layer(bits: int) -> int:
    return bits & word(LAYERS - 1)


@inline
def fill_edges(edges: Doubles, words: Words, pairs: Doubles) -> None:
    """Each word's two edges, side by side. Left to itself the compiler makes two slow gathers."""
    for lane in range(len(words)):
        copy_pair(edges, _layer(words[lane]), pairs, 2 * lane)


@inline
def _point(bits: int, edges: Doubles, at: int) -> tuple[float, bool]:
    """A point of the layer that is `edges[at]` wide, and whether it lies under the layer above."""
    x = unit(bits) * edges[word(at)]
    return x, x < edges[word(at) + word(1)]


@inline
def _with_sign(x: float, bits: int) -> float:
    return float(double_from_bits(bits_of_double(x) ^ ((bits >> word(_SIGN_BIT)) << word(63))))


@inline
def first_normal(bits: int, edges: Doubles, at: int) -> tuple[float, bool]:
    """A normal's first trial, and whether that settles it."""
    x, inside = _point(bits, edges, at)
    return _with_sign(x, bits), inside


@inline
def _height_in_wedge(rng: Words, heights: Doubles, layer: int) -> float:
    bottom: float = heights[layer]
    top: float = heights[layer + word(1)]
    return bottom + next_uniform(rng) * (top - bottom)


@inline
def _normal_tail(rng: Words) -> float:
    """Marsaglia 1964."""
    start: float = NORMAL_EDGES[1]
    while running(rng):
        excess = -log(next_uniform(rng)) / start
        if -2.0 * log(next_uniform(rng)) > excess * excess:
            return start + excess
    return 0.0


@inline
def next_normal(rng: Words, counted: int) -> float:
    """A standard normal. `counted` is 0 where it is only an input to another method's trial."""
    while running(rng):
        count(rng, TRIALS, counted)
        bits = next_word(rng)
        layer = _layer(bits)
        x, inside = first_normal(bits, NORMAL_EDGES, layer)
        if inside:
            count(rng, SQUEEZES, counted)
            return x
        if layer == word(0):
            return _with_sign(_normal_tail(rng), bits)
        count(rng, EVALUATIONS, counted)
        if _height_in_wedge(rng, NORMAL_HEIGHTS, layer) < exp(-0.5 * x * x):
            return x
    return 0.0


@subroutine
def _one_normal(rng: Words, rows: Doubles, column: int) -> float:
    return next_normal(rng, 1)


@inline
def _first_trials(
    rng: Words,
    first: int,
    part: int,
    edges: Doubles,
    out: Doubles,
    unsettled: Bytes,
    signs: bool,
) -> int:
    words, pairs = scratch(np.uint64)[: len(out)], scratch_for_pairs(np.float64)
    fill(rng, first, part, 0, words)
    fill_edges(edges, words, pairs)
    for lane in range(len(out)):
        x, inside = _point(words[lane], pairs, 2 * lane)
        out[lane] = _with_sign(x, words[lane]) if signs else x
        unsettled[lane] = not inside
    return 1


@inline
def _normal_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Doubles, unsettled: Bytes
) -> int:
    return _first_trials(rng, first, part, NORMAL_EDGES, out, unsettled, True)


standard_normals = by_rejection(_one_normal, _normal_pass)


@subroutine
def _one_exponential(rng: Words, rows: Doubles, column: int) -> float:
    while running(rng):
        count(rng, TRIALS, 1)
        bits = next_word(rng)
        layer = _layer(bits)
        x, inside = _point(bits, EXPONENTIAL_EDGES, layer)
        if inside:
            count(rng, SQUEEZES, 1)
            return x
        if layer == word(0):
            return float(EXPONENTIAL_EDGES[1]) - log(next_uniform(rng))
        count(rng, EVALUATIONS, 1)
        if _height_in_wedge(rng, EXPONENTIAL_HEIGHTS, layer) < exp(-x):
            return x
    return 0.0


@inline
def _exponential_pass(
    rng: Words, first: int, part: int, rows: Doubles, out: Doubles, unsettled: Bytes
) -> int:
    return _first_trials(rng, first, part, EXPONENTIAL_EDGES, out, unsettled, False)


standard_exponentials = by_rejection(_one_exponential, _exponential_pass)


@inline
def _normals(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    standard_normals(rng, first, 0, rows, out)
    relocate(rows, first, out)


@inline
def _exponentials(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    standard_exponentials(rng, first, 0, rows, out)
    relocate(rows, first, out)


@inline
def _lognormals(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    standard_normals(rng, first, 0, rows, out)
    relocate(rows[2:], first, out)
    for lane in range(len(out)):
        out[lane] = exp(out[lane])
    relocate(rows, first, out)


# Rows: location, scale.
NORMAL = Kernel(_normals, np.float64)
EXPONENTIAL = Kernel(_exponentials, np.float64)
# Rows: location, scale, then the mean and standard deviation of the logarithm.
LOGNORMAL = Kernel(_lognormals, np.float64)
