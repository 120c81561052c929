"""The Kumaraswamy kernel: the upper quantile at exp(-E), for an exponential E."""

import numpy as np

from app.engine.core.arrays import Doubles, Words
from app.engine.kernels.compiler import inline
from app.engine.kernels.driver import Kernel
from app.engine.kernels.elementary import exp, log
from app.engine.kernels.intrinsics import parameter
from app.engine.kernels.location import relocate
from app.engine.kernels.ziggurat import standard_exponentials


@inline
def _log_one_less_exp(y: float) -> float:
    """log(1 - e^-y), which keeps its digits at both ends."""
    small = exp(-y)
    series = 1 / 24 - y * (1 / 120 - y * (1 / 720 - y * (1 / 5040 - y * (1 / 40320))))
    series = y * (1.0 - y * (1 / 2 - y * (1 / 6 - y * series)))
    rest = series if y < 2.0**-4 else 1.0 - small
    return log(rest) + ((1.0 - rest) - small if y > 1.0 else 0.0)


@inline
def _kumaraswamys(rng: Words, first: int, rows: Doubles, table: Words, out: Doubles) -> None:
    standard_exponentials(rng, first, 0, rows, out)
    a, b = parameter(rows, 2, first), parameter(rows, 3, first)
    for lane in range(len(out)):
        out[lane] = _log_one_less_exp(out[lane] / b[lane]) / a[lane]
    for lane in range(len(out)):
        out[lane] = exp(out[lane])
    relocate(rows, first, out)


# Rows: location, scale, a, b.
KUMARASWAMY = Kernel(_kumaraswamys, np.float64)
