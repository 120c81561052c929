"""The normal quantile function as R computes it: algorithm AS 241 (Wichura 1988)."""

import math

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import log

# The numerator and denominator of each rational approximation, highest power first.
CENTRE = (
    (
        2509.0809287301227,
        33430.57558358813,
        67265.7709270087,
        45921.95393154987,
        13731.69376550946,
        1971.5909503065513,
        133.14166789178438,
        3.3871328727963665,
    ),
    (
        5226.495278852854,
        28729.085735721943,
        39307.89580009271,
        21213.794301586597,
        5394.196021424751,
        687.1870074920579,
        42.31333070160091,
        1.0,
    ),
)
NEAR_TAIL = (
    (
        0.0007745450142783414,
        0.022723844989269184,
        0.2417807251774506,
        1.2704582524523684,
        3.6478483247632045,
        5.769497221460691,
        4.630337846156546,
        1.4234371107496835,
    ),
    (
        1.0507500716444169e-09,
        0.0005475938084995345,
        0.015198666563616457,
        0.14810397642748008,
        0.6897673349851,
        1.6763848301838038,
        2.053191626637759,
        1.0,
    ),
)
_FAR_TAIL = (
    (
        2.0103343992922881e-07,
        2.7115555687434876e-05,
        0.0012426609473880784,
        0.026532189526576124,
        0.29656057182850487,
        1.7848265399172913,
        5.463784911164114,
        6.657904643501103,
    ),
    (
        2.0442631033899397e-15,
        1.421511758316446e-07,
        1.8463183175100548e-05,
        0.0007868691311456133,
        0.014875361290850615,
        0.1369298809227358,
        0.599832206555888,
        1.0,
    ),
)


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inline
def _both(ratio: tuple[tuple[float, ...], tuple[float, ...]], x: float) -> tuple[float, float]:
    return _of_degree_seven(ratio[0], x), _of_degree_seven(ratio[1], x)


@inline
def _of_degree_seven(c: tuple[float, ...], x: float) -> float:
    """By Estrin's scheme, whose short chains of operations suit vector code."""
    square = x * x
    high = (c[0] * x + c[1]) * square + (c[2] * x + c[3])
    return high * (square * square) + ((c[4] * x + c[5]) * square + (c[6] * x + c[7]))


@inline
def score_above(tail: float) -> float:
    """The point with the mass `tail`, of about 1/2 at most, above it. It vectorises."""
    q, r = 0.5 - tail, math.sqrt(-log(tail))
    above, below = _both(CENTRE, 0.180625 - q * q)
    near_above, near_below = _both(NEAR_TAIL, r - 1.6)
    far_above, far_below = _both(_FAR_TAIL, r - 5.0)
    above = q * above if q <= 0.425 else (near_above if r <= 5.0 else far_above)
    return above / (below if q <= 0.425 else (near_below if r <= 5.0 else far_below))


@kernel("void(float64[::1])")
def normal_quantiles(values: Doubles) -> None:
    """In place, for probabilities strictly between 0 and 1."""
    for i in range(len(values)):
        p = values[i]
        q = p - 0.5
        if abs(q) <= 0.425:
            r = 0.180625 - q * q
            values[i] = q * _polynomial(CENTRE[0], r) / _polynomial(CENTRE[1], r)
        else:
            r = math.sqrt(-math.log(min(p, 1 - p)))
            (above, below), r = (NEAR_TAIL, r - 1.6) if r <= 5 else (_FAR_TAIL, r - 5)
            values[i] = math.copysign(_polynomial(above, r) / _polynomial(below, r), q)
