"""The series method's test: a uniform against an alternating sum (Devroye 1981)."""

from collections.abc import Callable

import numpy as np

from app.engine.core.arrays import Doubles, Flags

# By here the terms of the named distributions' series are far below any uniform's last bit.
_MOST_TERMS = 30


def under_series(u: Doubles, x: Doubles, term: Callable[[int, Doubles], Doubles]) -> Flags:
    """Whether u <= 1 - a(1, x) + a(2, x) - ..., from as few of the falling terms as settle it."""
    under = np.zeros(len(u), np.bool_)
    pending, room = np.arange(len(u)), 1 - u
    for n in range(1, _MOST_TERMS + 1):
        if not len(pending):
            break
        if n % 2:
            room = room - term(n, x[pending])
            unsettled = room < 0
            under[pending[~unsettled]] = True
        else:
            room = room + term(n, x[pending])
            unsettled = room >= 0
        pending, room = pending[unsettled], room[unsettled]
    return under
