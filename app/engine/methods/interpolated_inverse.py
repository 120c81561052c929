"""Inversion where the cdf is too slow, or too noisy, for the general table to be built from it.

The logarithm of a positive variate is nearly a straight line in its normal score, so a monotone
cubic through a few thousand points holds it. The error is measured between those points.
"""

from functools import cached_property

import numpy as np
from scipy import interpolate, special

from app.engine.bases.from_laplace import SearchedQuantiles
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.budget import slow_work_ahead
from app.engine.core.errors import InvalidRequestError
from app.engine.methods.inversion import DerivedInverse, Inverse, plain_inversion

# The curve goes on as a straight line past these tails.
_LAST_TAIL = 2e-9
_AIM, _WORST_ERROR = 1e-8, 1e-5
_GRID_SIZES = (1025, 4097, 16_385)
_LEAST_VALUE = 1e-300
# Between the last scores and this one is all that a design can ask for.
_FURTHEST_SCORE = 40.0


class InterpolatedInverse(DerivedInverse, SearchedQuantiles):
    """It may have an atom at 0, and has no other."""

    def inverse(self) -> Inverse:
        slow_work_ahead()
        return self._inverse

    @cached_property
    @np.errstate(all="ignore")
    def _inverse(self) -> Inverse:
        atom, rest = self.cdf(np.zeros(1))[0], self.sf(np.zeros(1))[0]
        last = np.array([_LAST_TAIL * rest])
        ends = np.concatenate([self.quantile(atom + last), self.upper_quantile(last)])
        low, high = np.log(np.maximum(ends, _LEAST_VALUE))
        for size in _GRID_SIZES:
            logs = np.linspace(low, high, size)
            scores = -special.ndtri(self.sf(np.exp(logs)) / rest)
            scores[~np.isfinite(scores)] = -np.inf
            rising = scores > np.maximum.accumulate(np.append(-np.inf, scores[:-1]))
            if np.count_nonzero(rising) < 2:
                break
            scores, logs = scores[rising], logs[rising]
            curve = _extended_curve(scores, logs)
            between = scores[:-1] + np.diff(scores) * np.where(
                np.arange(len(scores) - 1) % 2, 0.3, 0.6
            )
            found = self.sf(np.exp(curve(between))) - rest * special.ndtr(-between)
            error = 2 * float(np.abs(found).max()) + _LAST_TAIL + (self.function_error or 0.0)
            if error <= _AIM + (self.function_error or 0.0):
                break
        if np.count_nonzero(rising) < 2 or not error <= _WORST_ERROR:
            raise InvalidRequestError(
                "This distribution's quantile function can't be tabulated accurately. Use the "
                "design 'iid', and less extreme parameters."
            )

        def at_tail(tail: Doubles, upper: Flags) -> Doubles:
            score = special.ndtri(np.clip((tail - atom * ~upper) / rest, 0, 1))
            score = np.where(upper, -score, score)
            values = np.exp(curve(np.clip(score, -_FURTHEST_SCORE, _FURTHEST_SCORE)))
            return np.where(score == -np.inf, 0.0, values)

        return Inverse(at_tail, error, 150.0)


def _extended_curve(scores: Doubles, logs: Doubles) -> interpolate.PPoly:
    curve = interpolate.PchipInterpolator(scores, logs)
    slope = (logs[-1] - logs[0]) / (scores[-1] - scores[0])
    first = logs[0] - slope * (scores[0] + _FURTHEST_SCORE)
    curve.extend(np.array([[0], [0], [slope], [first]]), np.array([-_FURTHEST_SCORE]))
    curve.extend(np.array([[0], [0], [slope], [logs[-1]]]), np.array([_FURTHEST_SCORE]))
    return curve


@method("table", source="Fritsch and Butland 1984", cost="1 uniform and a cubic", exact=False)
def table(dist: InterpolatedInverse) -> Sampler:
    """Inversion by a monotone cubic, from the normal score to the logarithm of the value."""
    return plain_inversion(dist)
