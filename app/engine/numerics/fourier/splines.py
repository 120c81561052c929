"""The splines that bands are kept as, and their sum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.batches import in_batches
from app.engine.kernels.splines import ORDER, sum_splines

# A stretch of this many knots where a spline is nothing parts two of its places.
_GAP = 512
_PROBES_A_SPLINE = 512


def _piece(start: int) -> list[float]:
    """The B-spline from this knot to the next, highest power first, from whole numbers."""
    return [
        math.comb(ORDER - 1, power)
        * sum(
            (-1) ** knot * math.comb(ORDER, knot) * (start - knot) ** (ORDER - 1 - power)
            for knot in range(start + 1)
        )
        / math.factorial(ORDER - 1)
        for power in reversed(range(ORDER))
    ]


_PIECES = np.array([_piece(start) for start in reversed(range(ORDER))])
_SLOPES = np.pad(_PIECES[:, :-1] * np.arange(ORDER - 1, 0, -1), [(0, 0), (1, 0)])


@dataclass(frozen=True)
class Spline:
    centre: float
    step: float
    # The first coefficient's place, in steps from the centre.
    first: int
    coefficients: Doubles

    def place(self, index: Array | float) -> Array:
        return np.asarray(self.centre + (self.first + index) * self.step)

    def places(self, noise: float) -> list[float]:
        """The middle of each stretch where it stands clear of the noise."""
        sizes = np.abs(self.coefficients)
        live = np.flatnonzero(sizes > noise)
        found = []
        for run in np.split(live, np.flatnonzero(np.diff(live) > _GAP) + 1) if len(live) else ():
            core = run[sizes[run] > 1e-6 * sizes[run].max()]
            found.append(float(self.place((core[0] + core[-1]) / 2)))
        return found


class SplineSum:
    def __init__(self, splines: Sequence[Spline]) -> None:
        lengths = np.array([len(each.coefficients) for each in splines], np.int64)
        rows = [
            (each.place(0), each.place(len(each.coefficients)), each.centre, each.step)
            for each in splines
        ]
        self._places = np.array(rows).reshape(-1, 4)
        firsts, stops = np.array([each.first for each in splines], np.int64), np.cumsum(lengths)
        self._layout = np.column_stack([firsts, stops - lengths, stops])
        self._coefficients = np.concatenate([[], *(each.coefficients for each in splines)])

    def __call__(self, x: Doubles, *, slope: bool = False) -> Doubles:
        pieces = _SLOPES if slope else _PIECES

        def at(some: Doubles) -> Doubles:
            out = np.empty(len(some))
            sum_splines(self._places, self._layout, self._coefficients, pieces, slope, some, out)
            return out

        return in_batches(at, np.array(x, np.float64))

    def probes(self) -> Doubles:
        """Points that show every spline."""
        return np.linspace(self._places[:, 0], self._places[:, 1], _PROBES_A_SPLINE).ravel()
