"""Weights that are simple fractions of one another, freed of the maths library's last bits.

A mass such as 1/8 or 7/28 falls just on a boundary of an alias or a digit table. The side that it
rounds to changes most of the values, so it must not depend on the processor.
"""

import numpy as np

from app.engine.core.arrays import Doubles

LONGEST = 4096
# Every odd number up to 15 divides this.
_DENOMINATOR = 45045
_BITS, _NOISE = 30, 2.0**-46


def with_simple_ratios(weights: Doubles) -> Doubles:
    """On another scale, on which those that are within rounding of a simple fraction are exact."""
    if len(weights) > LONGEST:
        return weights
    scaled = weights / weights.max() * _DENOMINATOR
    digits, exponents = np.frexp(scaled)
    short = np.ldexp(np.rint(np.ldexp(digits, _BITS)), exponents - _BITS)
    return np.asarray(np.where(np.abs(short - scaled) <= _NOISE * scaled, short, scaled))
