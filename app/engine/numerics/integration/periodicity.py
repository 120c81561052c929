"""Following the periodic parts of a formula, turn by turn.

What recurs, as `mod(t, 7) < 0.1` does, may fall between the nodes of a panel every time. On a grid
that is fine beside the period, the scores that give hints show each recurrence.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.formulas import Formula
from app.engine.formulas.program import Step
from app.engine.numerics.integration.points_of_interest import around, pinned, scores_of, watch
from app.engine.numerics.peaks import peaks

# (low, high): the logarithm of the most mass that each range may hold.
LogMass: TypeAlias = Callable[[Doubles, Doubles], Doubles]

MOST_TURNS = 5000
_SMOOTH = frozenset({"sin", "cos", "tan", "besselj", "bessely"})
_STEPPED = frozenset({"mod", "floor", "ceil", "round"})
_CELLS_A_TURN, _MOST_PARTS, _MOST_ROUNDS = 8, 16, 24
_MARKS_A_TURN = 4
# A formula with more steps than this is followed for fewer turns.
_USUAL_STEPS = 32
_LOG_NO_MASS = math.log(1e-18)


@dataclass(frozen=True)
class Waves:
    # Where something may happen, ascending, and a distance that is small beside the period there.
    marks: Doubles
    margins: Doubles
    # The logarithm of the most mass in the turns that were not followed.
    log_left: float


def _phases(step: Step, arguments: list[Any]) -> Iterator[Any]:
    """In turns, and whole where the step jumps."""
    if step.operation in _SMOOTH:
        yield arguments[-1] / (2 * math.pi)
    elif step.operation == "mod":
        yield arguments[0] / arguments[1]
    elif step.operation in _STEPPED:
        yield arguments[0] + (0.5 if step.operation == "round" else 0.0)


def _scores(step: Step, arguments: list[Any]) -> Iterator[Any]:
    yield from scores_of(step, arguments)
    if step.operation in _STEPPED:
        yield from (-np.abs(phase - np.rint(phase)) for phase in _phases(step, arguments))


def turns_in(formula: Formula, low: Doubles, high: Doubles) -> Doubles:
    """Of the fastest part, in each range."""
    most = np.zeros(len(low))

    def note(_: int, phase: Doubles) -> None:
        np.fmax(most, np.abs(phase[1] - phase[0]), out=most)

    watch(formula, _phases, np.stack([low, high]), note)
    return np.where(high - low > 64 * np.spacing(np.abs(low)), np.minimum(most, 1e300), 0.0)


@np.errstate(all="ignore")
def waves_in(
    formula: Formula,
    support: tuple[float, float],
    points: Sequence[float],
    log_mass: LogMass,
    log_total: float,
    most_turns: int = MOST_TURNS,
) -> Waves | None:
    """Those of the heaviest turns. `log_total` is of the mass that is known so far."""
    steps = formula.program.steps
    if not any(step.operation in _SMOOTH | _STEPPED for step in steps):
        return None
    most_turns = most_turns * _USUAL_STEPS // max(len(steps), _USUAL_STEPS)
    low, high, log_left = _cells(formula, around(points, support), log_mass, log_total, most_turns)
    numbers, low, high = _brackets(formula, low, high)
    most = _MARKS_A_TURN * most_turns
    if len(numbers) > most:
        logs = log_mass(low, high)
        order = np.argsort(-logs, kind="stable")
        log_left = float(np.logaddexp.reduce(logs[order[most:]], initial=log_left))
        numbers, low, high = numbers[order[:most]], low[order[:most]], high[order[:most]]
    if not len(numbers):
        return None
    marks, first = np.unique(pinned(formula, _scores, numbers, low, high, 8), return_index=True)
    margins = np.maximum(1e-9 * (high - low)[first], 16 * np.spacing(np.abs(marks)))
    return Waves(marks, margins, log_left)


def _cells(
    formula: Formula, edges: Doubles, log_mass: LogMass, log_total: float, room: float
) -> tuple[Doubles, Doubles, float]:
    """Ranges that are small parts of a turn, and the logarithm of the mass that they leave out."""
    low, high = edges[:-1], edges[1:]
    lows, highs = [], []
    most_cells = len(low) + 4 * _CELLS_A_TURN * room
    for done in range(_MOST_ROUNDS + 1):
        turns = turns_in(formula, low, high)
        fine = turns <= 1 / _CELLS_A_TURN
        lows.append(low[fine])
        highs.append(high[fine])
        room -= turns[fine].sum()
        low, high, turns = low[~fine], high[~fine], turns[~fine]
        logs = np.nan_to_num(log_mass(low, high), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        # An empty stretch of a turn or two is kept, to show the peaks that are beside it.
        held = np.flatnonzero((logs > log_total + _LOG_NO_MASS) | (turns <= 2))
        # A bound may be loose, so none counts for more than all the known mass.
        worth = np.minimum(logs, log_total if log_total > -np.inf else 0.0) - np.log(turns)
        order = held[np.argsort(-worth[held], kind="stable")]
        low, high, turns, logs = low[order], high[order], turns[order], logs[order]
        if not len(low) or room < 1 or done == _MOST_ROUNDS or sum(map(len, lows)) > most_cells:
            break
        # The first that does not fit is split too, since some of its parts will.
        count = int(np.searchsorted(np.cumsum(turns), room)) + 1
        parts = np.minimum(turns[:count] * _CELLS_A_TURN + 1, _MOST_PARTS).astype(np.int64)
        starts, stops = _split(low[:count], high[:count], parts)
        low, high = np.append(starts, low[count:]), np.append(stops, high[count:])
    log_left = float(np.logaddexp.reduce(logs, initial=-np.inf))
    return np.concatenate(lows), np.concatenate(highs), log_left


def _split(low: Doubles, high: Doubles, parts: Integers) -> tuple[Doubles, Doubles]:
    shares = np.arange(_MOST_PARTS + 1) / parts[:, None]
    cuts = np.where(shares < 1, low[:, None] + (high - low)[:, None] * shares, high[:, None])
    used = shares[:, :-1] < 1
    return cuts[:, :-1][used], cuts[:, 1:][used]


def _brackets(formula: Formula, low: Doubles, high: Doubles) -> tuple[Integers, Doubles, Doubles]:
    """The number of a score and a range, for each peak in or next to these cells."""
    x = np.union1d(low, high)
    followed = np.isin(x[:-1], low)
    found = [(np.empty(0, np.int64), x[:0], x[:0])]

    def note(number: int, score: Doubles) -> None:
        first, last = peaks(np.nan_to_num(score, nan=-np.inf))
        before, after = followed[first - 1], followed[last]
        starts, stops = x[first - before][before | after], x[last + after][before | after]
        found.append((np.full(len(starts), number), starts, stops))

    watch(formula, _scores, x, note)
    numbers, starts, stops = map(np.concatenate, zip(*found, strict=True))
    return numbers, starts, stops
