"""Guesses at the support that a refused function was meant for. Only those that work are shown."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from app.engine.core.arrays import Doubles, Flags
from app.engine.core.errors import Reading
from app.engine.numerics.doubles import first_where
from app.engine.numerics.integration.points_of_interest import around

# Further out, a formula may fail only by overflow; and nearer to 0, only by rounding.
_FURTHEST, _NEAREST = 1e15, 1e-15


def with_support(low: float, high: float) -> Reading:
    ends = [end + 0 if math.isfinite(end) else None for end in (low, high)]
    shown = ", ".join("null" if end is None else f"{end:.9g}" for end in ends)
    return Reading(f"the support [{shown}]", {"support": ends}, ("params",))


@np.errstate(all="ignore")
def likely_supports(
    holds: Callable[[Doubles], Flags], *, discrete: bool = False
) -> Iterator[Reading]:
    """The one range on which a function `holds`, or the part of that from 0 up."""
    x = around((), (-_FURTHEST, _FURTHEST))
    x = np.unique(np.rint(x) if discrete else x[(np.abs(x) > _NEAREST) | (x == 0)])
    starts, stops = np.flatnonzero(np.diff(holds(x), prepend=False, append=False)).reshape(-1, 2).T
    if len(starts) > 1:
        starts, stops = starts[x[stops - 1] > 0], stops[x[stops - 1] > 0]
    if len(starts) != 1:
        return

    def edge(inside: int, outside: int) -> float:
        if not 0 <= outside < len(x):
            return math.copysign(math.inf, outside)
        if not discrete and 0 in (x[inside], x[outside]):
            return 0.0
        way = math.copysign(1, outside - inside)
        whole = np.floor if discrete else np.asarray
        bracket = way * x[[inside]], way * x[[outside]]
        failing = float(first_where(lambda at: ~holds(way * whole(at)), *bracket)[0])
        return int(way * (failing - 1)) if discrete else way * float(f"{failing:.14g}")

    low, high = edge(starts[0], starts[0] - 1), edge(stops[0] - 1, stops[0])
    if low > -math.inf or high < math.inf:
        yield with_support(low, high)
    if low == -math.inf and high > 0:
        yield with_support(0, high)
