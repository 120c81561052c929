"""Numbers such as -999 that stand for a missing value."""

import numpy as np

from app.engine.core.arrays import Doubles, Flags
from app.files.reading.cells import Column, PlaceOf

_NINES = [10.0**digits - step for digits in range(2, 11) for step in (1, 0.1, 0.01, 0.001)]
# The ends of 16- and 32-bit integers, and the fill values of netCDF and of climate data.
_FILLS = [32767, 32768, 2**31 - 1, 2**31, 1e20, 1e30, 1e36, 9.96921e36, 9.969209968386869e36]
_CODES = np.array([*_NINES, *_FILLS, 777, 888, 7777, 8888, 9998])
# How many times the others' range a code must lie from them.
_APART = 3


def note_missing_codes(column: Column, place_of: PlaceOf) -> None:
    """Skip a negative code that stands apart from the data. A positive one is only pointed out,
    since the largest of some amounts may well be 999.
    """
    values = column.values[column.present].astype(np.float64)
    if len(values) < 3 or not _is_code(np.array([values.min(), values.max()])).any():
        return
    is_code = _is_code(values)
    rest = values[~is_code]
    if len(rest) < 2:
        return
    low, high = rest.min(), rest.max()
    reach = _APART * (high - low)
    for code in np.unique(values[is_code]):
        is_below = code < 0 and (low >= 0 or code < low - reach)
        if not is_below and code <= high + reach:
            continue
        rows = column.present & (column.values == code)
        count = np.count_nonzero(rows)
        where = place_of(int(rows.argmax())) + (f" and {count - 1:,} more" if count > 1 else "")
        if is_below:
            column.present &= ~rows
            column.notes.append(
                f"{code:.15g} ({where}) was skipped as a code for a missing value. To keep it, "
                "give missing=none."
            )
        else:
            column.notes.append(
                f"{code:.15g} ({where}) was read as a value. If it is a code for a missing one, "
                f"give missing={code:.15g}."
            )


def _is_code(values: Doubles) -> Flags:
    # In single precision, which is how binary files often hold them.
    with np.errstate(over="ignore"):
        return np.isin(np.abs(values).astype(np.float32), _CODES.astype(np.float32))
