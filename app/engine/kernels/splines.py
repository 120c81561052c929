"""The sum of many splines, each on evenly spaced knots of its own."""

import numpy as np

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import kernel
from app.engine.kernels.intrinsics import signed

# A point is weighed by this many knots, by polynomials with this many terms.
ORDER = 10


@kernel("void(f8[:, ::1], i8[:, ::1], f8[::1], f8[:, ::1], b1, f8[::1], f8[::1])")
def sum_splines(
    places: Doubles,
    layout: Integers,
    coefficients: Doubles,
    pieces: Doubles,
    slope: bool,
    x: Doubles,
    out: Doubles,
) -> None:
    """A spline has a row of `places` (its ends, its centre and its step) and one of `layout`.

    That gives its first knot, in steps from the centre, and its start and stop in `coefficients`.
    Row j of `pieces` is the polynomial, highest power first, for the j-th knot near a point.
    """
    for at in range(len(x)):
        total = 0.0
        for row in range(len(places)):
            if not places[row, 0] <= x[at] <= places[row, 1]:
                continue
            steps = (x[at] - places[row, 2]) / places[row, 3]
            whole = np.floor(steps)
            start = signed(whole) - layout[row, 0] - ORDER // 2 + 1 + layout[row, 1]
            if not layout[row, 1] <= start <= layout[row, 2] - ORDER:
                continue
            value = 0.0
            for knot in range(ORDER):
                weight = 0.0
                for term in range(ORDER):
                    weight = weight * (steps - whole) + pieces[knot, term]
                value += weight * coefficients[start + knot]
            total += value / places[row, 3] if slope else value
        out[at] = total
