"""Local maxima: among points on a grid, and then between them."""

from collections.abc import Callable

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.numerics.doubles import rank, ranked


def peaks(scores: Doubles) -> tuple[Integers, Integers]:
    """The first and last index of each run of equal scores that tops those on both sides."""
    starts = np.flatnonzero(np.append(True, scores[1:] != scores[:-1])[: len(scores)])
    levels = scores[starts]
    tops = 1 + np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:]))
    return starts[tops], starts[tops + 1] - 1


def summits(
    score: Callable[[Doubles], Doubles], low: Doubles, high: Doubles, rounds: int, zoom: int = 64
) -> Doubles:
    """Close in on the highest point of each range, by zoom / 2 a round. `score` gets a row each."""
    rows, steps = np.arange(len(low)), np.arange(zoom + 1)
    best = low
    for _ in range(rounds):
        first, last = rank(low)[:, None], rank(high)[:, None]
        stride = np.maximum(last // zoom - first // zoom + 1, 1)
        stride = np.where(last - zoom <= first, 1, stride)
        x = ranked(np.minimum(first + stride * steps, last))
        scores = np.nan_to_num(score(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        left, right = scores.argmax(axis=1), zoom - scores[:, ::-1].argmax(axis=1)
        at = (left + right) // 2
        at = np.where(scores[rows, at] == scores[rows, left], at, left)
        best = x[rows, at]
        low, high = x[rows, np.maximum(at - 1, 0)], x[rows, np.minimum(at + 1, zoom)]
        if (stride == 1).all():
            break
    return best
