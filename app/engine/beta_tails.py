"""The beta cdf, at shapes up to 2^53."""

import math

import numpy as np
from scipy import special

from app.engine.arrays import Doubles

# With both shapes above this SciPy's functions are slow near the mean, and wrong if the shapes
# are equal, while the saddlepoint form is right to 11 digits.
_LARGE_SHAPE = 1e7
_FURTHEST_SCORE = 45.0
# Of (2 (t - log(1 + t)) - t^2) / t^3, from the highest power of t.
_CUBIC_REMAINDER = [2 * (-1) ** power / power for power in range(12, 2, -1)]


def beta_cdf(a: float, b: float, u: Doubles, rest: Doubles) -> Doubles:
    """`rest` is 1 - u, given apart so that it keeps its digits."""
    if min(a, b) > _LARGE_SHAPE:
        return _by_saddlepoint(a, b, u - a / (a + b) if a < b else b / (a + b) - rest)
    small, out = u < 0.5, np.empty(np.shape(u))
    out[small] = special.betainc(a, b, u[small])
    out[~small] = special.betaincc(b, a, rest[~small])
    return out


def _by_saddlepoint(a: float, b: float, from_mean: Doubles) -> Doubles:
    """Barndorff-Nielsen's (1986) r*, in a series that has no 0/0 at the mean."""
    n = a + b
    score = np.clip(from_mean * n * math.sqrt(n / a / b), -_FURTHEST_SCORE, _FURTHEST_SCORE)
    up, down = math.sqrt(b / a / n), -math.sqrt(a / b / n)
    skew = sum(
        shape * step**3 * np.polyval(_CUBIC_REMAINDER, step * score)
        for shape, step in ((a, up), (b, down))
    )
    excess = skew * score
    correction = skew / 2 * (1 - excess * (1 / 2 - excess / 3))
    root = np.sqrt(1 + excess)
    return np.asarray(special.ndtr(score * root - correction / root))
