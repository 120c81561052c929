"""A distribution's quantile as a function of a normal score, without the way through a uniform.

That function is smooth, so short polynomials give it to its last bits at a fraction of the cost.
Each is checked at set-up, and where one falls short the quantile function itself is called.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.bases.standard_form import StandardForm
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Doubles, Flags
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import Discrete, Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import PerVariate
from app.engine.distributions.continuous.lognormal import Lognormal
from app.engine.distributions.continuous.normal import Normal
from app.engine.kernels.linear import product
from app.engine.kernels.scores import LEAST_TAIL, REACH, TERMS, look_up
from app.engine.methods.inversion import Inverse

AtScores: TypeAlias = Callable[[Doubles], Array]

# A table takes a few milliseconds to make, so more marginals than this go without.
MOST_TABLES = 128
_PIECES_A_UNIT, _STEPS_A_UNIT = 16, 512
# An inverse that is slower than this searches a cdf, and would take too long to tabulate.
_SLOWEST_TABULATED = 100.0
# Chebyshev extrema. The even ones are fitted, and the error peaks near the odd ones.
_NODES = -np.cos(np.pi * np.arange(2 * TERMS - 1) / (2 * TERMS - 2))
_TO_POWERS = np.linalg.inv(np.vander(_NODES[::2], increasing=True))


def tails_at(scores: Doubles) -> tuple[Doubles, Flags]:
    return np.maximum(special.ndtr(-np.abs(scores)), LEAST_TAIL), scores > 0


def at_scores(dist: Univariate, inverse: Inverse, *, tabulates: bool = True) -> AtScores:
    plain = partial(_through_tails, inverse)
    if isinstance(dist, Discrete):
        is_quick = tabulates and inverse.nanoseconds <= _SLOWEST_TABULATED
        return _tabulated(plain, _steps, dist.dtype) if is_quick else plain
    if inverse.error_bound is not None:
        return plain
    if type(dist) is Normal:
        return partial(_placed, dist.mean, dist.sd)
    if type(dist) is Lognormal and dist.sdlog:
        return partial(_lognormal, dist.loc, dist.meanlog + np.log(dist.scale), dist.sdlog)
    # Only named families: data or a formula might hide a narrow feature between the tests.
    base = dist.base if isinstance(dist, TruncatedContinuous) else dist
    is_named = isinstance(base, ScipyContinuous | StandardForm)
    return _tabulated(plain, _pieces, dist.dtype) if tabulates and is_named else plain


def _placed(centre: PerVariate, spread: PerVariate, scores: Doubles) -> Doubles:
    values: Doubles = scores * spread
    if centre:
        values += centre
    return values


def _lognormal(loc: PerVariate, centre: PerVariate, spread: PerVariate, scores: Doubles) -> Doubles:
    values = _placed(centre, spread, scores)
    np.exp(values, out=values)
    if loc:
        values += loc
    return values


def _through_tails(inverse: Inverse, scores: Doubles) -> Array:
    return inverse.at_tail(*tails_at(scores))


def _tabulated(plain: AtScores, cells_of: Callable[[AtScores], Doubles], dtype: type) -> AtScores:
    slow_work_ahead()
    try:
        cells = cells_of(plain)
        least, most = plain(np.array([-REACH, REACH], np.float64)).tolist()
    except InvalidRequestError:
        return plain
    table = np.pad(cells, ((1, 1), (0, 0)), constant_values=np.nan)

    def quantiles(scores: Doubles) -> Array:
        out = np.empty(len(scores))
        if not look_up(table, least, most, np.ascontiguousarray(scores), out):
            return out.astype(dtype, copy=False)
        missing = np.flatnonzero(np.isnan(out))
        out[missing] = 0.0
        values: Array = out.astype(dtype, copy=False)
        values[missing] = plain(scores[missing])
        return values

    return quantiles


def _steps(plain: AtScores) -> Doubles:
    """A cell that has one value at both ends has it throughout."""
    values = plain(np.arange(-REACH * _STEPS_A_UNIT, REACH * _STEPS_A_UNIT + 1) / _STEPS_A_UNIT)
    is_flat = (values[:-1] == values[1:]) & (np.abs(values[1:]) <= LARGEST_SAFE_INTEGER)
    return np.where(is_flat, values[1:], np.nan)[:, None]


def _pieces(plain: AtScores) -> Doubles:
    starts = np.arange(-REACH * _PIECES_A_UNIT, REACH * _PIECES_A_UNIT)
    scores = (starts + (_NODES[:, None] + 1) / 2) / _PIECES_A_UNIT
    values = plain(scores.ravel()).reshape(scores.shape)
    centres = values[TERMS - 1]
    rises = values - centres
    terms = product(_TO_POWERS, rises[::2])
    errors = np.abs(product(np.vander(_NODES, TERMS, increasing=True), terms) - rises).max(axis=0)
    # The rounding of a value, that of its score, and that of a library's special function.
    size, slope = np.abs(values).min(axis=0), (values[-1] - values[0]) * _PIECES_A_UNIT
    allowed = 2.0**-50 * size + 2.0**-48 * slope + 2.0**-45 * np.minimum(size, slope)
    terms[0] += centres
    terms[:, ~((errors <= allowed) & np.isfinite(allowed))] = np.nan
    return np.ascontiguousarray(terms.T)
