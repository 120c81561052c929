"""The beta distribution at shapes up to 2^53. A variate u comes with 1 - u, to keep the digits of
both.
"""

import math

import numpy as np
from scipy import special

from app.engine.core.arrays import Doubles

# With both shapes above this SciPy's functions are slow near the mean, and wrong if the shapes
# are equal, while the saddlepoint form is right to 11 digits.
LARGE_SHAPE = 1e7
_FURTHEST_SCORE = 45.0
# Of (2 (t - log(1 + t)) - t^2) / t^3, from the highest power of t.
_CUBIC_REMAINDER = [2 * (-1) ** power / power for power in range(12, 2, -1)]
# Each gains at least two digits.
_CORRECTIONS = 7


def beta_cdf(a: float, b: float, u: Doubles, rest: Doubles) -> Doubles:
    if min(a, b) > LARGE_SHAPE:
        from_mean = u - a / (a + b) if a < b else b / (a + b) - rest
        return np.asarray(special.ndtr(_normal_score(a, b, from_mean / _unit(a, b))))
    small, out = u < 0.5, np.empty(np.shape(u))
    out[small] = special.betainc(a, b, u[small])
    out[~small] = special.betaincc(b, a, rest[~small])
    return out


def large_beta_at(a: float, b: float, z: Doubles) -> tuple[Doubles, Doubles]:
    """The quantile that matches the normal quantile z, where both shapes are large."""
    score = within = np.clip(z, -_FURTHEST_SCORE, _FURTHEST_SCORE)
    for _ in range(_CORRECTIONS):
        score = score + (within - _normal_score(a, b, score))
    from_mean = np.where(np.isinf(z), z, score * _unit(a, b))
    return np.clip(a / (a + b) + from_mean, 0, 1), np.clip(b / (a + b) - from_mean, 0, 1)


def _unit(a: float, b: float) -> float:
    """Very nearly the standard deviation."""
    return math.sqrt(a * b / (a + b)) / (a + b)


def _normal_score(a: float, b: float, score: Doubles) -> Doubles:
    """Barndorff-Nielsen's (1986) r*, in a series that has no 0/0 at the mean."""
    score = np.clip(score, -_FURTHEST_SCORE, _FURTHEST_SCORE)
    up, down = math.sqrt(b / a / (a + b)), -math.sqrt(a / b / (a + b))
    skew = sum(
        shape * step**3 * np.polyval(_CUBIC_REMAINDER, step * score)
        for shape, step in ((a, up), (b, down))
    )
    excess = skew * score
    correction = skew / 2 * (1 - excess * (1 / 2 - excess / 3))
    root = np.sqrt(1 + excess)
    return np.asarray(score * root - correction / root)
