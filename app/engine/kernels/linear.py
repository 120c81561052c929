"""A matrix product whose sums run in one fixed order, so that every machine gets the same bits."""

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.kernels.compiler import kernel

# Columns are taken this many at a time, so that a row of the result stays in the L1 cache.
_COLUMNS = 512


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _add_product(left: Doubles, right: Doubles, out: Doubles) -> None:
    for first in range(0, out.shape[1], _COLUMNS):
        for row in range(left.shape[0]):
            sums = out[row, first : first + _COLUMNS]
            for inner in range(left.shape[1]):
                weight = left[row, inner]
                if weight != 0.0:
                    terms = right[inner, first : first + _COLUMNS]
                    for column in range(len(sums)):
                        sums[column] += weight * terms[column]


def product(left: Doubles, right: Doubles) -> Doubles:
    out = np.zeros((len(left), right.shape[1]))
    _add_product(np.ascontiguousarray(left), np.ascontiguousarray(right), out)
    return out


def column_sums(terms: Doubles) -> Doubles:
    """NumPy's own sum changes its order when there is only one column."""
    sums: Doubles = product(np.ones((1, len(terms))), terms)[0]
    return sums
