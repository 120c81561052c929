"""How much of a typed function's mass is an artefact of rounding.

A fit sees noise, but not a tail that has cancelled to 0, and a list of masses sees neither.
"""

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.formulas import Formula
from app.engine.formulas.precise import PreciseFormula

_DISTANCES = np.exp2(np.arange(-64, 63, 0.25))
# Where even the bound on the rounding holds less of the mass than this, it is not measured.
_NO_MASS = 1e-13
_EXTREMES = np.outer([-1, 1], [1e-200, 1e-60, 1e60, 1e200]).ravel()
_HALF_THE_DIGITS = 1e-8


def _probes(low: float, high: float, discrete: bool) -> Doubles:
    anchors = np.array([at for at in {low, high, 0.0} if low <= at <= high and np.isfinite(at)])
    x = np.add.outer(anchors, np.concatenate([-_DISTANCES, [0.0], _DISTANCES])).ravel()
    x = np.unique(np.rint(x) if discrete else x)
    return x[(x >= low) & (x <= high)]


@np.errstate(all="ignore")
def loses_digits(formula: Formula, low: float, high: float, *, discrete: bool = False) -> bool:
    """Whether doubles get over half of its digits wrong, anywhere on a coarse grid."""
    x = _probes(low, high, discrete)
    x = np.append(x, [] if discrete else _EXTREMES[(low < _EXTREMES) & (high > _EXTREMES)])
    precise = PreciseFormula(formula, (low, high))(x)
    return not np.allclose(formula(x), precise, _HALF_THE_DIGITS, 1e-300, equal_nan=True)


@np.errstate(all="ignore")
def rounding_share(formula: Formula, low: float, high: float, *, discrete: bool = False) -> float:
    """The integral of the size of its error over that of the function, on a coarse grid."""
    x = _probes(low, high, discrete)
    if len(x) < 2:
        return 0.0
    precise, widths = PreciseFormula(formula, (low, high)), np.gradient(x)
    values, bounds = precise.in_doubles(x)
    known = np.isfinite(values + bounds)
    total = np.sum((np.abs(values) * widths)[known])
    felt = known & (bounds * widths > _NO_MASS * total)
    if not felt.any():
        return 0.0
    errors = np.nansum(np.abs(precise(x[felt]) - formula(x[felt])) * widths[felt])
    return float(errors / (total + errors)) if errors else 0.0
