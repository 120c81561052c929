"""Reading a formula for the places where something may happen.

A narrow mode, a spike, a pole or a jump can't be seen from afar in a formula's values, but it can
in its parts: it lies where the argument of a power, a function or a comparison comes nearest to 0,
or where an exponent peaks.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles, Flags, Integers
from app.engine.formulas import Formula
from app.engine.formulas.operations import OPERATIONS
from app.engine.formulas.precise import PreciseFormula
from app.engine.formulas.program import Step
from app.engine.numerics.doubles import finite_range
from app.engine.numerics.peaks import peaks, summits

# From a step and the values of its arguments, arrays that are derived from them.
Scores: TypeAlias = Callable[[Step, list[Any]], Iterator[Any]]

_LINEAR = frozenset({"+", "-", "*", "negate", "where", "and", "or", "not"})
_CONTESTS = frozenset({"<", "<=", "==", "min", "max"})
# A part that turns more often than this is a wave, which `waves` follows at less cost a turn.
_MOST_TURNS = 32
_MOST_HINTS = 512
_NOISY = 1e-3
# Enough to reach the last bit: a search stops when it does.
_MOST_ROUNDS = 40
_EXPONENTS = np.concatenate(
    [np.arange(-1000, -64, 8), np.arange(-64, 64, 0.25), np.arange(64, 1024, 8)]
)


def around(anchors: Sequence[float], support: tuple[float, float]) -> Doubles:
    """Points of the support on every scale about 0, its ends and each anchor, ascending."""
    low, high = finite_range(support)
    distances = np.exp2(_EXPONENTS)
    ends = [end for end in support if abs(end) < np.inf]
    parts = [np.array([low, high, 0.0, *anchors]), distances, -distances]
    for anchor in {*ends, *anchors} - {0.0}:
        near = distances if anchor in ends else abs(anchor) * np.exp2(np.arange(-52.0, 1))
        parts += [anchor + near, anchor - near]
    if len(ends) == 2:
        share = np.linspace(0, 1, 513)
        parts.append(low * (1 - share) + high * share)
    x: Doubles = np.unique(np.concatenate(parts)) + 0.0
    return x[(x >= low) & (x <= high)]


def scores_of(step: Step, arguments: list[Any]) -> Iterator[Any]:
    """For one step, what peaks at the places of interest."""
    if step.operation in _CONTESTS:
        yield -np.abs(arguments[0] - arguments[1])
    elif step.operation not in _LINEAR:
        for argument in arguments[step.operation == "/" :]:
            yield -np.abs(argument)
        if step.operation in ("exp", "pow"):
            yield arguments[-1]


def watch(
    formula: Formula, scores: Scores, x: Doubles, look: Callable[[int, Doubles], None]
) -> None:
    """Hand `look` each score at x, with a number that names it."""
    count = 0

    def evaluate(step: Step, arguments: list[Any]) -> Any:
        nonlocal count
        if not arguments:
            return x if step.operation == "variable" else np.array(step.number)
        for score in scores(step, arguments):
            if np.ndim(score) and not any(score is each and each is x for each in arguments):
                look(count, score)
                count += 1
        return OPERATIONS[step.operation].apply(*arguments)

    formula.program.run(evaluate)


@np.errstate(all="ignore")
def hints_in(formula: Formula, support: tuple[float, float]) -> tuple[float, ...]:
    """The places inside the support, with those that are known exactly first."""
    constants = np.concatenate([formula.constant_values, -formula.constant_values])
    inside = constants[(constants > support[0]) & (constants < support[1])]
    grid = np.union1d(around((), support), inside)
    exact: list[float] = []
    rough: list[tuple[int, float, float]] = []

    def note_peaks(number: int, score: Doubles) -> None:
        known = np.isfinite(score)
        x, score = grid[known], score[known]
        first, last = peaks(score)
        if len(first) > _MOST_TURNS:
            return
        for start, stop in zip(first, last, strict=True):
            if x[start] <= 0 <= x[stop]:
                continue
            if score[start] == 0:
                exact.extend({float(x[start]), float(x[stop])})
            else:
                rough.append((number, x[start - 1], x[stop + 1]))

    watch(formula, scores_of, grid, note_peaks)
    if rough:
        numbers, low, high = map(np.array, zip(*rough[:_MOST_HINTS], strict=True))
        found = pinned(formula, scores_of, numbers, low, high, zoom=64)
        exact += found[~_is_noise(formula, found)].tolist()
    return tuple(dict.fromkeys(exact))[:_MOST_HINTS]


def _is_noise(formula: Formula, x: Doubles) -> Flags:
    """Rounding makes peaks of its own, all over a range where a formula's parts cancel."""
    if not isinstance(formula, PreciseFormula):
        return np.zeros(len(x), bool)
    values, errors = formula.in_doubles(np.outer(x, [0.99, 1, 1.01]))
    return np.asarray((errors > _NOISY * np.abs(values)).all(axis=1))


def pinned(
    formula: Formula, scores: Scores, numbers: Integers, low: Doubles, high: Doubles, zoom: int
) -> Doubles:
    """Where the score of each number peaks in its range."""

    def own_scores(x: Doubles) -> Doubles:
        found = np.empty(x.shape)

        def keep(number: int, score: Doubles) -> None:
            found[numbers == number] = score[numbers == number]

        watch(formula, scores, x, keep)
        return found

    return summits(own_scores, low, high, _MOST_ROUNDS, zoom)
