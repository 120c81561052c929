"""The jumps of a Pólya-gamma variate, beyond those of an inverse Gaussian one.

Four times the variate has the Lévy density b (2 pi)^-1/2 x^-3/2 exp(-c^2 x / 8) theta(x), where
theta(x) is the sum of (-1)^n exp(-2 n^2 / x) over all integers. With exp(-pi^2 x / 8) in place of
theta, which is never more, that is an inverse Gaussian's. The difference is at most
(pi^2 / 8) x exp(-ENVELOPE_RATE x), so the other jumps are finitely many, and are thinned gammas.
"""

import math

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.elementary import exp

FIRST_RATE = math.pi**2 / 8
ENVELOPE_RATE = 0.6


@inline
def kept_share(x: float) -> float:
    """The chance that a proposed jump of this size is kept."""
    y = FIRST_RATE * x
    w = exp(-y)
    # Below 1 theta is its own series in q, and above it is Jacobi's transform of that, in w^8.
    q = exp(-2.0 / x if x < 1.0 else -8.0 * y)
    cube = q * q * q
    near = 1.0 - 2.0 * q * (1.0 - cube * (1.0 - cube * q * q * (1.0 - cube * cube * q)))
    far = math.sqrt(2.0 * math.pi * x) * w * (1.0 + q + cube)
    share = ((near if x < 1.0 else far) - w) / y
    share = 1.0 - y * (1 / 2 - y * (1 / 6 - y * (1 / 24))) if y < 1e-3 else share
    return share * exp(ENVELOPE_RATE * x)


@kernel("void(f8[::1], f8[::1])")
def thin_jumps(jumps: Doubles, uniforms: Doubles) -> None:
    """Put 0 in the place of each proposed jump that is not kept."""
    for index in range(len(jumps)):
        x = jumps[index]
        jumps[index] = x if uniforms[index] < kept_share(x) else 0.0
