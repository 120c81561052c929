"""The C library's logarithms and exponentials, for arrays.

With AVX-512, NumPy uses its own, whose last bits differ. A mass such as 1/8 or 7/28 falls just on a
boundary of an alias or a digit table, and the side that it rounds to changes most of the values. So
masses are worked out with these, which are slower there and the same elsewhere.
"""

from typing import Any

from scipy import special


def log(x: Any) -> Any:
    return special.xlogy(1.0, x)


def exp(x: Any) -> Any:
    return special.inv_boxcox(x, 0.0)


def log1p(x: Any) -> Any:
    return special.boxcox1p(x, 0.0)


def expm1(x: Any) -> Any:
    return special.inv_boxcox1p(x, 0.0)
